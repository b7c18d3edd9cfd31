//! Figures for a paper, and comparisons of runs.

use super::*;

const RUN: &str = "optimize house --set output.figures=mse";

#[test]
fn plot_applies_an_edited_config_and_says_what_it_cannot() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{RUN} --out run"));
    let config = sandbox.read("run/config.toml").replace("alpha = 0.3", "alpha = 0.5");
    sandbox.write("run/config.toml", &format!("{config}\n[figure.mse]\ntitle = 'My title'\n"));
    let (_, err) = sandbox.expect(0, "plot run --style column");
    assert_mentions(&err, "edited in dynamics.alpha, which");
    assert_mentions(&sandbox.read("run/plots/mse.svg"), "My title");

    let pdf =
        String::from_utf8_lossy(&fs::read(sandbox.path("run/plots/mse.pdf")).unwrap()).into_owned();
    for part in ["/FontFile", "/ToUnicode", "0 0 250.99"] {
        assert!(pdf.contains(part), "{part}");
    }
    assert!(!pdf.contains("/Subtype /Image") && !pdf.contains("/Subtype/Image"));
    assert_mentions(&sandbox.expect(2, "plot run --set dynamics.time=3").1, "needs a new run");
}

#[test]
fn a_users_own_file_is_not_replaced_by_a_new_format() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{RUN} --out run"));
    sandbox.write("run/plots/mse.pdf", "mine");
    assert_mentions(&sandbox.expect(2, "plot run --figure-format pdf").1, "did not write");
    assert_eq!(sandbox.read("run/plots/mse.pdf"), "mine");
}

#[test]
fn runs_are_compared_by_the_settings_in_which_they_differ() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{RUN} --out a --alpha 0.1"));
    sandbox.expect(0, &format!("{RUN} --out b --alpha 0.4"));
    for _ in 0..2 {
        assert_mentions(&sandbox.expect(0, "plot a b --out both").0, "differ in dynamics.alpha.");
    }
    for (file, alpha) in [("plots/mse.svg", "α"), ("mse.csv", "alpha"), ("table.tex", "$\\alpha$")]
    {
        for value in [0.1, 0.4] {
            assert_mentions(&sandbox.read(&format!("both/{file}")), &format!("{alpha} = {value}"));
        }
    }
    assert_mentions(&sandbox.read("both/mse.csv"), "original, alpha = 0.4");
    for entry in ["\noptimized, α = 0.4\n", "\noriginal and uniform\n"] {
        assert_mentions(&sandbox.read("both/plots/mse.svg"), entry);
    }
    assert_mentions(&sandbox.expect(2, "plot a b --out a").1, "holds a run");
}

#[test]
fn rows_under_several_budgets_name_theirs_by_its_symbol() {
    let sandbox = Sandbox::new();
    sandbox
        .expect(0, "optimize house --set problem.degree_sum=[12,24] --figure-format svg --out run");
    for file in ["run/plots/mse.svg", "run/table.tex"] {
        assert_mentions(&sandbox.read(file), "optimized, D = 24");
    }
}

#[test]
fn a_mistyped_figure_gets_its_own_key_suggested() {
    let line = format!("{RUN} --set figure.degres.title=x");
    assert_mentions(&Sandbox::new().expect(2, &line).1, "the nearest is `figure.degrees.title`");
}

#[test]
fn weights_in_pieces_are_compared_with_fixed_ones_at_every_time() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{RUN} --pieces 3 --out run"));
    let data = sandbox.read("run/mse.csv");
    let own = Vec::from_iter(data.lines().filter(|line| line.starts_with("optimized")));
    assert!(own.len() > 50 && own.iter().all(|line| !line.ends_with(',')), "{data}");
}

#[test]
fn runs_that_were_solved_in_other_ways_are_still_labelled_by_their_settings() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{RUN} --out proven"));
    sandbox.expect(0, &format!("{RUN} --out trained --link-noise 0.1"));
    sandbox.expect(0, &format!("{RUN} --out unfolded --method du-em"));
    for (other, labels) in [
        ("trained", ["link_noise = 0,", "link_noise = 0.1,"]),
        ("unfolded", ["method = exact,", "method = du-em,"]),
    ] {
        sandbox.expect(0, &format!("plot proven {other} --out with-{other}"));
        let data = sandbox.read(&format!("with-{other}/mse.csv"));
        labels.iter().for_each(|label| assert_mentions(&data, label));
    }
}

#[test]
fn a_label_for_a_curve_that_is_not_there_gets_a_notice() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("{RUN} --out run"));
    let (_, notices) =
        sandbox.expect(0, "plot run --set \"figure.mse.labels={optimised='a',original='b'}\"");
    assert_mentions(&notices, "`figure.mse.labels` names `optimised`, which");
    assert_mentions(&notices, "`optimized`");
}
