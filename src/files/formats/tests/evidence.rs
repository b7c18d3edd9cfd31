//! Files that look like an edge list at first sight.

use super::*;

const SIX: &str = "1-2:1 1-3:1 2-3:1 3-4:1 4-5:1 4-6:1 5-6:1";

fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

#[test]
fn formats_are_read_as_their_specifications_say() {
    let texts = [
        "% sizes, two weights\n6 7 110 2\n9 1 1 2 3\n9 1 1 1 3\n9 1 1 1 2 4\n% x\n9 1 1 3 5 6\n9 1 1 4 6\n9 1 1 4 5\n",
        "4 \n6 7\ne 1 2\ne 1 3\ne 2 3\ne 3 4\ne 4 5\ne 4 6\ne 5 6\n",
        "c PACE\np tw 6 7\n1 2\n1 3\n2 3\n3 4\n4 5\n4 6\n5 6\n",
        "1: 2, 3\n2: 3\n3: 4\n4: 5, 6\n5: 6\n",
        "1\tpp\t2\t3\n2\tpd\t3\n3\tpp\t4\n4\tpp\t5\t6\n5\tpd\t6\n4\tpp\t5\n6\n",
        r#"{"nodes":[{"name":"1"},{"name":"2"},{"name":"3"},{"name":"4"},{"name":"5"},{"name":"6"}],"links":[
           {"source":0,"target":1},{"source":0,"target":2},{"source":1,"target":2},{"source":2,"target":3},
           {"source":3,"target":4},{"source":3,"target":5},{"source":4,"target":5}]}"#,
        "function mpc = x\nmpc.bus = [1 3; 2 1; 3 1; 4 1; 5 1; 6 1; 7 4];\nmpc.branch = [ %% r x\n1 2 0 1 0 0 0 0 0 0 1; 1, 3, 0, 1 0 0 0 0 0 0 1\n2 3 ...\n0 1 0 0 0 0 0 0 1;\n\
         1 6 0 1 0 0 0 0 0 0 0;\n3 4 0 1 0 0 0 0 0 0 1\n4 5 0 1 0 0 0 0 0 0 1\n4 6 0 1 0 0 0 0 0 0 1\n6 7 0 1 0 0 0 0 0 0 1\n\
         5 6 0 1 0 0 0 0 0 0 1];",
        "<NUMBER OF LINKS> 7\n<END OF METADATA>\n~ Init node Term node ;\n1 2 9 ;\n1 3 9 ;\n2 3 9 ;\n3 4 9 ;\n4 5 9 ;\n4 6 9 ;\n5 6 9 ;\n",
        "ｓｏｕｒｃｅ,ｔａｒｇｅｔ,ｗｅｉｇｈｔ\n1,２,１．０\n1,3,1\n2,3,1\n３,4,1\n4,5,1\n4,6,1\n5,6,1\n",
        "source,target\n1,2.0\n1,3.0\n2,3.0\n3,4.0\n4,5.0\n4,6.0\n5,6.0\n",
        "LINK,A,B,a0,a1\n0,1,2,6,0\n1,1,3,4,0\n2,2,3,6,0\n3,3,4,5,0\n4,4,5,4,0\n5,4,6,4,0\n6,5,6,4,0\n",
        ",X2,X1,X3,X4,X5,X6\n1,1,0,1,0,0,0\n2,0,1,1,0,0,0\n3,1,1,0,1,0,0\n4,0,0,1,0,1,1\n5,0,0,0,1,0,1\n6,0,0,0,1,1,0\n",
    ];
    assert_reads(&texts, &ReadOptions::default(), SIX);
}

#[test]
fn flags_settle_what_the_content_cannot() {
    let table = "k,ohms,p,q\n1,2,a,b\n2,4,b,c\n";
    for ends in [["p", "q"], ["3", "4"]] {
        let resistances = options(|o| {
            (o.ends, o.weight_column, o.reciprocal) =
                (Some(ends.map(String::from)), Some("ohms".into()), true);
        });
        assert_reads(&[table], &resistances, "a-b:0.5 b-c:0.25");
    }
    let case = "mpc.branch = [\n1 2 0 0.5\n2 3 0 4\n];";
    assert_reads(
        &[case],
        &options(|o| (o.weight_column, o.reciprocal) = (Some("x".into()), true)),
        "1-2:2 2-3:0.25",
    );
    assert_reads(&["0,1\n1,2\n2,3\n"], &options(|o| o.header = Some(true)), "1-2:1 2-3:1");
    let buses = "name,x,y,wkt\n1,0,0,SRID=4326;POINT(0 0)\n2,1,0,SRID=4326;POINT(1 0)\n3,2,0,SRID=4326;POINT(2 0)\n";
    assert_reads(&[buses], &options(|o| o.radius = Some(1.5)), "1-2:1 2-3:1");
}

#[test]
fn doubts_and_changes_are_announced() {
    for (text, words) in [
        ("0,1\n1,2\n2,3\n", "--header true"),
        ("a,b,resistance\n1,2,2\n2,3,4\n", "--reciprocal"),
        ("p sp 2 1\na 1 2 7\n", "--reciprocal"),
        ("from,to,weight,year\na,b,1,1999\n", "did not use the numbers in `year`"),
        ("fbus,tbus,r,x\n1,2,0.1,0.2\n2,3,0.1,0.2\n", "`r`, `x`"),
        ("Z\u{FC}rich a\nZu\u{308}rich b\n", "several Unicode forms"),
        ("1 2 3\n2 3\n3 1\n", "--format adjlist"),
    ] {
        assert!(notices(text).contains(words), "{text}: {}", notices(text));
    }
}

#[test]
fn refusals_name_what_the_file_is() {
    for (text, words) in [
        ("strict digraph {\na -> b;\n}", "Graphviz"),
        ("dl n=2 format=edgelist1\ndata:\n1 2\n", "UCINET"),
        ("NAME : x\nTYPE : TSP\n1 0 0\n", "TSPLIB"),
        ("?SNDlib native format\n", "SNDlib"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("{\"a\": [\"b\"]}", "node_link_data"),
        ("a->b\nb->c\n", "one field"),
        ("0\n1 0\n1 1 0\n0 0 1 0\n0 0 0 1 0\n", "from 1 to 5 fields"),
        ("1 Bern\n2 Chur\n3 Thun\n", "list of nodes"),
        ("1 0 0\n1 1 0\n0 1 1\n0 0 1\n1 0 1\n", "not square"),
        ("9\n1 2\n2 3\n1 3\n", "like a count"),
        ("hub 1 2\nhub 2 3\nhub 3 1\n", "--ends 2,3"),
        ("p edge 3 3\ne 1 2\n", "cut short"),
        ("p edge 99999999999 1\n", "above the limit"),
        ("0,NaN,1\nNaN,0,1\n1,1,0\n", "off the diagonal"),
    ] {
        let message = format!("{:#}", read_with(text, &ReadOptions::default()).expect_err(text));
        assert!(message.contains(words), "{text}: {message}");
    }
}

#[test]
fn only_a_changed_reading_is_marked_as_revised() {
    for (text, is_revised) in [
        ("a b 2\nb c 1\n", false),
        ("tx,rx,gain\n1,2,3\n2,3,4\n", false),
        ("1 -1 0\n-1 2 -1\n0 -1 1\n", false),
        ("-1 1 0\n1 -2 1\n0 1 -1\n", true),
        ("id,tx,rx\n1,1,2\n2,2,3\n", true),
        ("a -> b\nb -> c\n", true),
        ("X1,X2,X3\n0,1,1\n1,0,1\n1,1,0\n", true),
    ] {
        assert_eq!(
            read_with(text, &ReadOptions::default()).unwrap().1.is_revised,
            is_revised,
            "{text}"
        );
    }
}
