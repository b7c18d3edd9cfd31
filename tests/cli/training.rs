//! Edited trainings: automatic penalties, the advice after a failure, and the hyperparameters.

use super::*;

/// The experiment with short paths, so that thousands of iterations take a second or two.
const QUICK: &str = "--set output.figures=[] --set training.batch=25 --threads 1";

fn excess(result: &Value, name: &str) -> f64 {
    let best = name.replace("optimized", "optimum");
    field(result, name, "mse") / field(result, &best, "mse") - 1.0
}

#[test]
fn reproduce_takes_automatic_penalties_exactly_when_the_problem_changes() {
    let sandbox = Sandbox::new();
    let short = format!("--set training.iterations=300 {PLAIN} --force --out runs");
    for (flags, is_automatic) in [
        ("--alpha 1", true),
        ("--link-noise 0.14", true),
        ("--set graph.source=cycle:8", true),
        ("--link-noise 0 --delay 0 --alpha 0.3 --seed 2", false),
        ("--alpha 1 --set training.penalties=20", false),
    ] {
        let output =
            sandbox.command(&format!("reproduce petersen {flags} {short}")).output().unwrap();
        let config = sandbox.read("runs/petersen/config.toml");
        assert_eq!(config.contains("penalties = \"auto\""), is_automatic, "{flags}");
        assert_eq!(
            String::from_utf8_lossy(&output.stderr).contains("so this run takes"),
            is_automatic
        );
        assert!(output.status.success() || !is_automatic, "{flags}");
        assert_mentions(&config, "rounding = \"paper\"");
    }
}

#[test]
fn the_first_advice_names_the_cause_and_leads_near_the_optimum() {
    let sandbox = Sandbox::new();
    for (experiment, edit, cause) in [
        ("petersen", "dynamics.alpha=1", "too weak"),
        ("petersen", "graph.source=cycle:20", "too weak"),
        ("petersen", "training.iterations=300", "still moving"),
        ("petersen", "training.learning_rate=1000", "diverged"),
        (
            "petersen",
            "graph.source=star:12 --set problem.kind=b --set training.penalties=3000",
            ".",
        ),
        ("house", "problem.degree_sum=3", "too weak"),
    ] {
        let edited = format!("run {experiment} --set {edit} {QUICK} --force --out first");
        let output = sandbox.command(&edited).output().unwrap();
        let advice = &sandbox.result("first")["weightings"]["optimized"]["advice"];
        assert_mentions(advice["cause"].as_str().unwrap_or(edit), cause);

        let messages = String::from_utf8(output.stderr).unwrap();
        let command = messages.lines().last().unwrap().split_once(" run ").unwrap().1;
        for key in advice["set"].as_array().unwrap() {
            assert_mentions(command, key.as_str().unwrap());
        }
        let followed = sandbox.json(&format!("run {command} --force --out second"));
        assert_between(excess(&followed, "optimized"), -0.07, 0.07);
        assert!(followed["weightings"]["optimized"].get("advice").is_none(), "{edit}");
    }
}

#[test]
fn weights_that_only_fall_short_get_advice_and_no_failure() {
    let sandbox = Sandbox::new();
    let line = format!(
        "run karate --set training.penalties=auto --set training.iterations=5 --set training.rounding=project {QUICK}"
    );
    let (_, notices) = sandbox.expect(0, &line);
    assert_mentions(&notices, "above the best that are known. The training was still moving");
    assert_mentions(&notices, "--set training.iterations=5000");
}

#[test]
fn penalties_that_meet_the_budget_and_hold_the_weights_back_are_called_stiff() {
    let line = format!(
        "run karate --set training.penalties=3000 --set training.start=original --set training.iterations=600 {QUICK}"
    );
    assert_mentions(&Sandbox::new().expect(0, &line).1, "The penalties are too stiff");
}

#[test]
fn where_there_is_no_proof_the_best_found_weights_stand_beside_algorithm_1() {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&format!("reproduce house --link-noise 0.2 --set problem.degree_sum=12 --set training.iterations=200 {QUICK}"));
    let optimized = sandbox.json(&format!("optimize house --link-noise 0.2 {PLAIN}"));
    assert_between(
        field(&result, "best-found", "mse") / field(&optimized, "optimized", "mse"),
        0.9999,
        1.0001,
    );
}

#[test]
fn every_hyperparameter_can_be_varied_and_has_an_effect() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", "graph.source = 'house'\noutput.figures = []\n[training]\niterations = 20\nrounding = 'project'");
    sandbox.write("start.txt", "2 1 3\n1 3 0.5\n2 4 1\n3 4 1\n");
    let house = sandbox.json(&format!("optimize house --out best {PLAIN}"));
    for varied in [
        "optimizer=adam,sgd,lbfgs",
        "momentum=0,0.9 --set training.optimizer=sgd --set training.learning_rate=1e-4",
        "betas=[0.9,0.999],[0.5,0.9]",
        "clip=1e-9,100",
        "decay=none,cosine,exponential",
        "start=zero,original,random,best/weights-optimized.csv",
    ] {
        let line = format!("sweep mine.toml --force --vary training.{varied}");
        let output = sandbox.command(&line).output().unwrap();
        assert!(matches!(output.status.code(), Some(0 | 3)), "{output:?}");
        let table = sandbox.read("runs/mine-sweep/runs.csv");
        let errors = table
            .lines()
            .skip(1)
            .map(|row| row.split(",optimized,").nth(1).unwrap().split(',').nth(1));
        let distinct = std::collections::HashSet::<_>::from_iter(errors);
        assert_eq!(distinct.len(), table.lines().count() - 1, "{table}");
    }
    let line = "run mine.toml --set training.learning_rate=1e-9 --set training.precision=f64 --set training.optimizer=adam";
    let kept =
        sandbox.json(&format!("{line} --set training.start=best/weights-optimized.csv --out kept"));
    assert_between(
        field(&kept, "optimized", "mse") / field(&house, "optimized", "mse"),
        0.9999,
        1.0001,
    );
    assert!(!kept["notices"].to_string().contains("does not use"), "{kept}");
    assert!(sandbox.path("kept/input-start.csv").exists());

    sandbox.write("start.txt", "1 9 2\n");
    for (flags, words) in [
        ("training.start=start.txt", "no link between `1` and `9`"),
        ("training.penalties=auto --set training.penalties.mask=3", "only be `auto` all together"),
        ("training.optimizer=lbfgs --set training.estimator=paths", "training.estimator=moments"),
    ] {
        assert_mentions(&sandbox.expect(2, &format!("run mine.toml --set {flags}")).1, words);
    }
}

#[test]
fn a_simulation_gives_the_exact_error_of_its_recursion() {
    let result =
        Sandbox::new().json(&format!("simulate karate --steps 25,250 --samples 2 {PLAIN}"));
    let exact = |run: usize| result["simulations"][run]["recursion"].as_f64().unwrap();
    assert_between(exact(1), 0.992_897_2, 0.992_897_4);
    assert!(exact(0) > exact(1) + 0.01);
}
