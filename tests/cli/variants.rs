//! The variants of the paper's model, through every command.

use super::*;

/// A table that gives Karate's first four nodes the `high` value, and the others the `low` one.
fn first_four(high: f64, low: f64) -> String {
    (1..=34).map(|node| format!("{node},{}\n", if node <= 4 { high } else { low })).collect()
}

#[test]
fn every_variant_reaches_the_best_value_that_is_known() {
    let sandbox = Sandbox::new();
    sandbox.write("noise.csv", &first_four(0.8, 0.1));
    sandbox.write("variances.csv", &first_four(100.0, 1.0));
    // From L-BFGS on the exact error, in another program.
    for (flags, best) in [
        ("--alpha 0 --link-noise 0.14", 0.689569),
        ("--alpha 0 --link-noise 0.14 --problem free", 0.629119),
        ("--alpha 0 --link-noise 0.14 --problem free --pieces 4", 0.534342),
        ("--node-noise noise.csv", 0.440305),
        ("--initial-covariance variances.csv", 0.933019),
        ("--asymmetric", 0.657331),
        ("--pieces 4", 0.756827),
    ] {
        let result = sandbox.json(&format!("optimize karate {flags} {PLAIN}"));
        assert_between(field(&result, "optimized", "mse"), 0.9 * best, 1.005 * best);
        let optimized = &result["weightings"]["optimized"];
        assert!(optimized["feasible"] == true && optimized["estimated"] == false, "{flags}");
        assert!(optimized["lower_bound"].is_null(), "{flags}");
    }
}

#[test]
fn under_a_delay_the_training_does_not_stop_at_the_local_minimum_near_unit_weights() {
    // L-BFGS from unit weights ends at 1.6602.
    let result = Sandbox::new().json(&format!("optimize karate --delay 0.1 {PLAIN}"));
    assert_between(field(&result, "optimized", "mse"), 1.1, 1.17);
    assert_eq!(result["weightings"]["optimized"]["is_stable"], true);
}

#[test]
fn a_sampled_result_has_a_gain_with_an_error_and_is_not_dropped_by_chance() {
    let sandbox = Sandbox::new();
    let line = format!("optimize house --delay 0.1 --pieces 2 --asymmetric {PLAIN}");
    let result = sandbox.json(&line);
    let error =
        field(&result, "optimized", "mse_standard_error") / field(&result, "original", "mse");
    assert_between(
        field(&result, "optimized", "gain_standard_error"),
        0.999 * error,
        1.001 * error,
    );
    assert!(!result["notices"].to_string().contains("did not improve"), "{}", result["notices"]);
}

#[test]
fn signed_weights_are_proven() {
    let sandbox = Sandbox::new();
    for (problem, best) in [("a", 0.884655), ("b", 0.762857)] {
        let line = format!("optimize karate --signed --problem {problem} {PLAIN}");
        let result = sandbox.json(&line);
        assert_between(field(&result, "optimized", "mse"), best - 1e-6, best + 1e-5);
        assert_between(field(&result, "optimized", "lower_bound"), best - 1e-5, best + 1e-6);
        assert_mentions(
            &sandbox.expect(0, &line).0,
            "no weights of any sign on this budget get below",
        );
    }
}

#[test]
fn the_papers_optimum_stands_beside_the_result_and_may_be_unstable() {
    let sandbox = Sandbox::new();
    let noisy = sandbox.json(&format!("optimize karate --alpha 0 --link-noise 0.14 {PLAIN}"));
    assert_between(field(&noisy, "paper-optimum", "mse"), 0.8292, 0.8302);
    let (out, err) = sandbox.expect(0, "optimize karate --delay 0.1");
    assert_mentions(&err, "paper-optimum: these weights are unstable under the delay");
    assert_mentions(&out, "there is no proof");
}

const EVERYTHING: &str =
    "--link-noise 0.2 --node-noise noise.csv --initial-covariance covariance.csv";

fn with_house_files() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("noise.csv", "node,alpha\n1,0.1\n2,0.6\n3,0\n4,0.3\n5,0.2\n");
    sandbox.write("covariance.csv", "2,1,0,0,0\n1,2,1,0,0\n0,1,2,0,0\n0,0,0,1,1\n0,0,0,1,1\n");
    sandbox
}

#[test]
fn every_way_of_training_takes_every_combination_and_its_files_read_back() {
    let sandbox = with_house_files();
    let matrix = "--method du-em --set training.parameters=matrix --set training.rounding=project \
                  --set training.start=original --set training.iterations=400 --set dynamics.steps=64 \
                  --set training.penalties=fixed";
    for weights in [
        "--asymmetric --pieces 2 --problem a",
        "--signed --problem a",
        "--problem free --delay 0.1",
        "--pieces 2",
    ] {
        let mut best = None;
        for training in ["", "--set training.estimator=paths --set training.iterations=60", matrix]
        {
            let line = format!(
                "optimize house {EVERYTHING} {weights} {training} --out run --force {PLAIN}"
            );
            let result = sandbox.json(&line);
            let mse = field(&result, "optimized", "mse");
            let best = *best.get_or_insert(mse);
            assert_between(mse, 0.995 * best, 1.06 * best);
            assert_between(field(&result, "optimized", "constraint_violation"), 0.0, 1e-8);

            let delay = if weights.contains("delay") { "--delay 0.1" } else { "" };
            let again =
                sandbox.json(&format!("analyze run/weights-optimized.csv {EVERYTHING} {delay}"));
            assert_between(field(&again, "original", "mse"), mse - 1e-9, mse + 1e-9);
            let repeated = sandbox.json("run run/config.toml");
            assert_between(field(&repeated, "optimized", "mse"), mse - 1e-6, mse + 1e-6);
        }
    }
}

#[test]
fn a_simulation_agrees_with_the_formula_and_a_value_without_one_says_that_it_is_sampled() {
    let sandbox = with_house_files();
    sandbox.write("weights.csv", "source,target,directed_weight,piece\n1,2,2,1\n2,3,1,1\n3,4,1,1\n4,5,3,1\n5,1,1,1\n2,1,1,2\n");
    for model in ["house --delay 0.15", "weights.csv"] {
        let result = sandbox.json(&format!("simulate {model} {EVERYTHING} --samples 4000"));
        let value = |name: &str| result["simulations"][0][name].as_f64().unwrap();
        assert!((value("mse") - value("formula")).abs() < 4.0 * value("standard_error"), "{model}");
    }
    let (out, _) = sandbox.expect(0, "analyze weights.csv --delay 0.15");
    assert_mentions(&out, "estimated from sampled paths");
}

#[test]
fn one_way_links_stay_one_way() {
    let sandbox = Sandbox::new();
    assert_between(
        field(&sandbox.json("analyze cycle:6 --directed"), "original", "mse"),
        0.6935,
        0.6945,
    );
    sandbox.write("leader.csv", "source,target,weight\nboss,a,2\na,b,1\nb,a,1\n");
    sandbox.write("matrix.csv", ",boss,a,b\nboss,0,0,0\na,-2,3,-1\nb,0,-1,1\n");
    let [listed, as_laplacian] = ["leader.csv", "matrix.csv"]
        .map(|file| field(&sandbox.json(&format!("analyze {file} --directed")), "original", "mse"));
    assert_between(as_laplacian, listed - 1e-12, listed + 1e-12);
    sandbox.expect(0, "optimize leader.csv --directed --problem a --out run");
    assert_eq!(sandbox.read("run/weights-optimized.csv").lines().count(), 4);
}

#[test]
fn a_covariance_is_read_by_its_names_in_any_layout() {
    let sandbox = Sandbox::new();
    sandbox.write("net.csv", "source,target\nx,y\ny,z\n");
    let mse = |text: &str| {
        sandbox.write("c.csv", text);
        field(
            &sandbox.json("analyze net.csv --initial-covariance c.csv --time 0.2"),
            "original",
            "mse",
        )
    };
    let full = mse("4,1,0\n1,2,0\n0,0,9\n");
    for text in [
        ",z,x,y\ny,0,1,2\nx,0,4,1\nz,9,0,0\n",
        "z,x,y\n9,0,0\n0,4,1\n0,1,2\n",
        "y 2 1 0\nx 1 4 0\nz 0 0 9\n",
        "Covariance,,,\nz,x,y,node\n0,1,2,y\n0,4,1,x\n9,0,0,z\n",
        "node,x,y,z,note\nx,4,1,0,roof\ny,1,2,0,yard\nz,0,0,9,hall\n",
    ] {
        assert_between(mse(text), full - 1e-12, full + 1e-12);
    }
    let diagonal = mse("4 0 0\n0 2 0\n0 0 9\n");
    for text in ["z,9\nx,4\ny,2\n", ",node,variance\n0,x,4\n1,y,2\n2,z,9\n"] {
        assert_between(mse(text), diagonal - 1e-12, diagonal + 1e-12);
    }
    assert!((full - diagonal).abs() > 1e-3);
}

#[test]
fn what_has_no_meaning_is_refused_and_what_is_ignored_is_said() {
    let sandbox = Sandbox::new();
    sandbox.write("two-leaders.csv", "source,target\na,c\nb,c\n");
    sandbox.write("anchored.csv", "3,-1,-1\n-1,2,-1\n-1,-1,2\n");
    for (status, line, words) in [
        (2, "optimize house --problem free", "Add --link-noise or --delay"),
        (2, "analyze two-leaders.csv --directed", "cannot agree"),
        (2, "optimize house --delay 0.1 --method exact", "no optimum can be proven"),
        (2, "optimize house --asymmetric --objective amse", "only under the paper's model"),
        (
            2,
            "analyze house --rounds 3 --delay 0.1",
            "`dynamics.delay` (--delay) cannot go with --rounds",
        ),
        (2, "optimize house --pieces 2 --export gml", "cannot hold weights that differ by piece"),
        (
            2,
            "optimize house --set training.penalties.rho1=1",
            "the nearest is `training.penalties.symmetry`",
        ),
        (2, "optimize house --set training.banana=1", "the keys there are"),
        (0, "analyze anchored.csv", "that excess is ignored"),
        (
            0,
            "optimize house --set simulation.initial=[1,2,3,4,5]",
            "does not use `simulation.initial`",
        ),
    ] {
        assert_mentions(&sandbox.expect(status, &format!("{line} {PLAIN}")).1, words);
    }
}
