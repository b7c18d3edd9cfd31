use super::*;

const CONFIG: &str = "graph.source = 'house'\noutput.figures = []\n[training]\niterations = 30\nrounding = 'project'\n";
const GRID: &str = "sweep study.toml --vary dynamics.alpha=0.1,0.3 --seeds 2";

fn with_config() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", CONFIG);
    sandbox
}

#[test]
fn a_sweep_skips_what_is_done_and_refuses_other_settings() {
    let sandbox = with_config();
    assert_mentions(&sandbox.expect(0, GRID).0, "4 of 4 runs succeeded");
    let run = "runs/study-sweep/runs/dynamics.alpha-0.3_seed-2";
    let first = sandbox.result(run);
    assert_eq!((&first["seed"], &first["dynamics"]["alpha"]), (&2.into(), &0.3.into()));

    sandbox.expect(0, &GRID.replace("--seeds 2", "--seeds 3"));
    assert_eq!(sandbox.result(run), first, "its seconds would differ had it run again");
    assert_eq!(sandbox.read("runs/study-sweep/runs.csv").lines().count(), 7);
    sandbox.expect(0, "plot runs/study-sweep");
    assert_mentions(
        &sandbox.read("runs/study-sweep/report.html"),
        "--vary &#x27;dynamics.alpha=0.1,0.3&#x27;",
    );

    assert_mentions(&sandbox.expect(2, &format!("{GRID} --time 1")).1, "other settings");
    sandbox.expect(0, "sweep study.toml --time 1 --force");
    assert!(!sandbox.path(run).exists());
}

#[test]
fn one_failed_run_does_not_stop_the_others() {
    let sandbox = with_config();
    let (_, err) = sandbox.expect(
        2,
        "sweep study.toml --vary dynamics.steps=1,50 --vary training.rounding=paper,project --set training.penalties=fixed",
    );
    assert_mentions(&err, "unstable");
    let table = sandbox.read("runs/study-sweep/runs.csv");
    let statuses: Vec<_> = table.lines().map(|line| line.split(',').nth(4).unwrap()).collect();
    assert_eq!(statuses, ["status", "missing", "missing", "failed", "done"]);
}

#[test]
#[cfg(unix)]
fn the_slurm_scripts_merge_to_the_local_table() {
    let sandbox = with_config();
    sandbox.expect(0, &format!("{GRID} --out local"));
    let awkward = "it's $(here) %j";
    sandbox.expect(0, &format!("{GRID} --out \"{}\" --slurm=3", awkward.replace('$', "\\$")));
    let script = |name: &str, task: &str| {
        let mut shell = Command::new("sh");
        shell
            .arg(sandbox.path(awkward).join(name))
            .env("SLURM_ARRAY_TASK_ID", task)
            .env("CUDA_VISIBLE_DEVICES", "");
        shell.output().unwrap()
    };
    checked(0, script("array.sbatch", "2"));
    assert_mentions(&checked(1, script("collect.sbatch", "")).1, "3 runs left no result");
    for (name, task) in [("array.sbatch", "1"), ("array.sbatch", "3"), ("collect.sbatch", "")] {
        checked(0, script(name, task));
    }
    for table in ["runs.csv", "summary.csv"] {
        assert_same_up_to_rounding(
            &sandbox.read(&format!("{awkward}/{table}")),
            &sandbox.read(&format!("local/{table}")),
        );
    }
}

#[test]
#[cfg(unix)]
fn a_stopped_sweep_stops_its_runs_and_continues() {
    use super::interruption::{signal, started};
    let sandbox = with_config();
    let line = "sweep study.toml --seeds 2 --set training.iterations=1500 --set output.checkpoint_interval=0.001";
    let child = started(&sandbox, line, "runs/study-sweep/runs/seed-1/checkpoint.bin");
    signal(&child, nix::sys::signal::SIGTERM);
    assert_mentions(&checked(130, child.wait_with_output().unwrap()).1, "sweep study.toml");
    assert!(!sandbox.path("runs/study-sweep/runs/seed-1/result.json").exists());
    assert_mentions(&sandbox.expect(0, line).0, "2 of 2 runs succeeded");
}

#[track_caller]
fn assert_same_up_to_rounding(first: &str, second: &str) {
    let [first, second] = [first, second].map(|text| Vec::from_iter(text.split([',', '\n'])));
    assert_eq!(first.len(), second.len());
    for (a, b) in first.into_iter().zip(second) {
        match (a.parse::<f64>(), b.parse::<f64>()) {
            (Ok(a), Ok(b)) => assert!((a - b).abs() < 1e-4 * (1.0 + a.abs()), "{a} is not {b}"),
            _ => assert_eq!(a, b),
        }
    }
}

#[test]
fn a_run_in_a_batch_gives_what_it_gives_alone() {
    let sandbox = with_config();
    for varied in [
        "dynamics.alpha=0.1,0.5 --vary dynamics.time=1,2 --vary training.learning_rate=0.01,0.05 --seeds 2",
        "training.penalties=1,9 --vary problem.degree_sum=6,12 --vary dynamics.link_noise=0,0.3 --method du-em",
        "problem.kind=a,b --vary problem.asymmetric=false,true --threads 2",
    ] {
        let line = format!("sweep study.toml --force --jobs 1 --vary {varied}")
            .replace("--method ", "--set problem.method=");
        let (_, err) = sandbox.expect(0, &format!("{line} --out batch"));
        assert!(!err.contains("one by one"), "{err}");
        sandbox.expect(0, &format!("{line} --out alone --together 1"));
        assert_same_up_to_rounding(
            &sandbox.read("batch/runs.csv"),
            &sandbox.read("alone/runs.csv"),
        );
    }
}

#[test]
fn a_run_that_diverges_harms_no_other_and_is_marked() {
    let sandbox = with_config();
    let line = "sweep study.toml --jobs 1 --vary training.learning_rate=0.01,1e4 --set output.figures=loss";
    assert_mentions(&sandbox.expect(3, line).0, "diverged");
    let alone = sandbox.json("run study.toml --set training.learning_rate=0.01");
    let together = sandbox.result("runs/study-sweep/runs/training.learning_rate-0.01_seed-1");
    assert_between(
        field(&together, "optimized", "mse") / field(&alone, "optimized", "mse"),
        0.9999,
        1.0001,
    );
    assert_mentions(&sandbox.read("runs/study-sweep/plots/sweep.svg"), "diverged");
    assert_mentions(&sandbox.read("runs/study-sweep/plots/loss.svg"), "learning rate = 0.01");
}

#[test]
#[cfg(unix)]
fn a_stopped_batch_continues_as_if_unbroken() {
    use super::interruption::{signal, started};

    let sandbox = with_config();
    let line = "sweep study.toml --seeds 2 --jobs 1 --set training.iterations=1500 --set output.checkpoint_interval=0.001";
    let child = started(&sandbox, line, "runs/study-sweep/runs/seed-2/checkpoint.bin");
    signal(&child, nix::sys::signal::SIGTERM);
    checked(130, child.wait_with_output().unwrap());
    sandbox.expect(0, line);
    sandbox.expect(0, &format!("{line} --out unbroken"));
    assert_eq!(sandbox.read("runs/study-sweep/runs.csv"), sandbox.read("unbroken/runs.csv"));
}

#[test]
fn a_key_without_effect_gets_a_warning_and_no_winner() {
    let sandbox = with_config();
    let (out, err) =
        sandbox.expect(0, "sweep study.toml --vary simulation.samples=10,20 --set task=optimize");
    assert_mentions(&err, "`simulation.samples` has no effect");
    assert!(!out.contains("is least"), "{out}");

    let two = "sweep study.toml --vary training.learning_rate=log:0.01:0.04:2 --vary training.batch=5,9 --out two";
    let (out, err) = sandbox.expect(0, &format!("{two} --set problem.compare=optimum"));
    assert!(!err.contains("no effect"), "{err}");
    ["is least", "gain", "original", "optimum"].iter().for_each(|word| assert_mentions(&out, word));
    assert!(sandbox.path("two/plots/heatmap.png").exists());
    assert_mentions(&sandbox.read("two/table.tex"), "learning rate &");
}

#[test]
fn a_type_of_gpu_reaches_the_script_and_nothing_else_does() {
    let sandbox = with_config();
    sandbox.expect(0, "sweep study.toml --slurm --gres gpu:a100:1 --out s");
    let script = sandbox.read("s/array.sbatch");
    assert!(script.contains("#SBATCH --gres=gpu:a100:1\n") && script.contains("--device cuda"));
    assert_mentions(
        &sandbox.expect(2, "sweep study.toml --slurm --gres 'a\nb' --out s").1,
        "gpu:a100:1",
    );
}

#[test]
fn under_a_variant_the_papers_optimum_stands_beside_each_result() {
    let sandbox = Sandbox::new();
    sandbox
        .write("noisy.toml", "graph.source = 'karate'\ndynamics.alpha = 0\noutput.figures = []\n");
    let (out, _) =
        sandbox.expect(0, "sweep noisy.toml --vary dynamics.link_noise=0.1,0.14 --out all");
    // The paper's optimum has the MSE 0.829694 at a link noise of 0.14.
    for text in [out, sandbox.read("all/runs.csv"), sandbox.read("all/sweep.csv")] {
        assert_mentions(&text, "paper-optimum");
        assert_mentions(&text, "0.829");
    }
}
