//! Tables of radio links, and mixing matrices.

use super::writers::{doubles, npy, xlsx};
use super::*;
use crate::DeliveryAs;
use crate::testing::assert_all_near;

fn network(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Network {
    Network::of(&Source::File(input(bytes)), options).unwrap()
}

fn delivery(column: &str, kind: Option<DeliveryAs>) -> ReadOptions {
    let delivery_column = (!column.is_empty()).then(|| column.into());
    ReadOptions { delivery_column, delivery_as: kind, ..ReadOptions::default() }
}

#[test]
fn every_way_to_write_the_deliveries_gives_the_same_chances() {
    use DeliveryAs::*;
    let rows = "src,dst,pdr\na,b,0.8\nb,a,0.4\nb,c,1\nc,b,0.2";
    let trace = format!("{{\"node_count\": 3}}\n{rows}");
    let gml = "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] \
               edge [ source 1 target 2 f 0.8 b 0.4 ] edge [ source 2 target 3 f 1 b 0.2 ] ]";
    let json = r#"{"links": [{"source": "a", "target": "b", "f": "0.8", "b": 0.4},
                             {"source": "b", "target": "c", "f": 1, "b": 0.2}]}"#;
    let array = npy("<f8", "3, 3", &doubles(&[f64::NAN, 0.8, 0.0, 0.4, 0.0, 1.0, 0.0, 0.2, 0.0]));
    let files: [(Vec<u8>, _, _); 13] = [
        (rows.into(), "pdr", None),
        (xlsx(&[("Links", rows)]), "pdr", None),
        (gzip(trace.as_bytes()), "pdr", None),
        (gml.into(), "f,b", None),
        (json.into(), "f, b", None),
        ("a b {'f': 0.8, 'b': 0.4}\nb c {'f': 1, 'b': 0.2}".into(), "f,b", None),
        (
            "src,dst,f,b,\"f,b\"\na,b,0,0,80%\nb,a,0,0,40%\nb,c,0,0,100%\nc,b,0,0,20%".into(),
            "f,b",
            None,
        ),
        ("src,dst,f,b\na,b,204,102\nb,c,255,51".into(), "f,b", Some(Tq)),
        ("src,dst,f,b\na,b,20,60\nb,c,0,80".into(), "3,4", Some(Loss)),
        ("a b 80\nb a 40\nb c 100\nc b 20".into(), "", Some(Percent)),
        (",a,b,c\na,,0.8,0\nb,0.4,,1\nc,0,0.2,".into(), "", Some(Share)),
        (",a,b,c\na,0,0.2,1\nb,0.6,0,0\nc,,0.8,0".into(), "", Some(Loss)),
        (array, "", Some(Share)),
    ];
    for (bytes, column, kind) in files {
        let found = network(bytes, &delivery(column, kind));
        assert_eq!(found.graph.weights(), [1.0, 1.0], "{column} as {kind:?}");
        assert_all_near(found.delivery.unwrap().as_flattened(), &[0.8, 0.4, 1.0, 0.2], 1e-12);
    }
}

#[test]
fn etx_holds_both_ways_and_a_default_fills_blanks() {
    let etx = network("a,b,etx\nx,y,4\ny,x,4\ny,z,1", &delivery("etx", Some(DeliveryAs::Etx)));
    assert_eq!(etx.delivery.unwrap(), [[0.5, 0.5], [1.0, 1.0]]);

    let rows = "src,dst,pdr\na,b,0.5\na,b,\nb,a,NaN";
    assert!(
        refusal_of(rows, &delivery("pdr", None))
            .contains("line 3: the delivery from `a` to `b` is missing")
    );
    let options = ReadOptions { missing_delivery: Some(0.9), ..delivery("pdr", None) };
    assert_eq!(network(rows, &options).delivery.unwrap(), [[0.5, 0.9]]);
}

#[test]
fn a_columns_name_is_heeded() {
    let table = |name: &str, value| format!("src,dst,{name}\na,b,{value}\nb,c,{value}");
    for (name, flag) in [("packet_loss", "loss"), ("sourceTq", "tq"), ("ETX", "etx")] {
        let flag = format!("--delivery-as {flag}");
        // A TQ of at most 1 is a share, whatever its name.
        let notices = network(table(name, 1), &delivery(name, None)).notices().join("");
        assert_eq!(notices.contains(&flag), name != "sourceTq");
        assert!(refusal_of(table(name, 200), &delivery(name, None)).contains(&flag));
    }
    for name in ["mean_rssi", "SNR (dB)", "lqi"] {
        assert!(refusal_of(table(name, 1), &delivery(name, None)).contains("depends on the radio"));
    }
}

#[test]
fn a_directed_matrix_is_called_asymmetric_by_its_own_names() {
    let options =
        ReadOptions { is_mixing: true, is_for_evaluation: true, ..ReadOptions::default() };
    for text in [
        "oak oak 0.5\noak elm 0.5\nelm elm 0.5\nelm ash 0.5\nash ash 0.5\nash oak 0.5",
        ",oak,elm,ash\noak,0.5,0.5,0\nelm,0.25,0.5,0.25\nash,0,0.5,0.5",
        r#"{"directed": true, "links": [{"source": "oak", "target": "elm", "weight": 0.5}]}"#,
    ] {
        let fault = network(text, &options).mixing_fault.unwrap().words;
        assert!(
            fault.contains("not symmetric (`oak` gives `elm`") && !fault.contains("sum"),
            "{fault}"
        );
    }
    assert!(network("a a 0.5\na b 0.5\nb b 0.5", &options).mixing_fault.is_none());
}

#[test]
fn a_schedules_array_reads_back() {
    let path = graph("path:3");
    let rounds =
        [[0.5, 0.0], [0.25, 0.5]].map(|weights| path.with_weights(weights.into()).unwrap());
    let options = ReadOptions { is_mixing: true, ..ReadOptions::default() };
    let rows = rounds.iter().map(|round| round.weights().to_vec()).collect();
    let weights = crate::Weights::new(crate::Protocol::PLAIN, &path, rows, true).unwrap();
    let found = network(
        Export::Npy.render(&weights, None, &Default::default(), &path, &[]).unwrap(),
        &options,
    );
    let read = found.listed.unwrap().schedule(&found.graph, 2, &mut Vec::new()).unwrap();
    assert_eq!(read.iter().map(outline).collect::<Vec<_>>(), rounds.map(|round| outline(&round)));
}
