//! Tables whose ends and cells are easily misread.

use super::*;

#[test]
fn tables_are_read_for_what_they_hold() {
    let sandbox = Sandbox::new();
    let pings = ",Series,Timestamp,SrcIP,DstIP\n0,1,1700000000,a,b\n1,2,1700000001,a,c\n2,3,1700000002,a,d\n";
    for (text, flags, size) in [
        ("ant bee\nbee from\nfrom to\nto eel\n", "", [5, 4]),
        ("a b\nb from\n\nfrom to\nto c\n", "", [5, 4]),
        ("src,dst\n1,2\n2,-\n2,3\n", "", [3, 2]),
        ("id#bus_a#bus_b#kv\n50#1#2#220;220\n51#2#3#220;220\n", "", [3, 2]),
        (pings, "", [4, 3]),
        ("1 2 1\n1 3 2\n2 4 3\n2 5 4\n3 6 5\n3 7 6\n4 8 7\n", "", [8, 7]),
        ("src,dst,ok\na,b,True\nb,a,False\nb,a,True\n", "--rounds 2 --delivery-column ok", [2, 1]),
        ("src,dst,n\na,b,0x0a\nb,a,0x0B\n", "--rounds 2 --sequence-column n", [2, 1]),
    ] {
        sandbox.write("table.txt", text);
        let graph = &sandbox.json(&format!("analyze table.txt {flags}"))["graph"];
        assert_eq!([&graph["nodes"], &graph["edges"]], size, "{text}");
    }
}

#[test]
fn a_remedy_fits_its_fault() {
    let sandbox = Sandbox::new();
    for (text, flags, said, unsaid) in [
        ("src,dst\n1,2\n2,3\n3,\"1,2\"\n", "", "list of several nodes", "--ends"),
        ("1,2\n3,4\n5,6\n5,7\n", "", "--largest-component", "--ends"),
        ("src,dst,pdr\na,b,0.9\n,,0.9\n", "--rounds 2 --delivery-column pdr", "summary", "parted"),
        ("src,dst,pdr\na,b,high\n", "--rounds 2 --delivery-column pdr", "like 0.9", "1.5"),
        ("src,dst,n\na,b,first\n", "--rounds 2 --sequence-column n", "like 17", "1.5"),
        (
            "id,rssi\n0,-90\n1,-91\n",
            "--rounds 2 --sequence-column id",
            "its sender",
            "no column `id`",
        ),
        (
            "time,x,n,m\n1700000000,a,1,2\n1700000001,b,2,3\n1700000002,c,3,4\n",
            "",
            "--ends A,B",
            "--ends 3,4",
        ),
    ] {
        sandbox.write("table.csv", text);
        let (_, err) = sandbox.expect(2, &format!("analyze table.csv {flags}"));
        assert!(err.contains(said) && !err.contains(unsaid), "{text}: {err}");
    }
    sandbox.write("log.csv", "src,dst,n,success\na,b,0,True\nb,a,0,False\n");
    assert_mentions(
        &sandbox.expect(0, "analyze log.csv --rounds 2 --sequence-column n").1,
        "--delivery-column success",
    );
}
