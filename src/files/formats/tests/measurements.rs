//! What people who measure radio links write: each is read as it states, or refused with the flag that helps.

use super::*;
use crate::testing::assert_all_near;
use crate::{DeliveryAs, MissingBack};

const RING: [(usize, usize); 8] = [(1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (4, 3), (4, 1), (1, 4)];

/// Three sweeps over a ring, with `row` for the row's number, the sender and the receiver.
fn rows(row: impl Fn(usize, usize, usize) -> String) -> String {
    RING.iter()
        .cycle()
        .take(24)
        .enumerate()
        .map(|(index, &(u, v))| row(index, u, v) + "\n")
        .collect()
}

fn in_rounds(column: &str, change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let delivery_column = (!column.is_empty()).then(|| column.into());
    let mut options = ReadOptions { is_mixing: true, delivery_column, ..ReadOptions::default() };
    change(&mut options);
    options
}

fn measured(text: &str, options: &ReadOptions) -> (Vec<f64>, String) {
    let network = Network::of(&Source::File(input(text)), options).unwrap();
    (network.delivery.clone().unwrap_or_default().concat(), network.notices().join("\n"))
}

#[test]
fn times_counters_and_keywords_are_no_ends() {
    let events = rows(|i, u, v| format!("{};setedge;{u};{v};90", 1000 * i + 5000));
    let counts = rows(|i, u, v| format!("{u},{v},{},{}", 100 - i % 3, 50 + i));
    for (text, words) in [
        (rows(|i, u, v| format!("2021-05-01_10.00.{:02},n{v},11,-70,n{u}", i / 2)), "--ends 2,5"),
        (rows(|i, u, v| format!("{} 0 {u} {v} 201", 1_620_000_000_137 + i / 2)), "--ends 3,4"),
        (rows(|i, u, v| format!("{} {u} {v}", 100 + i / 2)), "--ends 2,3"),
        (
            format!("t,node,peer,rssi\n{}", rows(|i, u, v| format!("{},n{u},n{v},-70", i / 2))),
            "--ends 2,3",
        ),
        (
            rows(|i, u, v| format!("00:{:02}.250\tID:{u}\theard {v}", i / 3)),
            "No two columns clearly",
        ),
        (rows(|i, u, _| format!("l{u},{}=0,95,60,0,{i}.5", i / 4)), "no name in common"),
        (format!("1000;addnode;1\n2000;addnode;2\n{events}"), "several kinds"),
        (format!("node,neighbor,tx,rx\n{counts}"), "--ends 1,2 would fit"),
        (
            "4 3\n0\t510\t220\n1\t130\t740\n2\t860\t350\n3\t420\t970\n0\t1\t5\n1\t2\t4\n2\t3\t2\n"
                .into(),
            "nodes up to line 5",
        ),
        ("{\"links\": [[1, 2]]}\n{\"links\": [[1, 2]]}\n".into(), "JSON Lines"),
    ] {
        let refusal = refusal_of(&text, &ReadOptions::default());
        assert!(
            refusal.contains(words) && !refusal.contains("--largest-component"),
            "{text}: {refusal}"
        );
    }
    let refusal =
        refusal_of(rows(|i, u, v| format!("{} {u} {v}", 100 + i / 2)), &ReadOptions::default());
    assert!(refusal.contains("line 1: [1] 100, [2] 1, [3] 2"), "{refusal}");

    // Only a file with further columns can have its ends elsewhere.
    for (further, has_advice) in [("", false), (" 1", true)] {
        let text = ["10 a", "11 a", "12 b", "13 b", "14 c"].map(|row| format!("{row}{further}\n"));
        let refusal = refusal_of(text.concat(), &ReadOptions::default());
        assert_eq!(refusal.contains("--ends A,B"), has_advice, "{refusal}");
    }
}

#[test]
fn clean_lists_of_any_shape_need_no_flag() {
    let list =
        |row: fn(usize) -> String| String::from_iter((1..=300).map(|index| row(index) + "\n"));
    for text in [
        list(|i| format!("{i} {}", i + 1)),
        list(|i| format!("{i} {} {}", i + 1, 1 + i % 5)),
        list(|i| format!("hub {i} {}", 1 + i * 7 % 9)),
        list(|i| format!("{i} 0")),
        list(|i| format!("user{} film{} {} {}", i / 20, i % 20, 1 + i % 5, 900_000_000 + i)),
        list(|i| format!("{} {} {}", 1 + i / 20, 101 + i % 20, 1 + i % 5)),
        list(|i| format!("{} {}", 1_500_000_000 + i / 20, 1_600_000_000 + i % 20)),
    ] {
        let (graph, reading) = read_with(&text, &ReadOptions::default()).unwrap();
        assert_eq!(graph.edge_count(), 300, "{:?}", reading.notices);
    }
}

#[test]
fn a_declared_direction_holds() {
    let ring = r#"{"directed": true, "links": [{"source": 1, "target": 2, "pdr": 0.9},
        {"source": 2, "target": 3, "pdr": 0.9}, {"source": 3, "target": 1, "pdr": 0.9}]}"#;
    assert_eq!(measured(ring, &in_rounds("pdr", |_| {})).0, [0.9, 0.0].repeat(3));
    assert_eq!(measured(ring, &in_rounds("", |_| {})).0, [1.0, 0.0].repeat(3));
    let two_way = in_rounds("pdr", |options| options.missing_back = Some(MissingBack::Same));
    assert_eq!(measured(ring, &two_way).0, [0.9; 6]);
}

#[test]
fn counts_and_scaled_numbers_need_their_flag() {
    let counts = "from,to,sent,received\na,b,50,45\nb,a,50,20\na,b,150,75\n";
    assert!(refusal_of(counts, &in_rounds("received", |_| {})).contains("--sent-column sent"));
    let out_of = in_rounds("received", |options| options.sent_column = Some("sent".into()));
    assert_all_near(&measured(counts, &out_of).0, &[0.6, 0.4], 1e-12);

    let etx = |scale| {
        in_rounds("etx", |options| {
            options.delivery_as = Some(DeliveryAs::Etx);
            options.delivery_scale = scale;
        })
    };
    let scaled = "node,peer,etx\n1,2,128\n2,3,512\n";
    assert!(measured(scaled, &etx(None)).1.contains("--delivery-scale 128"));
    assert_eq!(measured(scaled, &etx(Some(128.0))).0, [1.0, 1.0, 0.5, 0.5]);
    let (chances, notices) = measured("a,b,etx\nx,y,0.1\ny,z,4\n", &etx(None));
    assert!(chances == [1.0, 1.0, 0.5, 0.5] && notices.contains("cable"));

    let shares = "from,to,tq\na,b,0.9\nb,c,0.8\n";
    assert!(!measured(shares, &in_rounds("tq", |_| {})).1.contains("--delivery-as"));
    let as_tq = in_rounds("tq", |options| options.delivery_as = Some(DeliveryAs::Tq));
    assert!(measured(shares, &as_tq).1.contains("--delivery-as share"));
    let errors = "from,to,packet_error_rate\na,b,0.1\nb,c,0.2\n";
    assert!(
        measured(errors, &in_rounds("packet_error_rate", |_| {})).1.contains("--delivery-as loss")
    );
}

#[test]
fn beside_deliveries_no_column_is_a_weight_and_unused_ones_get_a_warning() {
    let text = "node,peer,rssi,pdr\n1,2,-60,90%\n2,3,-80,50%\n";
    let (graph, _) = read_with(text, &in_rounds("pdr", |_| {})).unwrap();
    assert_eq!(graph.weights(), [1.0; 2]);
    let (chances, notices) = measured("node,peer,pdr\n1,2,0.9\n2,3,0.5\n", &in_rounds("", |_| {}));
    assert!(
        chances.is_empty()
            && notices.contains("--delivery-column pdr")
            && !notices.contains("--weight-column")
    );
    let percents = "node,peer,lq,nlq\nhill,barn,100%,90%\nbarn,mast,50%,40%\n";
    assert_eq!(measured(percents, &in_rounds("nlq,lq", |_| {})).0, [0.9, 1.0, 0.4, 0.5]);
}

#[test]
fn a_missing_way_back_can_equal_the_way_there() {
    let same = |options: &mut ReadOptions| {
        options.missing_back = Some(MissingBack::Same);
        options.missing_delivery = Some(1.0);
    };
    let optional = "n1 n2\nn2 n3 0.8\nn3 n4 0.5 0.9\nn4 n5 0.7\n";
    assert_eq!(
        measured(optional, &in_rounds("3,4", same)).0,
        [1.0, 1.0, 0.8, 0.8, 0.5, 0.9, 0.7, 0.7]
    );
    let some_pairs = "from,to,pdr\n0,1,0.9\n1,2,0.4\n2,1,0.8\n";
    assert_eq!(measured(some_pairs, &in_rounds("pdr", same)).0, [0.9, 0.9, 0.4, 0.8]);
}

#[test]
fn a_column_of_weights_beside_node_values_is_not_passed_over() {
    let mut notices = Vec::new();
    node_values(
        &input("node,value,weight\n1,5,2\n2,6,3\n"),
        Nodes { graph: &graph("path:2"), whole: None },
        Unit::Plain,
        &mut notices,
    )
    .unwrap();
    assert!(notices[0].contains("`weight`"));
}
