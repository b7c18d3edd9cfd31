#![cfg(unix)]

use std::process::{Child, Stdio};

use nix::sys::signal::{Signal, kill};

use super::*;

const TRAINING: &str = "--set training.iterations=1500 --set training.rounding=project --set output.figures=[] \
                        --set output.checkpoint_interval=0.001";

/// Starts `line` and waits until it has written `file`.
pub(super) fn started(sandbox: &Sandbox, line: &str, file: &str) -> Child {
    let mut child =
        sandbox.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let deadline = std::time::Instant::now() + std::time::Duration::from_secs(120);
    while !sandbox.path(file).exists() {
        if std::time::Instant::now() > deadline {
            child.kill().unwrap();
        }
        assert!(
            child.try_wait().unwrap().is_none(),
            "it ended or ran out of time without writing {file}"
        );
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child
}

pub(super) fn signal(child: &Child, signal: Signal) {
    kill(nix::unistd::Pid::from_raw(child.id() as i32), signal).unwrap();
}

#[test]
fn a_stopped_training_resumes_to_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("run house --out whole {TRAINING}"));
    for stop in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL] {
        let child = started(
            &sandbox,
            &format!("run house --out {stop} {TRAINING}"),
            &format!("{stop}/checkpoint.bin"),
        );
        signal(&child, stop);
        let output = child.wait_with_output().unwrap();
        if stop != Signal::SIGKILL {
            assert_mentions(&checked(130, output).1, &format!("resume {stop}"));
        }
        assert_mentions(&sandbox.expect(2, &format!("plot {stop}")).1, "resume");
        let (first, _) = sandbox.expect(0, &format!("resume {stop}"));
        for file in ["weights-optimized-12.csv", "weights-optimized-24.csv"] {
            assert_eq!(
                sandbox.read(&format!("{stop}/{file}")),
                sandbox.read(&format!("whole/{file}"))
            );
        }
        assert_eq!(sandbox.expect(0, &format!("resume {stop}")).0, first);
    }
}

#[test]
fn a_stopped_solve_keeps_its_best_weights_and_its_folder_to_itself() {
    let sandbox = Sandbox::new();
    let line =
        format!("optimize ba:250,3 --out run --set output.checkpoint_interval=0.001 {PLAIN}");
    let child = started(&sandbox, &line, "run/weights-so-far.csv");
    signal(&child, Signal::SIGSTOP);
    for rival in ["resume run", "analyze house --out run --force"] {
        assert_mentions(&sandbox.expect(2, rival).1, "another process");
    }
    signal(&child, Signal::SIGTERM);
    signal(&child, Signal::SIGCONT);
    checked(130, child.wait_with_output().unwrap());
    let interim = sandbox.json("analyze run/weights-so-far.csv");
    assert_between(field(&interim, "original", "degree_sum"), 1482.0 - 1e-6, 1482.0 + 1e-6);
    assert!(
        field(&sandbox.json("resume run"), "optimized", "mse") < field(&interim, "original", "mse")
    );
    assert!(!sandbox.path("run/weights-so-far.csv").exists());
}
