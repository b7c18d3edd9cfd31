use super::*;

#[test]
fn optimize_proves_its_answer_and_analyze_agrees() {
    let sandbox = Sandbox::new();
    let (out, _) = sandbox.expect(0, "optimize karate --problem a");
    for words in ["breaks the degrees", "switch off 4 edges", "metropolis"] {
        assert_mentions(&out, words);
    }
    let result = sandbox.result("runs/karate");
    assert_between(
        0.898_586_04,
        field(&result, "optimized", "lower_bound"),
        field(&result, "optimized", "mse"),
    );
    assert_between(field(&result, "optimized", "gap"), 0.0, 1e-5);

    let again = sandbox.json("analyze runs/karate/weights-optimized.csv");
    for name in
        ["mse", "inverse_eigenvalue_sum", "algebraic_connectivity", "degree_sum", "best_time"]
    {
        assert_between(
            field(&again, "original", name) - field(&result, "optimized", name),
            -1e-12,
            1e-12,
        );
    }
    assert_eq!(fs::read_dir(sandbox.path("runs")).unwrap().count(), 1);
}

#[test]
fn a_limit_exits_3_with_weights() {
    let sandbox = Sandbox::new();
    let (out, err) = sandbox.expect(
        3,
        &format!("optimize karate --objective connectivity --set exact.iterations=3 {PLAIN}"),
    );
    assert_mentions(&out, "not proven optimal");
    assert_mentions(&err, "iteration limit");
    assert_between(
        field(&sandbox.result("runs/karate"), "optimized", "upper_bound"),
        0.925_832,
        99.0,
    );
}

#[test]
fn training_works_unattended_at_any_scale() {
    let sandbox = Sandbox::new();
    sandbox.write("light.txt", "a b 0.01\nb c 0.02\nc a 0.01\nc d 0.03\nd e 0.01\n");
    let result = sandbox.json(&format!(
        "optimize light.txt --time 100 --alpha 0.03 --method du-em --set problem.compare=optimum --set training.iterations=1500 {PLAIN}"
    ));
    assert_between(field(&result, "optimized", "excess_over_optimum"), -1e-5, 0.02);
    assert_between(field(&result, "optimized", "constraint_violation"), 0.0, 1e-10);
}

#[test]
fn a_training_that_loses_ground_says_so() {
    let line = "optimize karate --method du-em --set training.iterations=300";
    let sandbox = Sandbox::new();
    assert_between(
        field(&sandbox.json(&format!("{line} {PLAIN}")), "optimized", "gain"),
        0.05,
        0.2,
    );
    let (_, err) = sandbox.expect(0, &format!("{line} --set training.start=zero {PLAIN}"));
    assert_mentions(&err, "above the best that are known");
}

#[test]
fn given_values_are_copied_and_used() {
    let sandbox = Sandbox::new();
    sandbox.write("in/values.csv", "node;value\n3;2\n1;1\n2;1,5\n");
    let config = "\u{FEFF}[graph]\r\nsource = 'cycle:3'\r\n[problem]\r\ndegrees = 'values.csv'\r\n";
    sandbox.write("in/mine.toml", config);
    sandbox.expect(0, &format!("run in/mine.toml {PLAIN}"));
    let simulated =
        sandbox.json("simulate cycle:3 --initial in/values.csv --time 0.2 --samples 4000");
    fs::remove_dir_all(sandbox.path("in")).unwrap();
    assert_eq!(
        field(&sandbox.json("run runs/mine/config.toml"), "optimized", "degree_sum") as f32,
        4.5
    );

    let value = |name: &str| simulated["simulations"][0][name].as_f64().unwrap();
    let expected = 0.018 + 0.03 * (1.0 - (-1.2f64).exp()) + 0.5 * (-1.2f64).exp();
    assert_between(value("formula") - expected, -1e-12, 1e-12);
    assert_between((value("mse") - expected) / value("standard_error"), -4.0, 4.0);
}

#[test]
fn names_stay_text_and_survive_every_export() {
    let sandbox = Sandbox::new();
    sandbox.write("<i>.csv", "from,to\n=1+1,<b>&\n<b>&,\"@\"\"x\"\"\"\n=1+1,-y\n");
    let network = fs::File::open(sandbox.path("<i>.csv")).unwrap();
    let line = "optimize - --out run --export graphml,gml --export mtx,laplacian-csv --set 'title=<script>'";
    checked(0, sandbox.command(line).stdin(network).output().unwrap());
    assert_mentions(&sandbox.read("run/weights-optimized.csv"), "\n'=1+1,'-y,");
    assert_mentions(&sandbox.read("run/plots/network.svg"), "&lt;b&gt;&amp;");
    assert!(!sandbox.read("run/report.html").contains("<script"));

    let worst = |file: &str| {
        sandbox.json(&format!("analyze run/weights-optimized.{file}"))["weightings"]["original"]["worst_nodes"].clone()
    };
    for file in ["csv", "graphml", "gml", "mtx", "laplacian.csv"] {
        let mut names: Vec<String> = worst(file)
            .as_array()
            .unwrap()
            .iter()
            .map(|n| n["node"].as_str().unwrap().into())
            .collect();
        names.sort();
        assert_eq!(names, ["-y", "<b>&", "=1+1", "@\"x\""], "{file}");
    }
}

#[test]
fn an_indefinite_laplacian_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("net.txt", "a b 1\nb c -500\n");
    let (out, err) = sandbox.expect(0, "analyze net.txt --json --out run");
    assert_mentions(&err, "not positive semidefinite");
    assert_mentions(&out, "\"mse\":null");
}

#[test]
fn a_large_network_with_a_factor_is_proven() {
    let result = Sandbox::new().json(&format!("optimize grid:70,90 --gap 1e-3 {PLAIN}"));
    let optimized = &result["weightings"]["optimized"];
    assert!(optimized["algebra"] == "sparse" && optimized["estimated"] == false);
    assert_between(
        field(&result, "optimized", "lower_bound") / field(&result, "optimized", "mse"),
        0.999,
        1.0,
    );
}

#[test]
fn a_large_network_without_a_factor_is_trained_and_estimated() {
    let sandbox = Sandbox::new();
    let (out, err) = sandbox.expect(0, "optimize ba:6100,2 --time 0.1 --set exact.algebra=dense");
    assert_mentions(&err, "carry no proof");
    assert_mentions(&out, "estimated");
    let result = sandbox.result("runs/ba-6100-2");
    assert!(result["weightings"]["optimized"]["inverse_eigenvalue_sum"].is_null());
    assert!(
        field(&result, "optimized", "gain")
            > 4.0 * field(&result, "optimized", "gain_standard_error")
    );
    assert!(!sandbox.path("runs/ba-6100-2/plots/network.svg").exists());
}

#[test]
fn force_replaces_only_what_the_program_wrote() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "optimize house --out run --export gml");
    sandbox.write("run/notes.txt", "mine");
    sandbox.write("run/plots/sketch.png", "mine");
    assert_mentions(&sandbox.expect(2, "analyze house --out run").1, "--force");
    sandbox.expect(0, "analyze run/weights-optimized.gml --out run --force");
    assert!(!sandbox.path("run/weights-optimized.csv").exists());
    assert_eq!(
        [sandbox.read("run/notes.txt"), sandbox.read("run/plots/sketch.png")],
        ["mine", "mine"]
    );

    sandbox.write("own/config.toml", "mine");
    assert_mentions(&sandbox.expect(2, "analyze house --out own --force").1, "did not write");
    assert_eq!(sandbox.read("own/config.toml"), "mine");
}

#[test]
fn doctor_and_completions_answer() {
    let sandbox = Sandbox::new();
    let facts = sandbox.json("doctor");
    assert_eq!((&facts["works"], &facts["device"]), (&true.into(), &"cpu".into()));
    let cause = if facts["cuda_linked"] == true { "driver" } else { "CUDA=1" };
    assert_mentions(&sandbox.expect(2, "analyze house --device cuda").1, cause);
    assert_mentions(&sandbox.expect(0, "completions bash").0, "--largest-component");
}
