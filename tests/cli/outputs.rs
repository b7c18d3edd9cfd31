//! Each kind of result through each output. None may show a number without its qualifier.

use super::*;

/// A kind of result.
struct Kind {
    name: &'static str,
    /// The config's keys, beside a network.
    keys: &'static str,
    /// What every table of it must show.
    marks: &'static [&'static str],
    /// The field of result.json that qualifies it, with its value.
    field: (&'static str, &'static str),
    /// Its cells `objective` and `qualifier` in a sweep's runs.csv.
    cells: &'static str,
}

const KINDS: [Kind; 9] = [
    Kind {
        name: "exact",
        keys: "task = 'analyze'",
        marks: &["MSE", "0.257"],
        field: ("estimated", "false"),
        cells: ",mse,,",
    },
    Kind {
        name: "sampled",
        keys: "task = 'analyze'\ndynamics.rounds = 5\ndynamics.loss = 0.3\ndynamics.burstiness = 0.5",
        marks: &["MSE", "±"],
        field: ("estimated", "true"),
        cells: ",mse,sampled,0.",
    },
    Kind {
        name: "bound",
        keys: "task = 'analyze'\ndynamics.rounds = 1000",
        marks: &["MSE", "< 1e-27"],
        field: ("mse_below", "1e-27"),
        cells: ",mse,rounding,",
    },
    Kind {
        name: "diverged",
        keys: "task = 'analyze'\ndynamics.delay = 0.9\ndynamics.time = 2000",
        marks: &["MSE", "diverges"],
        field: ("diverges", "true"),
        cells: ",mse,diverges,",
    },
    Kind {
        name: "lag",
        keys: "task = 'analyze'\ndynamics.protocol = 'tracker'\ndynamics.loss = 0.1",
        marks: &["lag", "±"],
        field: ("lag_is_lower_bound", "false"),
        cells: ",lag,sampled,,0.",
    },
    Kind {
        name: "mse",
        keys: "problem.objective = 'mse'",
        marks: &["MSE", "gain"],
        field: ("estimated", "false"),
        cells: ",mse,,",
    },
    Kind {
        name: "amse",
        keys: "problem.objective = 'amse'",
        marks: &["in Σ1/λ"],
        field: ("estimated", "false"),
        cells: ",inverse-sum,,",
    },
    Kind {
        name: "connectivity",
        keys: "problem.objective = 'connectivity'",
        marks: &["in λ₂"],
        field: ("estimated", "false"),
        cells: ",connectivity,,",
    },
    Kind {
        name: "rate",
        keys: "problem.objective = 'rate'\ndynamics.rounds = 5",
        marks: &["in rate"],
        field: ("estimated", "false"),
        cells: ",rate,,",
    },
];

/// The text of table.tex, with the symbols that the marks have.
fn plain(latex: &str) -> String {
    let symbols = [
        (r"\pm", "±"),
        (r"\Sigma", "Σ"),
        (r"\lambda", "λ"),
        ("{}_2", "₂"),
        ("$", ""),
        (r"\\", " "),
        (r"10\textsuperscript{", "1e"),
    ];
    symbols.iter().fold(latex.to_owned(), |text, (form, symbol)| text.replace(form, symbol))
}

/// Runs `line` into `folder`, and expects the marks on the terminal, in LaTeX and in HTML.
fn expect_marks(sandbox: &Sandbox, line: &str, folder: &str, kind: &Kind) {
    let (terminal, _) = sandbox.expect(0, &format!("{line} --out {folder}"));
    let latex = plain(&sandbox.read(&format!("{folder}/table.tex")));
    let html =
        sandbox.read(&format!("{folder}/report.html")).replace("&lt;", "<").replace("&#x2F;", "/");
    for text in [terminal, latex, html] {
        kind.marks.iter().for_each(|mark| assert_mentions(&text, mark));
    }
}

#[test]
fn every_kind_of_result_keeps_its_qualifier_in_every_output() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("optimize petersen --out other {PLAIN}"));
    for kind in &KINDS {
        let name = kind.name;
        let config = format!("graph.source = 'house'\noutput.figures = []\n{}", kind.keys);
        sandbox.write("kind.toml", &config);
        expect_marks(&sandbox, "run kind.toml", name, kind);
        expect_marks(&sandbox, &format!("plot {name} other"), &format!("{name}-compared"), kind);
        expect_marks(&sandbox, "sweep kind.toml", &format!("{name}-swept"), kind);
        assert_mentions(&sandbox.read(&format!("{name}-swept/runs.csv")), kind.cells);

        let result = sandbox.result(name);
        let rows = result["weightings"].as_object().unwrap();
        let row = rows.get("optimized").or(rows.values().next()).unwrap();
        assert_eq!(row[kind.field.0].to_string(), kind.field.1, "{name}");
    }

    // A lag does not stand under the MSE, and the value of an objective is in its own units.
    let compared = sandbox.json("plot lag other");
    let cell = |row: usize, head: &str| {
        let column = compared["columns"].as_array().unwrap().iter().position(|it| it == head);
        compared["rows"][row][column.unwrap()].clone()
    };
    assert!(cell(0, "MSE") == "–" && cell(0, "lag") != "–" && cell(1, "lag") == "–");
    let fastest = sandbox.result("connectivity");
    assert_eq!(
        field(&fastest, "optimized", "objective_value"),
        field(&fastest, "optimized", "algebraic_connectivity")
    );
}

#[test]
fn a_sweep_of_a_simulation_ranks_the_sampled_values_and_not_the_formula() {
    let sandbox = Sandbox::new();
    sandbox.write("sim.toml", "task = 'simulate'\ngraph.source = 'house'\noutput.figures = []");
    let (out, _) = sandbox.expect(0, "sweep sim.toml --vary dynamics.steps=8,250");
    assert_mentions(&out, ") at dynamics.steps = 250");
    let headline = out.lines().find(|line| line.contains("is least")).unwrap();
    assert_mentions(headline, " ± ");
}

#[test]
fn sentences_say_what_diverges_and_which_baselines_are_left_out() {
    let sandbox = Sandbox::new();
    let (out, _) = sandbox.expect(0, "analyze karate --delay 0.5 --time 2000");
    assert_mentions(&out, "The MSE diverges");
    let (out, _) =
        sandbox.expect(0, &format!("optimize house --rounds 20 --alpha 0.1 --signed {PLAIN}"));
    assert_mentions(&out, "The baselines flooding and tree are left out");
}
