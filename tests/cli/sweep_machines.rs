//! Sweeps on real machines: files that change, processes that are killed, and Slurm.

use super::*;

const ANALYSIS: &str = "task = 'analyze'\ngraph.source = 'house'\noutput.figures = []\n";
const TRAINING: &str = "graph.source = 'house'\noutput.figures = []\n[training]\niterations = 30\nrounding = 'project'\n";

#[test]
fn a_varied_file_that_has_changed_is_refused_and_a_part_runs_from_the_copy() {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", ANALYSIS);
    sandbox.write("net.csv", "a,b,1\nb,c,2\nc,d,1\nd,a,1\n");
    let line = "sweep study.toml --vary graph.source=net.csv,karate --seeds 2 --out all";
    sandbox.expect(0, &format!("{line} --shard 1/2"));
    sandbox.write("net.csv", "a,b,1\nb,c,2\nc,d,1\nd,e,1\n");
    assert_mentions(&sandbox.expect(2, line).1, "net.csv has changed");
    assert_mentions(&sandbox.expect(0, &format!("{line} --shard 2/2")).1, "runs from its copy");

    fs::remove_file(sandbox.path("net.csv")).unwrap();
    sandbox.expect(0, &line.replace("--seeds 2", "--seeds 3"));
    let table = sandbox.read("all/runs.csv");
    assert_eq!(table.lines().filter(|row| row.ends_with(",4,4,cpu")).count(), 3, "{table}");

    sandbox.write("net.csv", "a,b,1\nb,c,2\nc,d,1\nd,e,1\n");
    sandbox.expect(0, &format!("{line} --force"));
    assert_mentions(&sandbox.read("all/runs.csv"), ",5,4,cpu");
}

/// Takes out of sweep.json what earlier releases did not write.
fn as_of_earlier_release(sandbox: &Sandbox) {
    let mut record: Value = serde_json::from_str(&sandbox.read("all/sweep.json")).unwrap();
    let is_new = |key: &str| ["inputs", "device", "automatic_penalties"].contains(&key);
    record.as_object_mut().unwrap().retain(|key, _| !is_new(key));
    sandbox.write("all/sweep.json", &record.to_string());
}

#[test]
fn a_sweep_of_an_earlier_release_keeps_its_files_and_its_penalties() {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", TRAINING);
    sandbox.write("net.csv", "a,b,1\nb,c,2\nc,d,1\nd,a,1\n");
    let line = "sweep study.toml --vary graph.source=net.csv,house --out all";
    sandbox.expect(0, line);
    as_of_earlier_release(&sandbox);
    sandbox.expect(0, &format!("{line} --seeds 2"));
    let config =
        |seed| sandbox.read(&format!("all/runs/graph.source-house_seed-{seed}/config.toml"));
    assert!(config(1).contains("\"auto\"") && !config(2).contains("\"auto\""));

    as_of_earlier_release(&sandbox);
    sandbox.write("net.csv", "a,b,1\nb,c,2\nc,d,1\nd,e,1\n");
    assert_mentions(&sandbox.expect(2, &format!("{line} --seeds 3")).1, "net.csv has changed");
}

#[test]
#[cfg(unix)]
fn the_workers_end_with_a_sweep_that_is_killed_and_are_waited_for_by_one_that_is_stopped() {
    use super::interruption::{signal, started};
    use nix::sys::signal::{SIGKILL, SIGTERM};
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", TRAINING);
    let line = "sweep study.toml --seeds 8 --jobs 1 --set training.iterations=1000 --out all";
    let mut child = started(
        &sandbox,
        &format!("{line} --set output.checkpoint_interval=0.001"),
        "all/runs/seed-8/checkpoint.bin",
    );
    signal(&child, SIGKILL);
    child.wait().unwrap();
    let (out, _) = sandbox.expect(0, &format!("{line} --set output.checkpoint_interval=0.001"));
    assert_mentions(&out, "8 of 8 runs succeeded");

    let line = "sweep study.toml --seeds 32 --jobs 1 --set training.iterations=100000 --set output.checkpoint_interval=1 --out long";
    let mut child = started(&sandbox, line, "long/runs/seed-1/checkpoint.bin");
    signal(&child, SIGTERM);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    for seed in 1..=32 {
        assert!(sandbox.path(&format!("long/runs/seed-{seed}/checkpoint.bin")).exists());
        assert!(
            fs::File::open(sandbox.path(&format!("long/runs/seed-{seed}/.lock")))
                .unwrap()
                .try_lock()
                .is_ok()
        );
    }
}

#[test]
fn a_task_books_what_it_uses() {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", TRAINING);
    let line = "sweep study.toml --seeds 40 --slurm --out all";
    for (flags, tasks, resources, device) in [
        ("", 40, "", "--device auto"),
        ("--device CUDA", 1, "gpu:1", "--device cuda --jobs 1"),
        ("--device cuda --together 16", 3, "gpu:1", "--device cuda --jobs 1"),
        ("--gres lscratch:10", 40, "lscratch:10", "--device auto"),
        ("--gres lscratch:10 --device cuda", 1, "lscratch:10,gpu:1", "--device cuda --jobs 1"),
        ("--gres gpu:a100:2", 1, "gpu:a100:2", "--device cuda:0,cuda:1 --jobs 2"),
    ] {
        let (out, _) = sandbox.expect(0, &format!("{line} {flags}"));
        let script = sandbox.read("all/array.sbatch");
        assert_mentions(&script, &format!("--array=1-{tasks}\n"));
        assert_mentions(&script, device);
        let booked = script.lines().find_map(|line| line.strip_prefix("#SBATCH --gres="));
        assert_eq!(booked.unwrap_or_default(), resources);
        assert_eq!(out.contains("-- --partition="), resources.contains("gpu"));
    }
    assert_mentions(
        &sandbox.expect(2, &format!("{line} --device gpu")).1,
        "auto, cpu, cuda or cuda:N",
    );
    assert_mentions(&sandbox.expect(2, &format!("{line} --device cpu --gres gpu:1")).1, "idle");
}
