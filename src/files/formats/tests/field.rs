//! What a reader does not understand is refused or reported, never passed over.

use super::writers::*;
use super::*;

const PATH: &str = "1-2:1 2-3:1 3-4:1";

fn plain() -> ReadOptions {
    ReadOptions::default()
}

fn edges(bytes: impl AsRef<[u8]>) -> String {
    outline(&read_with(bytes, &plain()).unwrap().0)
}

fn case(branches: &str, rest: &str) -> String {
    format!(
        "function mpc = c\nmpc.bus = [1 1; 2 1; 3 1; 4 1];\nmpc.branch = [\n{branches}];\n{rest}"
    )
}

#[test]
fn comments_zeros_and_other_layouts_give_the_same_path() {
    let texts = [
        "p edge 4 3\nc=== edges\ne 1 2\ne 2 3\ne 3 4\n",
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 4\n2 1 1\n3 2 1\n4 1 0\n4 3 1\n",
        "[[0. 1. 0.\n  0.]\n [1. 0. 1. 0.]\n [0. 1. 0. 1.]\n [0. 0. 1. 0.]]\n",
        "array([[1, 2],\n       [2, 3],\n       [3, 4]], dtype=int32)",
        "1 0 0\n-1 1 0\n0 -1 1\n0 0 -1\n",
        "1 1 0 0\n0 1 1 0\n0 0 1 1\n",
        "-1 1 -1 -1\n1 -1 1 -1\n-1 1 -1 1\n-1 -1 1 -1\n",
        r#"{"edges": [[1, 2], [2, 3], [3, 4]]}"#,
        r#"{"reply": {"links": [{"from": 1, "to": 2, "x": NaN}, {"from": 2, "to": 3}, {"from": 3, "to": 4}]}}"#,
        r#"{"nodes": [{"addr": "4"}, {"addr": "1"}, {"addr": "2"}, {"addr": "3"}], "links": [
            {"source": {"addr": "1"}, "target": "2"}, {"source": "2", "target": "3"}, {"source": "3", "target": "4"}]}"#,
        "# name: E\n# type: matrix\n# rows: 3\n# columns: 2\n1 2\n2 3\n3 4\n\n# name: n\n# type: scalar\n4\n",
        &case("1 2 1 1;\n2 3 1 1;\n3 4 1 1;\n%{\n1 4 1 1;\n%}\n", ""),
        &case("1 2 1 1;\n2 3 1 1;\n", "mpc.branch = [mpc.branch;\n3 4 1 1];"),
        &case("1 2 1 1 0 0 0 0 0 0 1;\n2 3 1 * 2 1 0 0 0 0 0 0 1;\n3 4 1 1 0 0 0 0 0 0 1;\n", ""),
    ];
    assert_reads(&texts, &plain(), PATH);
    assert_eq!(edges([gzip(b"1 2\n2 3\n"), gzip(b"3 4\n"), vec![0; 64]].concat()), PATH);
    for text in [
        "p edge 3 2\ne 0 1\ne 1 2\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n1 0\n2 1\n",
    ] {
        assert_eq!(edges(text), "0-1:1 1-2:1");
    }
}

#[test]
fn weights_are_found_however_they_are_written() {
    let gexf = "<gexf><graph><nodes><node id='a'/><node id='b'/><node id='c'/></nodes><edges>\
                <edge source='a' target='b'/><edge source='b' target='c'\n\tweight\t=\t'2'/></edges></graph></gexf>";
    let texts = [
        gexf,
        r#"{"links": [{"source": "a", "target": "b", "value": "1"}, {"source": "b", "target": "c", "value": "2.0"}]}"#,
        r#"{"edges": [["a", "b"], ["b", "c"]], "weights": [1, 2]}"#,
        "a\nb\nc\n#\na b\nb c 2\n",
        &format!("{}b c {{'weight': 2}}\n", "a b\n".repeat(300)),
    ];
    assert_reads(&texts, &plain(), "a-b:1 b-c:2");
}

#[test]
fn what_is_left_out_or_chosen_is_reported() {
    for (text, words) in [
        ("p edge 2 1\nn 1 5\ne 1 2\n", "lines that start with `n`"),
        ("1\n2\n#\n1 2 friend\n", "edge labels"),
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1 cap 2 ] ]",
            "`cap` (--weight-column",
        ),
        (r#"{"links": [{"from": 1, "to": 2}], "old": [{"from": 1, "to": 3}]}"#, "--variable"),
        ("source,target,from,to\na,b,c,d\nb,c,d,e\n", "not `from` and `to` (--ends"),
        (&case("1 2 1 1;\n2 3 1 1;\n3 4 1 1;\n", "k = 1; mpc.branch(k, 11) = 0;"), "was not run"),
    ] {
        assert!(notices(text).contains(words), "{text}: {}", notices(text));
    }
}

#[test]
fn what_cannot_be_settled_is_refused_with_its_cause() {
    let gains = "gain 0 1 -60\ngain 0 2 -61\ngain 1 2 -62\ngain 1 0 -60\n";
    let many: String =
        (0..300).map(|n| format!("gain {} {} -60\n", n / 2, n / 2 + 1 + n % 2)).collect();
    for (text, words) in [
        (format!("{gains}noise 0 -100.5 4\nnoise 1 -100.5 4\n").as_str(), "several kinds"),
        (&format!("{many}noise 0 -100.5 4\n"), "several kinds"),
        ("/* a\n network */\ngraph G {\n1 -- 2;\n}\n", "Graphviz DOT"),
        ("1 2\n2 3\n// 3 4\n", "comments start with"),
        ("1 2\n%{\n2 3\n%}\n", "comments start with"),
        ("from,to\na,b\nb,c\n\nsource,target\nc,d\n", "a second table"),
        ("Table: Links\nA\tB\n\nTable: Topology\nA\tB\n", "several tables"),
        ("[[0 1 ... 0]\n [1 0 ... 0]]", "shortened"),
        ("from,to\n1.23457E+18,5\n5,6\n", "lost its last digits"),
        ("1\n2\n3\n#\n1 2 3\n2 3 near\n", "`near`"),
        (&case("1 2 1 1;\n", "mpc.branch = flipud(mpc.branch);"), "savecase"),
        (&format!("{{\"a\": {}1{}}}", "[".repeat(101), "]".repeat(101)), "limit of 100"),
    ] {
        let message = refusal_of(text, &plain());
        assert!(message.contains(words), "{text}: {message}");
    }
}

#[test]
fn long_ids_keep_every_digit() {
    let base = (1_u64 << 63) + 1;
    let ids: Vec<u8> = [0, 1, 1, 2, 2, 3].iter().flat_map(|n| (base + n).to_le_bytes()).collect();
    let names: Vec<String> = (0..4).map(|n| (base + n).to_string()).collect();
    assert_eq!(read_with(npy("<u8", "3, 2", &ids), &plain()).unwrap().0.names(), names);
    let rounded = npy("<f8", "3, 2", &doubles(&[1e18, 2.0, 2.0, 3.0, 3.0, 4.0]));
    assert!(refusal_of(rounded, &plain()).contains("64-bit integers"));
}

#[test]
fn arrays_are_read_in_their_own_order_and_doubts_are_refused() {
    let diagonals = npy("<f8", "2, 3", &doubles(&[0.0, 2.0, 2.0, 3.0, 3.0, 0.0]));
    let at = diagonals.windows(5).position(|word| word == b"False").unwrap();
    let fortran = [&diagonals[..at], b"True ", &diagonals[at + 5..]].concat();
    let archive = zip(&[
        ("format.npy", npy("|S3", "", b"dia")),
        ("shape.npy", npy("<f8", "2,", &doubles(&[3.0, 3.0]))),
        ("offsets.npy", npy("<f8", "2,", &doubles(&[1.0, -1.0]))),
        ("data.npy", fortran),
    ]);
    assert_eq!(edges(archive), "1-2:2 2-3:3");
    let index = npy("<f8", "2, 3", &doubles(&[0.0, 1.0, 2.0, 1.0, 2.0, 3.0]));
    assert!(refusal_of(index, &plain()).contains("--format edge-list"));
}

#[test]
fn matlab_files_keep_false_entries_coordinates_and_cases_apart() {
    let parts =
        [element(5, &words(&[1, 2, 2])), element(5, &words(&[0, 2, 3, 3])), element(2, &[1, 0, 1])];
    assert_eq!(edges(mat(&[variable("A", 0x205, [3, 3], &parts)])), "1-2:1 2-3:1");

    let dense =
        |name, shape, values: &[f64]| variable(name, 6, shape, &[element(9, &doubles(values))]);
    let matrix =
        dense("W", [4, 4], &[0., 1., 0., 0., 1., 0., 1., 0., 0., 1., 0., 1., 0., 0., 1., 0.]);
    assert_eq!(edges(mat(&[matrix, dense("xy", [4, 2], &[1., 2., 3., 4., 9., 8., 7., 6.])])), PATH);

    let case = |name, second: f64| {
        let fields = [element(5, &words(&[8])), element(1, b"bus\0\0\0\0\0branch\0\0")];
        let matrices = [dense("", [2, 1], &[1.0, second]), dense("", [1, 2], &[1.0, second])];
        variable(name, 2, [1, 1], &[fields, matrices].concat())
    };
    let both = mat(&[case("old", 2.0), case("mpc", 3.0)]);
    assert!(refusal_of(&both, &plain()).contains("--variable"));
    let options = ReadOptions { variable: Some("mpc".into()), ..plain() };
    assert_eq!(outline(&read_with(both, &options).unwrap().0), "1-3:1");
}

#[test]
fn workbooks_fill_merged_cells_and_name_formulas_without_values() {
    let merged = xlsx_with(&[("Links", "source,target\na,b\n,c")], Some("A2:A3"));
    assert_eq!(edges(merged), "a-b:1 a-c:1");
    let formulas =
        |value| xlsx(&[("Links", &format!("source,target,weight\na,b,={value}\nb,c,1"))]);
    assert_eq!(edges(formulas("0.5")), "a-b:0.5 b-c:1");
    assert!(refusal_of(formulas("0"), &plain()).contains("never computed"));
    assert_eq!(
        edges(xlsx(&[("Area", "uid,idx\n0,1"), ("Line", "bus1,bus2\n1,2\n2,3\n3,4")])),
        PATH
    );
}
