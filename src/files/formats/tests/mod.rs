mod binary;
mod evidence;
mod field;
mod layouts;
mod links;
mod measurements;
mod properties;
mod writers;

use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::files::export::Export;
use crate::files::formats::source::Source;
use crate::files::weights_file;
use crate::testing::{graph, random_graph, seeded};
use crate::{BadInput, Graph};

fn input(bytes: impl AsRef<[u8]>) -> Input {
    Input { name: "net".into(), bytes: bytes.as_ref().to_vec() }
}

fn read_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<(Graph, Reading)> {
    let network = Network::of(&Source::File(input(bytes)), options)?;
    Ok((network.graph, network.reading))
}

/// The edges as sorted text, such as `a-b:2 b-c:1`.
fn outline(graph: &Graph) -> String {
    let describe = |edge: usize| {
        let mut names = graph.end_names(edge);
        names.sort_unstable();
        format!("{}-{}:{}", names[0], names[1], graph.weights()[edge])
    };
    let mut edges: Vec<String> = (0..graph.edge_count()).map(describe).collect();
    edges.sort();
    edges.join(" ")
}

#[track_caller]
fn assert_reads(texts: &[&str], options: &ReadOptions, expected: &str) {
    let outcome = |text: &&str| {
        read_with(text, options).map_or_else(|e| format!("{e:#}"), |(g, _)| outline(&g))
    };
    let wrong: Vec<_> =
        texts.iter().map(|t| (t, outcome(t))).filter(|(_, got)| got != expected).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn refusal_of(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    let error = read_with(bytes, options).map(|(graph, _)| outline(&graph)).unwrap_err();
    assert!(error.is::<BadInput>());
    format!("{error:#}")
}

fn notices(text: &str) -> String {
    read_with(text, &ReadOptions::default()).unwrap().1.notices.join("\n")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_form_of_a_named_network_reads_alike() {
    let texts = [
        "a b 2\nb c 0.5\nc a 1\nc d 3",
        "# comment\n% another\n\n  a   b  2 # first\nb c 0.5\nc a 1\n\nc d 3\n",
        "a\tb\t2\nb\tc\t0.5\nc\ta\t1\nc\td\t3\n",
        "a\t\tb\t2\nb c\t0.5\nc\ta\t1\nc d 3\n",
        "a b 2\nb c 0,5\nc a 1\nc d 3\n",
        "a b 2,0\nb c 0,5\nc a 1,0\nc d 3,0\n",
        "a,b,2\nb,c,0.5\nc,a\nc,d,3\n",
        "\"a\", \"b\", 2\n\"b\", \"c\", \"0,5\"\n\"c\", \"a\", 1\n\"c\", \"d\", 3\n",
        "SOURCE;Target;Weight\na;b;2\nb;c;0,5\n;;\nc;a;1\nc;d;3\n",
        "sep=;\nVon;Nach;Gewicht\na;b;2\nb;c;0,5\nc;a;1\nc;d;3\n",
        "Links of the field trial,,\n,,\nfrom,to,weight\na,b,2\nb,c,0.5\nc,a,1\nc,d,3\n",
        "Links from here to there in 2024\nu v w\na b 2\nb c 0.5\nc a 1\nc d 3\n",
        "Field trial\na b 2\nb c 0.5\nc a 1\nc d 3\n",
        "Weight (S),Type,To Node,From Node\n2,\"x,\ny\",b,a\n0.5,,c,b\n1,x,a,c\n3,x,d,c\n",
        ",source,target,weight\n0,a,b,2\n1,b,c,0.5\n2,c,a,1\n3,c,d,3\n",
        ",0,1,2\n0,a,b,2\n1,b,c,0.5\n2,c,a,1\n3,c,d,3\n",
        ",,,\n,node1,node2,value\n,a,b,2\n,b,c,0.5\n,c,a,1\n,c,d,3\n",
        "\"from\" \"to\" \"weight\"\n\"1\" \"a\" \"b\" 2\n\"2\" \"b\" \"c\" 0.5\n\"3\" \"c\" \"a\" 1\n\"4\" \"c\" \"d\" 3\n",
        "# weight source target\n2 a b\n0.5 b c\n1 c a\n3 c d\n",
        "a b {'color': 'x, y', 'weight': 2.0}\nb c {'weight': np.float64(0.5)}\nc a {}\nc d {'weight': 3}\n",
        "a b 1\nb a 3\nb c 0.5\nc a 1\nc c 9\nc d 3\nc d 3\n",
        ",a,b,c,d\na,0,2,1,0\nb,2,0,0.5,0\nc,1,0.5,0,3\nd,0,0,3,0\n",
        "Links\nnode;a;b;c;d\nd;;;3;\na;;2;1;\nb;2;;0,5;\nc;1;0,5;;3\n",
        "a b c d\na 0 2 1 0\nb 2 0 .5 0\nc 1 .5 0 3\nd 0 0 3 0\n",
        "a,b,c,d\n3,-2,-1,0\n-2,2.5,-0.5,0\n-1,-0.5,4.5,-3\n0,0,-3,3\n",
        "a 0 2 1 0\nb 2 0 .5 0\nc 1 .5 0 3\nd 0 0 3 0\n",
        "*Network x\n*Vertices 4\n1 \"a\" 0.1 0.2\n2 b\n3 \"c\"\n4 \"d\"\n*Arcs\n*Edges\n1 2 2\n2 3 0.5 c Red\n3 1\n3 4 3\n*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
        "Creator \"x [\"\ngraph\n[\n# note\nedge [ source 0 target 1 value 9 weight 2 ]\nnode [ id 0 label \"&#97;\" graphics [ id 5 ] ]\n\
         node [ id 1 label \"b\" ] node [ id 2 label \"c\" ] node [ id 7 label \"d\" ]\n\
         edge [ source 1 target 2 weight 5.0E-1 ] edge [ source 2 target 0 ] edge [ source 2 target 7 weight 3 ] ]",
        "<?xml version='1.0'?><!-- x --><graphml xmlns='http://graphml.graphdrawing.org/xmlns'>\
         <key id='k' for='edge' attr.name='weight' attr.type='double'><default>3</default></key>\
         <key id='i' for='edge' attr.name='weight' attr.type='long'/><key id='l' for='node' attr.name='label'/>\
         <graph><node id='a'/><node id='n1'><data key='l'>&#98;</data></node>\
         <node id='c'><graph><node id='n3'><data key='l'><![CDATA[d]]></data></node></graph></node>\
         <edge source='a' target='n1'><data key='i'>2</data></edge><edge source='n1' target='c'><data key='k'> 0.5 </data></edge>\
         <edge source='c' target='a'><data key='k'>1</data></edge><edge source='c' target='n3'/></graph></graphml>",
    ];
    assert_reads(&texts, &ReadOptions::default(), "a-b:2 a-c:1 b-c:0.5 c-d:3");
}

#[test]
fn every_form_of_a_numbered_network_reads_alike() {
    let texts = [
        "1 2\n2 3\n1 3\n3 4\n4 5\n",
        "% sym unweighted\n% 5 5 5\n1 2 1 1200000000\n2 3 1 1200000001\n1 3 1 1200000002\n3 4 1 1200000003\n4 5 1 1200000004\n",
        "# Directed graph (each pair once)\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n1\t3\n3\t4\n4\t5\n",
        "Source,Target,Type,Id,Label\n1,2,Undirected,0,\n2,3,Undirected,1,\n1,3,Undirected,2,\n3,4,Undirected,3,\n4,5,Undirected,4,\n",
        "Sensor Neighbour\n1 2\n2 3\n1 3\n3 4\n4 5\n",
        "My network\n1 2\n2 3\n1 3\n3 4\n4 5\n",
        "5 5 5\n1 2\n2 3\n1 3\n3 4\n4 5\n",
        "5 5\n1 2\n2 3\n1 3\n3 4\n4 5\n",
        "0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 1\n0 0 0 1 0\n",
        "0 1 1 0 0;\n0 0 1 0 0;\n0 0 0 1 0;\n0 0 0 0 1;\n0 0 0 0 0;\n",
        "1,2,3,4,5\n0,1,1,0,0\n1,0,1,0,0\n1,1,0,1,0\n0,0,1,0,1\n0,0,0,1,0\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n% 1 1 1\n5 5 5\n2 1\n3 2\n3 1\n4 3\n5 4\n",
        "%MatrixMarket matrix coordinate pattern symmetric \n% 5 5 5\n2 1\n3 2\n3 1\n4 3\n5 4\n",
        "%MatrixMarket matrix coordinate integer general\n%5 5 6\n1 1 5\n2 1 1\n3 2 1\n3 1 1\n4 3 1\n5 4 1\n",
        "%%MatrixMarket matrix coordinate pattern general\n2 1\n3 2\n3 1\n4 3\n5 4\n",
        "%%MatrixMarket matrix coordinate real symmetric\n5 5 6\n1 1 2.0\n2 1 -1\n3 2 -1\n3 1 -1\n4 3 -1\n5 4 -1.0e0\n",
        "%%MatrixMarket matrix array real symmetric\n5 5\n0\n1\n1\n0\n0\n0\n1\n0\n0\n0\n1\n0\n0\n1\n0\n",
        "%%MatrixMarket matrix array integer general\n5 5\n0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 1\n0 0 0 1 0\n",
        "*vertices 5\n*edgeslist\n1 2 3\n3 2 4\n*Arcslist\n4 5\n",
        "*Vertices 5\n*Matrix\n0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 1\n0 0 0 1 0\n",
    ];
    assert_reads(&texts, &ReadOptions::default(), "1-2:1 1-3:1 2-3:1 3-4:1 4-5:1");
}

#[test]
fn names_stay_as_they_are() {
    for (text, expected) in [
        ("007 7\n7 C#\nC# 7.0\n", "007-7:1 7-C#:1 7.0-C#:1"),
        ("node1 node2\nnode2 node3\n", "node1-node2:1 node2-node3:1"),
        ("u v\nv w\n", "u-v:1 v-w:1"),
        ("0 1\n1 2\n", "0-1:1 1-2:1"),
        ("1 2\n2 3\n", "1-2:1 2-3:1"),
        ("a b\n", "a-b:1"),
        ("hub 1\n1 2\n2 3\n", "1-2:1 1-hub:1 2-3:1"),
        ("New York,Room #2\nRoom #2,O'Hare\n", "New York-Room #2:1 O'Hare-Room #2:1"),
        ("New York\tSan José\nSan José\tx\n", "New York-San José:1 San José-x:1"),
        ("\"a, b\" 'c d' 0\n", "a, b-c d:0"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "(0, 0)-(0, 1):1 (0, 1)-(1, 1):1"),
        ("% bip unweighted\n1 1\n2 1\n", "L1-R1:1 L2-R1:1"),
        ("*Vertices 3\n1 \"x\"\n2 \"x\"\n3 \"y\"\n*Edges\n1 2\n2 3\n", "x (1)-x (2):1 x (2)-y:1"),
    ] {
        assert_reads(&[text], &ReadOptions::default(), expected);
    }
}

#[test]
fn encodings_and_line_endings_change_nothing() {
    let text = "source,target\nZürich,Genève\nGenève,Bâle";
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    for bytes in [
        format!("\u{FEFF}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(u16::to_le_bytes, "\u{FEFF}"),
        utf16(u16::to_be_bytes, "\u{FEFF}"),
        utf16(u16::to_le_bytes, ""),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        gzip(text.as_bytes()),
    ] {
        let (graph, _) = read_with(bytes, &ReadOptions::default()).unwrap();
        assert_eq!(outline(&graph), "Bâle-Genève:1 Genève-Zürich:1");
    }
}

#[test]
fn a_stray_byte_does_not_turn_utf8_into_mojibake() {
    let bytes = ["Zürich Genève\nGenève B".as_bytes(), b"\xE2le\n"].concat();
    let message = format!("{:#}", read_with(bytes, &ReadOptions::default()).unwrap_err());
    assert!(message.contains("line 2: a byte that is not UTF-8"), "{message}");
}

#[test]
fn every_change_is_counted() {
    let options = ReadOptions { largest_component: true, ..ReadOptions::default() };
    let (_, reading) =
        read_with("a b 1\nb a 3\nb c 1\nb c 1\nc c 1\nc d\nx y 1\n", &options).unwrap();
    let expected = crate::network::graph::reading::Changes {
        loops_dropped: 1,
        reverse_arcs_merged: 1,
        parallel_edges_merged: 1,
        weights_averaged: 1,
        one_way_arcs: 3,
        weights_missing: 1,
        labels_repeated: 0,
        nodes_left_out: 2,
        edges_left_out: 1,
    };
    assert_eq!((reading.changes, reading.notices.len()), (expected, 7));
    assert_eq!(reading.weight_column.as_deref(), Some("column 3"));
}

#[test]
fn the_weight_column_can_be_chosen_or_ignored() {
    let text = "from,to,weight,cost\na,b,2,7\nb,c,3,8\n";
    for column in ["cost", "COST", "4"] {
        let options = ReadOptions { weight_column: Some(column.into()), ..ReadOptions::default() };
        assert_reads(&[text], &options, "a-b:7 b-c:8");
    }
    let options = ReadOptions { unweighted: true, ..ReadOptions::default() };
    assert_reads(&[text, "a b oops\nb c 2\n"], &options, "a-b:1 b-c:1");
    assert!(notices("from,to,year\na,b,1999\n").contains("`year`"));
    let options = ReadOptions { weight_column: Some("price".into()), ..ReadOptions::default() };
    assert!(format!("{:#}", read_with(text, &options).unwrap_err()).contains("`weight`, `cost`"));
}

#[test]
fn doubt_names_the_flag_that_settles_it() {
    let block = "1 2 1\n2 3 1\n3 1 2\n";
    assert!(notices(block).contains("--format matrix"));
    let as_matrix = ReadOptions { format: Some("matrix".into()), ..ReadOptions::default() };
    assert_reads(&[block], &as_matrix, "1-2:2 1-3:2 2-3:1");
    assert!(notices("0 1 2\n1 0 3\n2 3 0\n").contains("--format edge-list"));
    assert!(notices("1 2 7\n2 3 4\n3 4 9\n4 1 2\n").contains("--radius"));
    assert!(notices("a,b\n#c,a\nb,d\n").contains("quotes"));
    assert!(notices("Bern,Chur\nChur,BERN\n").contains("`Bern` and `BERN` are two nodes"));
}

#[test]
fn positions_are_linked_within_the_radius() {
    let options = ReadOptions { radius: Some(0.5), ..ReadOptions::default() };
    let texts = [
        "id x y\n1 0.1 0\n2 0.4 0.4\n3 0.9 0.4\n",
        "1 0.1 0\n2 0.4 0.4\n3 0.9 0.4\n",
        "0.1,0\n0.4,0.4\n0.9,0.4\n",
        "Y (m);X (m);Name\n0;0,1;1\n0,4;0,4;2\n0,4;0,9;3\n",
        "x y z\n0 0 0\n0 0 0.5\n0 0 1\n",
        "name,lat,lon\n1,60,0\n2,60,0.000008\n3,60,0.000016\n",
    ];
    assert_reads(&texts, &options, "1-2:1 2-3:1");
    assert_eq!(read_with(texts[0], &options).unwrap().0.positions().unwrap()[1], [0.4, 0.4]);
}

#[test]
fn broken_files_get_their_line_and_cause() {
    let deep_gml = format!("graph [\n{}", "a [ ".repeat(200));
    let deep_xml = format!("<graphml>\n{}", "<a>".repeat(200));
    for (text, words) in [
        ("", "no rows"),
        ("a b 1\nb c oops\nc d 1\n", "line 2: `oops` is not a finite number"),
        ("a b 1\nb c nan\n", "line 2: `nan`"),
        ("a b\nb c\nd\nd e\n", "line 3: an edge needs two"),
        ("source,target,weight\na,b,1\nb,c,\n", "line 3: a number is missing"),
        ("a,b\nb,c\n\"c,d\nd,e\n", "line 3: a quote is never closed"),
        ("a b\nb c\nc d e f g\nd e\n", "line 3: 5 fields"),
        ("a b\nb c\nx y\n", "components, of 3, 2 nodes"),
        ("id x y\n1 0 0\n2 1 1\n", "--radius"),
        ("1 21.5 23\n2 24.5 20\n", "--radius"),
        ("0 1 1 0 0 1\n1 0 1 0 0 0\n1 1 0 1 0 0\n0 0 1 0 1 0\n0 0 0 1 0 1\n", "no square matrix"),
        ("0 1 1 0 0\n1 0 1 0 0\n1 1 0 1\n0 0 1 0 1\n0 0 0 1 0\n", "line 3: 4 fields"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 3\n",
            "line 2: 3 entries are declared",
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n",
            "line 3: `4` is no node",
        ),
        ("%%MatrixMarket matrix coordinate pattern general\n3 4 1\n1 4\n", "3×4"),
        ("%%MatrixMarket matrix array real general\n99999999999 99999999999\n", "above the limit"),
        ("*Vertices 99999999999\n", "line 1: the file declares"),
        (
            "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]",
            "line 3: an edge names the node `2`",
        ),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]", "line 3: two nodes have the id"),
        ("graph [\nnode [ id 1", "line 2: the file ends"),
        (&deep_gml, "line 2: lists are nested deeper"),
        ("<graphml><graph>\n<node id='a'>\n</graph>", "line 3: the XML is not well formed"),
        ("<?xml version='1.0'?><osm/>", "not GraphML"),
        (&deep_xml, "line 2: elements are nested deeper"),
        ("PK\x03\x04\0\0", "Excel"),
    ] {
        let error = read_with(text, &ReadOptions::default()).expect_err(text);
        let message = format!("{error:#}");
        assert!(
            error.is::<BadInput>() && message.starts_with("net: ") && message.contains(words),
            "{text}: {message}"
        );
    }
}

#[test]
fn a_gzip_bomb_is_refused() {
    let bomb = gzip(&vec![b'\n'; 1 << 24]).repeat(65);
    let message = format!("{:#}", read_with(bomb, &ReadOptions::default()).unwrap_err());
    assert!(message.contains("limit of 1 GiB"), "{message}");
}

#[test]
fn node_values_are_keyed_by_name() {
    let values = |text: &str| {
        node_values(
            &input(text),
            Nodes { graph: &graph("path:3"), whole: None },
            Unit::Plain,
            &mut Vec::new(),
        )
    };
    for text in [
        "3 2\n1 0.5\n2 2.5\n",
        "\u{FEFF}Degrees;\r\nKnoten;Grad\r\n1;0,5\r\n2;2,5\r\n3;2\r\n",
        ",value,node\n0,0.5,1\n1,2.5,2\n2,2,3\n",
        "1.0,0.5\n2.0,2.5\n3.0,2.0\n",
        ",0\n1,0.5\n2,2.5\n3,2\n",
    ] {
        assert_eq!(values(text).unwrap(), [0.5, 2.5, 2.0], "{text}");
    }
    for (text, words) in [
        ("1 1\n2 1\n", "no value for `3`"),
        ("1 1\n2 1\n4 1\n", "line 3: the network has no node `4`"),
        ("1 1\n1 2\n", "line 2: `1` is listed twice"),
        ("1\n2\n", "it has 2 numbers and no names, and the network has 3 nodes"),
    ] {
        assert!(format!("{:#}", values(text).unwrap_err()).contains(words), "{text}");
    }
}
