use proptest::prelude::*;

use super::series::Series;
use super::*;

fn charts() -> [Chart; 10] {
    [
        Chart::Mse { reference: "original".into(), target_time: Some(1.0) },
        Chart::Trajectories,
        Chart::Rounds { reference: "original".into(), last_round: Some(1.0), result: None },
        Chart::Progress { label: "loss".into(), goal: Some(1e-5) },
        Chart::Heatmap,
        Chart::Network,
        Chart::Degrees,
        Chart::Table,
        Chart::ErrorBars { label: "key".into(), tolerance: Some(0.1) },
        Chart::Grid { x_label: "a".into(), y_label: "b".into(), label: "MSE".into() },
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
        let svg = svg(
            &chart,
            &sheet(vec![vec![name, name, "2", "1", "0", "0", "1", "1"]]),
            &Look::default(),
        )
        .unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;&quot;") && !svg.contains("<b>"));
        assert!(images::png(&svg, &Look::default()).unwrap().starts_with(b"\x89PNG"));
        assert!(images::pdf(&svg, &Look::default()).unwrap().starts_with(b"%PDF"));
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
            let svg = svg(&chart, &sheet(rows.clone()), &Look::default()).unwrap();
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

fn look(settings: &str) -> Look {
    let settings = crate::app::config::Settings::from_toml(settings, "".as_ref()).unwrap();
    Look::of(&settings.to_config().unwrap(), "mse", &IndexMap::new())
}

/// The numbers that follow `start` in `svg`, each up to its closing quote.
fn attributes<'a>(svg: &'a str, start: &str) -> Vec<&'a str> {
    svg.split(start).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

fn falling_curves() -> Sheet {
    let row = |name, time, mse| vec![name, time, mse, "", "1", "", "", ""];
    sheet(vec![row("a", "0", "100"), row("a", "4", "1"), row("b", "0", "50"), row("b", "4", "2")])
}

#[test]
fn a_figure_for_a_paper_has_its_true_width_and_text_of_eight_points() {
    for (style, inches) in [("column", 3.486), ("page", 7.139)] {
        let svg = svg(&charts()[0], &falling_curves(), &look(&format!("output.style = '{style}'")))
            .unwrap();
        assert_eq!(attributes(&svg, "<svg width=\"")[0], format!("{inches}in"));
        let units: f64 =
            attributes(&svg, "viewBox=\"")[0].split(' ').nth(2).unwrap().parse().unwrap();
        for size in attributes(&svg, "font-size=\"") {
            assert!((size.parse::<f64>().unwrap() * 72.0 * inches / units - 8.0).abs() < 0.01);
        }
        assert!(!svg.contains("% above"));
    }
}

#[test]
fn the_users_ranges_cut_the_curves_at_the_frame() {
    let keys = "[figure.mse]\ntitle = 'T<'\nx_range = [1, 3]\ny_range = [10, 60]\nlog_y = false\nlabels = { b = 'mine' }";
    let svg = svg(&charts()[0], &falling_curves(), &look(keys)).unwrap();
    assert!(
        svg.contains("T&lt;")
            && svg.contains("mine")
            && svg.contains("\n60\n")
            && !svg.contains("\n100\n")
    );
    for point in attributes(&svg, "points=\"").into_iter().flat_map(str::split_whitespace) {
        let x: f64 = point.split(',').next().unwrap().parse().unwrap();
        assert!((120.0..=1751.0).contains(&x), "{point}");
    }
}

#[test]
fn a_diverged_setting_does_not_set_the_scale() {
    let row = |value, mean, state| vec!["MSE", "optimized", value, mean, "", state, "", ""];
    let rows = vec![
        row("a", "0.9", ""),
        row("b", "0.8", ""),
        row("c", "4e11", "diverged"),
        row("d", "50", "infeasible"),
    ];
    let svg = svg(&charts()[8], &sheet(rows), &Look::default()).unwrap();
    assert!(svg.contains("\n0.84\n") && svg.contains("diverged") && svg.contains("infeasible"));
}

#[test]
fn a_sweeps_numbers_stand_at_their_true_places_unless_they_would_crowd() {
    let share_of_second = |values: &[&str]| {
        let (axis, places) = sweep::axis_of_values("", values, false);
        let [first, second, last] = [0, 1, values.len() - 1].map(|it| axis.share(places[it]));
        (second - first) / (last - first)
    };
    assert!((share_of_second(&["10", "20", "50"]) - 0.25).abs() < 1e-9);
    assert!((share_of_second(&["0.001", "0.01", "1"]) - 1.0 / 3.0).abs() < 1e-9);
    assert!((share_of_second(&["0", "0.001", "1"]) - 0.5).abs() < 1e-9);
    assert!((share_of_second(&["a", "3", "b"]) - 0.5).abs() < 1e-9);
}

#[test]
fn unstable_weights_do_not_flatten_the_stable_ones() {
    let row = |name, time, mse| vec![name, time, mse, "", "", "", "", ""];
    let rows =
        vec![row("a", "0", "10"), row("a", "4", "1"), row("b", "0", "10"), row("b", "4", "1e14")];
    let svg = svg(&charts()[0], &sheet(rows), &Look::default()).unwrap();
    assert!(svg.contains("\n1000\n") && !svg.contains("1e14"), "{svg}");
}

#[test]
fn two_results_differ_in_greyscale() {
    let pens =
        Series::new(["original", "optimized-12", "optimized-24"]).pens(&Look::default(), None);
    assert!(pens[1].dashes != pens[2].dashes && pens[1].width == pens[2].width);
}

#[test]
fn a_chosen_link_between_two_poses_at_one_place_can_be_seen() {
    let rows = vec![
        vec!["fixed", "a", "b", "1", "0", "0", "1", "1"],
        vec!["fixed", "b", "c", "1", "1", "1", "0", "0"],
        vec!["chosen", "a", "c", "1", "0", "0", "0", "0"],
    ];
    let svg = svg(&Chart::Chosen, &sheet(rows), &Look::default()).unwrap();
    assert!(svg.contains("stroke-width=\"12\""), "{svg}");
}

#[test]
fn panels_with_long_titles_can_still_be_told_apart() {
    let titles = ["original", "training.penalties.row_sum = 10", "training.penalties.row_sum = 25"];
    let rows = titles.map(|title| vec![title, "a", "b", "1", "1", "2", "", ""]);
    let look = look("output.style = 'column'");
    let svg = network::heatmap(&look, &sheet(rows.to_vec())).unwrap();
    assert!(svg.contains("= 10") && svg.contains("= 25"), "{svg}");
}

fn legend_of(names: &[&str], keys: &str) -> Vec<String> {
    let series = Series::new(names.iter().copied());
    let curves = (0..).map(|place| vec![place]).zip(series.pens(&Look::default(), None));
    series.entries(&look(keys), curves).into_iter().map(|(label, _)| label).collect()
}

#[test]
fn compared_runs_share_one_entry_for_each_kind_of_baseline() {
    let names = [
        "original, alpha = 1",
        "alpha = 1",
        "uniform, alpha = 2",
        "original, alpha = 2",
        "alpha = 2",
    ];
    assert_eq!(legend_of(&names, ""), ["α = 1", "α = 2", "original", "uniform"]);
    let keys = "figure.mse.labels = { original = 'unit', 'uniform, alpha = 2' = 'even' }";
    assert_eq!(legend_of(&names, keys), ["α = 1", "even", "α = 2", "unit"]);

    let pens = Series::new(names).pens(&Look::default(), None);
    assert!(pens[0].dashes == pens[3].dashes && pens[2].dashes != pens[3].dashes);
    assert!(pens[3].colour == pens[4].colour && pens[0].colour != pens[3].colour);
}

#[test]
fn beside_shared_baselines_the_runs_are_bold() {
    let full_names = IndexMap::from([("a".into(), "optimized, a".into())]);
    let look = Look::of(&Config::default(), "mse", &full_names);
    let pens = Series::new(["original", "a"]).pens(&look, None);
    assert!(pens[1].width > pens[0].width && pens[1].dashes.is_empty());
}

#[test]
fn only_the_proven_row_is_called_proven() {
    assert_eq!(legend_of(&["optimum", "optimum-of-mine"], ""), ["proven best", "optimum-of-mine"]);
}

#[test]
fn a_thin_curve_lies_on_top_of_a_bold_one() {
    let mut sheet = falling_curves();
    sheet.rows[2..].iter_mut().for_each(|row| row[0] = "optimized".into());
    let svg = svg(&charts()[0], &sheet, &Look::default()).unwrap();
    let last_of = |width| svg.rfind(&format!("stroke-width=\"{width}\"")).unwrap();
    assert!(last_of(11) < last_of(5));
}
