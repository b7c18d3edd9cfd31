use super::*;

#[test]
fn house_end_to_end() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("reproduce house");
    assert_eq!(result, sandbox.result("runs/house"));
    assert_between(field(&result, "optimized-12", "inverse_eigenvalue_sum"), 1.58, 1.62);
    assert_between(field(&result, "optimized-24", "inverse_eigenvalue_sum"), 0.79, 0.84);
    assert_between(field(&result, "optimum-12", "mse"), 0.253_968_2, 0.253_971);
    assert_eq!(result["weightings"]["optimized-24"]["feasible"], true);
    for figure in ["mse", "laplacian", "loss", "comparison"] {
        assert!(sandbox.read(&format!("runs/house/plots/{figure}.svg")).starts_with("<svg"));
        assert!(
            fs::read(sandbox.path(&format!("runs/house/plots/{figure}.png")))
                .unwrap()
                .starts_with(b"\x89PNG")
        );
    }
    assert!(!sandbox.read("runs/house/mse.csv").contains("optimum"));
}

#[test]
fn petersen_end_to_end_and_again_from_its_folder() {
    let sandbox = Sandbox::new();
    let (out, err) = sandbox.expect(0, "reproduce petersen");
    assert_mentions(&out, "‖diag(L*) − d‖");
    assert_mentions(&out, "plots");
    assert_eq!(err, "", "a pipe gets no progress bar");
    let result = sandbox.result("runs/petersen");
    assert_between(field(&result, "optimized", "inverse_eigenvalue_sum"), 3.28, 3.33);
    assert_between(field(&result, "optimized", "constraint_violation"), 0.0, 0.1);

    sandbox.expect(0, &format!("run runs/petersen/config.toml {PLAIN}"));
    let [first, second] = ["petersen", "petersen-2"]
        .map(|run| sandbox.read(&format!("runs/{run}/weights-optimized.csv")));
    assert_eq!(first, second);
}

#[test]
fn every_experiment_runs_and_prints_one_line() {
    let sandbox = Sandbox::new();
    let short =
        "--set training.iterations=3 --set training.rounding=project --set simulation.samples=9";
    let (out, _) = sandbox.expect(0, &format!("reproduce --json --out all {short}"));
    let results: Vec<Value> = out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(results.len(), 8);
    for result in results {
        let name = result["name"].as_str().unwrap();
        assert_mentions(&sandbox.expect(0, &format!("config {name}")).0, "[graph]");
        assert_mentions(&sandbox.read(&format!("all/{name}/report.html")), "<img");
    }
}

#[test]
fn a_failed_training_is_written_and_explained() {
    let sandbox = Sandbox::new();
    let (_, err) = sandbox.expect(3, "reproduce petersen --set training.iterations=20 --out short");
    assert_mentions(&err, "optimization failed");
    assert_mentions(&err, "training.iterations=5000");
    assert_eq!(sandbox.result("short/petersen")["weightings"]["optimized"]["feasible"], false);
    assert!(sandbox.path("short/petersen/weights-optimized.csv").exists());

    let (_, err) =
        sandbox.expect(3, "reproduce petersen --set training.learning_rate=1e4 --out wild");
    assert_mentions(&err, "stopped being finite");
    for file in ["result.json", "loss.csv", "mse.csv"] {
        let text = sandbox.read(&format!("wild/petersen/{file}"));
        assert!(!text.contains("NaN") && !text.contains("inf,"), "{file}");
    }
}
