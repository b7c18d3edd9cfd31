use proptest::prelude::*;

use super::*;

fn charts() -> [Chart; 9] {
    [
        Chart::Mse { reference: "original".into(), target_time: Some(1.0) },
        Chart::Trajectories,
        Chart::Rounds { reference: "original".into(), last_round: Some(1.0), result: None },
        Chart::Progress { label: "loss".into(), goal: Some(1e-5) },
        Chart::Heatmap,
        Chart::Network,
        Chart::Degrees,
        Chart::Table,
        Chart::ErrorBars { label: "key".into() },
    ]
}

fn sheet(rows: Vec<Vec<&str>>) -> Sheet {
    let mut sheet = Sheet::new(&["a"; 8], &[]);
    rows.iter().for_each(|row| sheet.push(row, &[]));
    sheet
}

#[test]
fn names_stay_text() {
    let name = "<b>&\"\u{1}";
    for chart in [Chart::Network, Chart::Degrees, Chart::Table] {
        let svg =
            svg(&chart, &sheet(vec![vec![name, name, "2", "1", "0", "0", "1", "1"]])).unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;&quot;") && !svg.contains("<b>"));
        assert!(png(&svg).unwrap().starts_with(b"\x89PNG"));
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn flat_huge_and_missing_values_are_drawn(
        rows in prop::collection::vec(
            prop::collection::vec(
                prop::sample::select(vec!["", "0", "1", "1.0000000001", "-3", "1e-320", "1e299", "-1e299", "inf", "x"]),
                8,
            ),
            1..5,
        ),
    ) {
        for chart in charts() {
            let svg = svg(&chart, &sheet(rows.clone())).unwrap();
            prop_assert!(svg.len() < 1 << 22 && svg.trim_end().ends_with("</svg>"));
        }
    }
}

#[test]
fn a_band_that_reaches_below_zero_ends_on_the_frame_of_a_logarithmic_axis() {
    use super::panel::{Axis, Panel};
    let panel = Panel {
        corners: [[0.0, 0.0], [100.0, 100.0]],
        x: Axis::linear("", [0.0, 2.0], 0.0),
        y: Axis::decades("", vec![1e-3, 2.0]),
    };
    let outline = panel.outline(&[[0.0, 0.5, 2.0], [1.0, -0.1, 0.3], [2.0, 0.001, 0.002]]);
    assert_eq!(outline.len(), 6);
    assert_eq!(outline[1], [50.0, 100.0]);
}
