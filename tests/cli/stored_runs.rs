//! The folders in tests/format-1 were written by the releases b2d6168, ae08e6a, 326ed1f, f78eafb and efb59e7.
//! They must never be regenerated: every later release has to open them as they are.

use super::*;

fn with_stored(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .copy_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1").join(name), "run");
    sandbox
}

#[test]
fn a_finished_run_is_drawn_shown_and_repeated() {
    for name in [
        "finished",
        "ae08e6a/lossy",
        "ae08e6a/schedule",
        "ae08e6a/signed",
        "ae08e6a/sparse",
        "326ed1f/momentum",
        "326ed1f/admm",
        "f78eafb/log",
        "efb59e7/link-noise",
        "efb59e7/matrix",
    ] {
        assert_opens_whole(&with_stored(name));
    }
}

/// Later releases may add fields, at any depth.
fn assert_holds(shown: &serde_json::Value, stored: &serde_json::Value) {
    match stored.as_object() {
        Some(fields) => fields.iter().for_each(|(name, value)| assert_holds(&shown[name], value)),
        None => assert_eq!(shown, stored),
    }
}

fn assert_opens_whole(sandbox: &Sandbox) {
    let stored = sandbox.result("run");
    sandbox.expect(0, "plot run");
    for figure in stored["figures"].as_array().unwrap() {
        assert!(
            sandbox.path(&format!("run/plots/{}.png", figure["name"].as_str().unwrap())).exists()
        );
    }
    let shown = sandbox.json("resume run");
    assert_holds(&shown["weightings"], &stored["weightings"]);
    let again = sandbox.json("run run/config.toml");
    assert_between(
        field(&again, "optimized", "mse") / field(&stored, "optimized", "mse"),
        0.999,
        1.001,
    );
}

#[test]
fn interrupted_runs_continue_to_where_a_fresh_one_gets() {
    let first = ["matrix", "edges", "exact"].map(|kind| format!("interrupted-{kind}"));
    let second = ["lossy", "schedule", "paths", "signed", "sparse", "probes"]
        .map(|kind| format!("ae08e6a/interrupted-{kind}"));
    for name in first.iter().chain(&second).chain(&["326ed1f/interrupted-admm".into()]) {
        let sandbox = with_stored(name);
        let [resumed, fresh] = ["resume run", "run run/config.toml"].map(|line| sandbox.json(line));
        let objective = fresh["problem"]["objective"].as_str().unwrap();
        let ratio = field(&resumed, "optimized", objective) / field(&fresh, "optimized", objective);
        assert!((ratio - 1.0).abs() < 1e-4, "{name}: {ratio}");
    }
    let sandbox = with_stored("ae08e6a/interrupted-simulation");
    let [resumed, fresh] = ["resume run", "run run/config.toml"]
        .map(|line| sandbox.json(line)["simulations"][0]["mse"].as_f64().unwrap());
    assert_between(resumed / fresh, 1.0 - 1e-12, 1.0 + 1e-12);
}

#[test]
fn a_stored_tracker_keeps_its_results_and_an_interrupted_one_continues() {
    let sandbox = with_stored("f78eafb/tracker");
    let stored = sandbox.result("run");
    sandbox.expect(0, "plot run");
    assert_holds(&sandbox.json("resume run")["weightings"], &stored["weightings"]);

    let resumed = with_stored("f78eafb/interrupted-tracker").json("resume run");
    let ratio = field(&resumed, "optimized", "lag") / field(&stored, "optimized", "lag");
    assert_between(ratio, 0.97, 1.03);
}

#[test]
fn a_stored_sweep_is_drawn_and_extended() {
    let sandbox = with_stored("f78eafb/sweep");
    let first_run = "run/runs/training.penalties-10_seed-1/result.json";
    let stored = sandbox.read(first_run);
    sandbox.expect(0, "plot run");
    assert!(sandbox.path("run/plots/sweep.png").exists());

    let line = "sweep house --vary training.penalties=10,20,30 --set training.iterations=300 \
                --set problem.degree_sum=12 --set training.rounding=project --set output.figures=[] --out run";
    assert_mentions(&sandbox.expect(0, line).0, "3 of 3 runs succeeded");
    assert_eq!(sandbox.read(first_run), stored);
}

#[test]
fn a_bad_checkpoint_is_refused_and_left_alone() {
    let sandbox = with_stored("interrupted-matrix");
    let (path, config) = (sandbox.path("run/checkpoint.bin"), sandbox.read("run/config.toml"));
    let whole = fs::read(&path).unwrap();
    let newer = b"noisy-consensus checkpoint, format 2\n".to_vec();
    for (bytes, words) in
        [(whole[..whole.len() / 2].to_vec(), "is damaged"), (newer, "has format 2")]
    {
        fs::write(&path, &bytes).unwrap();
        assert_mentions(&sandbox.expect(2, "resume run").1, words);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
    fs::write(&path, whole).unwrap();
    sandbox.write("run/config.toml", &config.replace("seed = 1", "seed = 2"));
    assert_mentions(&sandbox.expect(2, "resume run").1, "has changed");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_leaves_the_earlier_checkpoint_whole() {
    let sandbox = with_stored("interrupted-matrix");
    let before = fs::read(sandbox.path("run/checkpoint.bin")).unwrap();
    // Every write to /dev/full fails as on a full disk.
    std::os::unix::fs::symlink("/dev/full", sandbox.path("run/.checkpoint.bin.partial")).unwrap();
    assert_mentions(&sandbox.expect(1, "resume run").1, "free some space");
    assert_eq!(fs::read(sandbox.path("run/checkpoint.bin")).unwrap(), before);
    sandbox.expect(0, "resume run");
}

#[test]
fn a_run_is_never_continued_on_another_network() {
    // As the first release left it, which read the arrow as a node.
    let sandbox = Sandbox::new();
    sandbox.write("old/input-graph.txt", "a -> b\nb -> c\n");
    sandbox.write("old/config.toml", "format = 1\ngraph.source = 'input-graph.txt'\n");
    assert_mentions(&sandbox.expect(2, "resume old").1, "another network");

    sandbox.expect(0, &format!("run old/config.toml --out new {PLAIN}"));
    fs::remove_file(sandbox.path("new/result.json")).unwrap();
    sandbox.expect(0, "resume new");
    fs::remove_file(sandbox.path("new/result.json")).unwrap();
    sandbox.write("new/input-graph.txt", "a b\nb c\nc a\n");
    assert_mentions(&sandbox.expect(2, "resume new").1, "another network");
}
