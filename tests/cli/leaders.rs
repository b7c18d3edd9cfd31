//! Leaders, a noise for each link, and the further objectives, through every command.

use super::*;

fn objective(result: &Value, weighting: &str) -> f64 {
    field(result, weighting, "objective_value")
}

#[test]
fn the_convex_cases_are_proven_and_the_others_are_not() {
    let sandbox = Sandbox::new();
    // From L-BFGS in another program.
    for (flags, unit, best, is_proven) in [
        ("--objective time-average", 3.96367, 3.50337, true),
        ("--objective steady --alpha 0.1 --link-noise 0.14", 0.493898, 0.438797, true),
        ("--objective steady --delay 0.08", 0.824472, 0.729042, true),
        ("--leaders 1,34", 0.733343, 0.539423, true),
        ("--leaders 1,34 --leader-gain 2 --problem b", 1.57765, 1.38932, true),
        ("--leaders 1,34 --alpha 0.1 --link-noise 0.14", 0.589192, 0.466387, false),
        ("--objective worst-node", 0.0762994, 0.0274677, false),
    ] {
        let result = sandbox.json(&format!("optimize karate {flags} {PLAIN}"));
        assert_between(objective(&result, "original") / unit, 0.99999, 1.00001);
        assert_between(objective(&result, "optimized") / best, 0.998, 1.002);
        let bound = result["weightings"]["optimized"]["lower_bound"].as_f64();
        assert_eq!(bound.is_some_and(|bound| bound <= 1.00001 * best), is_proven, "{flags}");
    }
}

const NOISE: &str =
    "source,target,link_noise\n1,2,0.05\n1,3,0.6\n2,4,0.1\n3,4,0.1\n3,5,0.4\n4,5,0.1\n";

#[test]
fn algorithm_1_the_simulator_and_a_sweep_take_both() {
    let sandbox = Sandbox::new();
    sandbox.write("noise.csv", NOISE);
    let model = format!("--link-noise noise.csv --leaders 1 --leader-gain 3 {PLAIN}");
    let best = sandbox.json(&format!("optimize house {model} --out best"));
    let algorithm = "--set training.parameters=matrix --set training.penalties=auto --set training.iterations=1000";
    let trained = sandbox.json(&format!("optimize house {model} {algorithm}"));
    assert_between(objective(&trained, "optimized") / objective(&best, "optimized"), 0.99, 1.03);

    let simulated =
        &sandbox.json(&format!("simulate house {model} --samples 4000"))["simulations"][0];
    assert_between(simulated["mse"].as_f64().unwrap() / objective(&best, "original"), 0.93, 1.07);

    fs::remove_file(sandbox.path("noise.csv")).unwrap();
    sandbox.expect(0, "sweep best/config.toml --vary dynamics.leader_gain=3,30 --out sweep");
    let means = sandbox.read("sweep/summary.csv");
    let mse = |gain: &str| -> f64 {
        let row = means.lines().find(|row| row.starts_with(&format!("{gain},optimized,mse,")));
        row.unwrap().split(',').nth(5).unwrap().parse().unwrap()
    };
    assert_between(mse("3") / objective(&best, "optimized"), 0.999, 1.001);
    assert!(mse("30") < mse("3"));
}

#[test]
fn chosen_leaders_stand_beside_the_rules_and_are_marked() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("select karate --add-leaders 4 --objective amse --out run");
    assert_eq!(
        result["weightings"]["optimized"]["added_leaders"],
        serde_json::json!(["1", "12", "17", "34"])
    );
    assert_between(objective(&result, "largest-degrees"), 12.9978, 12.9980);
    assert_between(objective(&result, "greedy"), 11.5798, 11.5800);
    assert_mentions(&sandbox.read("run/plots/network.svg"), "leader");
    assert_eq!(result["notices"], serde_json::json!([]));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("short.csv", NOISE.rsplit_once("4,5").unwrap().0);
    sandbox.write("long.csv", &format!("{NOISE}1,5,0.1\n"));
    sandbox.write("negative.csv", &NOISE.replace("0.6", "-0.6"));
    for (flags, words) in [
        ("--leaders 9", "`9`"),
        ("--leaders 1,2,3,4,5", "every node"),
        ("--leaders 1 --leader-gain=-2", "> 0"),
        ("--link-noise short.csv", "4–5"),
        ("--link-noise long.csv", "no link"),
        ("--link-noise negative.csv", "-0.6"),
        ("--objective steady --pieces 2", "pieces"),
        ("--objective steady --delay 2", "stable"),
    ] {
        assert_mentions(&sandbox.expect(2, &format!("optimize house {flags}")).1, words);
    }
}
