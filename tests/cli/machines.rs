//! The choices that depend on the machine, against mocks of its tools.
#![cfg(target_os = "linux")]

use std::os::unix::fs::PermissionsExt;

use super::*;

impl Sandbox {
    fn mock(&self, tool: &str, script: &str) {
        self.write(&format!("bin/{tool}"), &format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(self.path(&format!("bin/{tool}")), fs::Permissions::from_mode(0o755))
            .unwrap();
    }

    fn mock_gpu(&self, driver: &str, capability: &str) {
        let cases = format!(
            "*name) echo Tesla;; *version) echo {driver};; *cap) printf '{capability}\\n';; *total) echo 16384;;"
        );
        self.mock("nvidia-smi", &format!("case $1 in {cases} esac"));
    }

    /// Runs `command` with the mocks first on its path, and no libtorch named.
    fn with_mocks(&self, mut command: Command) -> Output {
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        command
            .env("PATH", path)
            .env("XDG_CACHE_HOME", self.path("cache"))
            .current_dir(self.path(""));
        ["LIBTORCH", "LIBTORCH_USE_PYTORCH", "CUDA", "PYTHON"]
            .iter()
            .fold(&mut command, Command::env_remove)
            .output()
            .unwrap()
    }

    fn shell(&self, status: i32, line: &str) -> (String, String) {
        let mut shell = Command::new("sh");
        shell.args(["-c", line]);
        checked(status, self.with_mocks(shell))
    }
}

/// The scripts, with every libtorch already in the cache.
fn checkout() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts"), "scripts");
    for set in ["2.15.0-cpu", "2.15.0-cuda", "2.10.0-cuda"] {
        sandbox.write(&format!("cache/noisy-consensus/torch-{set}/torch/lib/empty"), "");
    }
    sandbox
}

#[test]
#[cfg(target_arch = "x86_64")]
fn make_takes_the_newest_libtorch_that_will_run() {
    let sandbox = checkout();
    for (driver, capability, choice, set, reason) in [
        ("580.65.06", "9.0", "", "2.15.0-cuda", "newest"),
        ("550.54.15", "8.0", "", "2.10.0-cuda", "needs 580"),
        ("580.65.06", "7.0", "", "2.10.0-cuda", "needs compute capability 7.5"),
        ("580.65.06", "6.1\\n12.0", "", "2.15.0-cuda", "newest"),
        ("580.65.06", "6.0", "", "2.15.0-cpu", "capability 6.0"),
        ("470.82.01", "", "", "2.15.0-cpu", "needs 525"),
        ("550.54.15", "8.0", "CUDA=1", "2.10.0-cuda", "needs 580"),
        ("", "", "", "2.10.0-cuda", ""),
        ("550.54.15", "8.0", "CUDA=13", "2.15.0-cuda", ""),
        ("550.54.15", "8.0", "", "2.15.0-cuda", ""),
        ("580.65.06", "9.0", "CUDA=12", "2.10.0-cuda", ""),
        ("580.65.06", "9.0", "", "2.10.0-cuda", ""),
        ("", "", "CUDA=auto", "2.15.0-cpu", ""),
    ] {
        sandbox.mock_gpu(driver, capability);
        assert_mentions(
            &sandbox.shell(0, &format!("{choice} sh scripts/provide-libtorch")).1,
            reason,
        );
        assert_mentions(&sandbox.read(".cargo/config.toml"), set);
    }
}

#[test]
fn another_release_of_libtorch_gets_one_line() {
    let sandbox = checkout();
    sandbox.write("own/lib/empty", "");
    for (minor, patch, status) in [(10, 0, 0), (11, 0, 0), (13, 1, 0), (12, 0, 1), (1, 0, 1)] {
        let parts = [("MAJOR", 2), ("MINOR", minor), ("PATCH", patch)];
        let header = parts.map(|(part, number)| format!("#define TORCH_VERSION_{part} {number}\n"));
        sandbox.write("own/include/torch/headeronly/version.h", &header.concat());
        let (_, err) = sandbox.shell(status, "LIBTORCH=$PWD/own sh scripts/provide-libtorch");
        assert_eq!(
            err.lines().filter(|line| line.contains(&format!("is libtorch 2.{minor}.0"))).count(),
            status as usize
        );
    }
    assert_eq!(sandbox.read(".cargo/libtorch-version"), "2.13.1\n");
    assert_mentions(&sandbox.read(".cargo/config.toml"), "LIBTORCH_BYPASS_VERSION_CHECK");
}

#[test]
fn doctor_shows_its_facts_although_the_trial_fails() {
    let sandbox = Sandbox::new();
    sandbox.mock_gpu("550.54.15", "6.0");
    let (out, err) = checked(2, sandbox.with_mocks(sandbox.command("doctor --device cuda")));
    assert_mentions(&out, "Tesla, driver 550.54.15, compute capability 6.0, 17.2 GB");
    assert_mentions(&err, "libtorch 2.10 for CUDA 12.6");
}

#[test]
fn the_collecting_job_gets_only_its_own_arguments() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "sweep house --out sweep --slurm");
    sandbox.mock("sbatch", "printf '[%s]' \"$@\" >>../calls; echo >>../calls; echo '7;cluster'");
    sandbox.shell(0, "sh sweep/submit.sh --gres gpu:1 -A 'my lab' --array=1-2 --cluster=x --partition=gpu -- --partition=cpu");
    assert_eq!(
        sandbox.read("calls"),
        "[--parsable][--gres][gpu:1][-A][my lab][--array=1-2][--cluster=x][--partition=gpu][array.sbatch]\n\
         [--dependency=afterany:7][-A][my lab][--cluster=x][--partition=gpu][--partition=cpu][collect.sbatch]\n"
    );
}
