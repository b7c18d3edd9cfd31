//! Comparisons, studies and figures as they go into a paper.

use super::*;

/// The distinct cells of one column of a figure's data, which must hold no quoted cells before it.
fn distinct(csv: &str, column: usize) -> Vec<&str> {
    let mut cells =
        Vec::from_iter(csv.lines().skip(1).map(|row| row.split(',').nth(column).unwrap()));
    cells.sort_unstable();
    cells.dedup();
    cells
}

#[test]
fn own_weights_and_another_objective_become_rows_that_repeat() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in/mine.csv",
        "source,target,weight\n2,1,1.3\n1,3,1\n2,4,1\n3,4,0.7\n3,5,1\n4,5,1\n",
    );
    sandbox.write(
        "in/study.toml",
        "graph.source = 'house'\nproblem.compare = ['mine.csv', 'connectivity']",
    );
    let result = sandbox.json("run in/study.toml --out run");
    let alone = sandbox.json("analyze in/mine.csv");
    let fastest = sandbox.json(&format!("optimize house --objective connectivity {PLAIN}"));
    assert_between(
        field(&result, "mine", "mse") / field(&alone, "original", "mse"),
        1.0 - 1e-9,
        1.0 + 1e-9,
    );
    assert_eq!(field(&result, "connectivity", "mse"), field(&fastest, "optimized", "mse"));
    assert_eq!(
        distinct(&sandbox.read("run/mse.csv"), 0),
        ["connectivity", "mine", "optimized", "original"]
    );

    fs::remove_dir_all(sandbox.path("in")).unwrap();
    assert_eq!(
        sandbox.json("run run/config.toml")["weightings"]["mine"],
        result["weightings"]["mine"]
    );
    assert_mentions(
        &sandbox.expect(2, "optimize house --set problem.compare=unifrom").1,
        "uniform",
    );
}

#[test]
fn compared_weights_stand_in_a_sweep_and_in_a_comparison_of_its_runs() {
    let sandbox = Sandbox::new();
    let rows = "source,target,weight\n2,1,1.3\n1,3,1\n2,4,1\n3,4,0.7\n3,5,1\n4,5,1\n";
    sandbox.write("mine.csv", rows);
    sandbox.write("study.toml", "graph.source = 'house'\nproblem.compare = ['mine.csv', 'amse']");
    let sweep = sandbox.json("sweep study.toml --vary dynamics.alpha=0.1,0.2 --out s");
    let alone = field(&sandbox.json("analyze mine.csv --alpha 0.2"), "original", "mse");
    let measure = &sweep["results"]["groups"][1]["measures"]["compared-mine"];
    assert_between(measure["mean"].as_f64().unwrap() / alone, 1.0 - 1e-9, 1.0 + 1e-9);
    assert_eq!(
        distinct(&sandbox.read("s/sweep.csv"), 1),
        ["amse", "mine", "optimized", "original"]
    );

    let runs = "s/runs/dynamics.alpha-0.1_seed-1 s/runs/dynamics.alpha-0.2_seed-1";
    sandbox.expect(0, &format!("plot {runs} --out both"));
    assert_mentions(&sandbox.read("both/mse.csv"), "mine, alpha = 0.2");
}

#[test]
fn a_runs_label_names_neither_a_checksum_nor_the_method_that_its_model_brings() {
    let sandbox = Sandbox::new();
    sandbox.write("noise.csv", "source,target,link_noise\n1,2,0.1\n2,3,0.3\n");
    sandbox.expect(0, &format!("optimize path:3 {PLAIN} --out a"));
    sandbox.expect(0, &format!("optimize path:3 {PLAIN} --link-noise noise.csv --out b"));
    let table = sandbox.expect(0, "plot a b --out both").0;
    for label in ["  link_noise = 0  ", "  link_noise = file  "] {
        assert_mentions(&table, label);
    }
}

#[test]
fn compared_weights_have_the_directions_of_the_network() {
    let sandbox = Sandbox::new();
    let rows = "source,target,weight\n1,2,1\n2,3,1\n3,1,2\n1,3,0.5\n";
    sandbox.write("ring.csv", "source,target\n1,2\n2,3\n3,1\n1,3\n");
    sandbox.write("mine.csv", rows);
    sandbox.write("reversed.csv", &rows.replace("1,2,1", "2,1,1"));
    for flag in ["--directed", "--asymmetric"] {
        let line = format!("optimize ring.csv {flag} {PLAIN} --set problem.compare=mine.csv");
        let alone = sandbox.json(&format!("analyze mine.csv {flag}"));
        let ratio = field(&sandbox.json(&line), "mine", "mse") / field(&alone, "original", "mse");
        assert_between(ratio, 1.0 - 1e-9, 1.0 + 1e-9);
    }
    let reversed = "optimize ring.csv --directed --set problem.compare=reversed.csv";
    assert_mentions(&sandbox.expect(2, reversed).1, "no link from `2` to `1`");
}

#[test]
fn compared_weights_keep_the_leaders_whatever_the_noise() {
    let sandbox = Sandbox::new();
    let line = format!("optimize house --leaders 1 {PLAIN}");
    let noisy =
        sandbox.json(&format!("{line} --link-noise 0.2 --set problem.compare=connectivity"));
    let fastest = sandbox.json(&format!("{line} --objective connectivity"));
    let [own, best] = [(noisy, "connectivity"), (fastest, "optimized")]
        .map(|(result, row)| field(&result, row, "algebraic_connectivity"));
    assert_between(own / best, 0.999, 1.001);
}

#[test]
fn in_rounds_a_mixing_matrix_and_the_fastest_weights_are_compared_too() {
    let sandbox = Sandbox::new();
    let line = format!("optimize house --rounds 5 {PLAIN}");
    sandbox.expect(0, &format!("{line} --objective rate --out fastest"));
    let file = "fastest/weights-optimized.csv";
    let lossy = sandbox.json(&format!("{line} --loss 0.2 --set problem.compare=rate,{file}"));
    let alone = sandbox.json(&format!("analyze {file} --rounds 5 --loss 0.2"));
    for row in ["rate", "weights-optimized"] {
        let ratio = field(&lossy, row, "mse") / field(&alone, "original", "mse");
        assert_between(ratio, 1.0 - 1e-9, 1.0 + 1e-9);
    }

    sandbox.expect(0, &format!("{line} --protocol momentum --out other"));
    let of_protocol = format!("{line} --set problem.compare=other/weights-optimized.csv");
    assert_mentions(&sandbox.expect(2, &of_protocol).1, "a protocol's");
}

#[test]
fn runs_without_figures_are_compared_from_their_weights_with_their_baselines() {
    let sandbox = Sandbox::new();
    for objective in ["mse", "connectivity"] {
        sandbox.expect(
            0,
            &format!("optimize house --objective {objective} {PLAIN} --out {objective}"),
        );
    }
    sandbox.expect(0, "plot mse connectivity --out both");
    let curves =
        ["metropolis", "objective = connectivity", "objective = mse", "original", "uniform"];
    assert_eq!(distinct(&sandbox.read("both/mse.csv"), 0), curves);
    assert_mentions(&sandbox.read("both/plots/mse.svg"), "original and uniform");
}

#[test]
fn a_sweep_over_networks_has_a_curve_for_each_generator_against_the_size() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.toml",
        "task = 'analyze'\ngraph = { source = 'karate', connected = true }\noutput.figures = []",
    );
    let sources = r#"'graph.source=cycle:10,cycle:40,"erdos-renyi:10,0.25","erdos-renyi:40,0.09"'"#;
    sandbox.expect(
        0,
        &format!("sweep a.toml --vary {sources} --seeds 3 --set figure.sweep.log_x=true --out s"),
    );
    let data = sandbox.read("s/sweep.csv");
    assert_eq!(
        (distinct(&data, 1), distinct(&data, 2)),
        (vec!["cycle", "erdos-renyi"], vec!["10", "40"])
    );
    assert_mentions(&sandbox.read("s/plots/sweep.svg"), "number of nodes");
    assert_mentions(&sandbox.expect(2, "analyze erdos-renyi:40,0.01 --connected").1, "draws");
}

#[test]
fn an_arrow_has_its_own_weight_and_a_piece_its_own_panel() {
    let sandbox = Sandbox::new();
    let rows = "a,b,1.65,1\nb,c,1,1\nc,a,1,1\na,c,0.5,1\na,b,2,2\nb,c,1,2\nc,a,1,2\na,c,0.5,2\n";
    sandbox.write("w.csv", &format!("source,target,directed_weight,piece\n{rows}"));
    sandbox.expect(0, "analyze w.csv --out run");
    let data = sandbox.read("run/network.csv");
    for row in ["piece 1\",a,b,1.65,", "piece 1\",a,c,0.5,", "piece 1\",c,a,1,", "piece 2\",a,b,2,"]
    {
        assert_mentions(&data, row);
    }
    assert_eq!(data.lines().count(), 9);
}

#[test]
fn labels_take_formulas_and_tell_of_what_they_cannot_show() {
    let sandbox = Sandbox::new();
    let title =
        "A title that needs more than one line in the column of a paper, and ends with omega";
    let labels = r"{ original = '$w_0$', optimized = '$\input{x}$ 東' }";
    sandbox.write(
        "a.toml",
        &format!("graph.source = 'house'\n[figure.mse]\ntitle = '{title}'\nlabels = {labels}"),
    );
    let (_, notices) = sandbox.expect(0, "run a.toml --style column --out run");
    ["stays text", "lacks", "LuaLaTeX"].iter().for_each(|words| assert_mentions(&notices, words));

    let (svg, table) = (sandbox.read("run/plots/mse.svg"), sandbox.read("run/table.tex"));
    title.split(' ').chain(["w<tspan"]).for_each(|word| assert_mentions(&svg, word));
    assert!(table.contains(r"w\textsubscript{0}") && !table.contains(r"\input"), "{table}");
    assert!(fs::read(sandbox.path("run/plots/mse.pdf")).unwrap().starts_with(b"%PDF-1.5"));
}
