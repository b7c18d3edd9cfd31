//! The program from the outside, through its binary.

mod bad_input;
mod commands;
mod experiments;
mod field;
mod figures;
mod interruption;
mod leaders;
mod machines;
mod manual;
mod outputs;
mod papers;
mod protocols;
mod qualifiers;
mod readings;
mod rounds;
mod routes;
mod select;
mod stored_runs;
mod sweep_machines;
mod sweeps;
mod tables;
mod tracker;
mod training;
mod variants;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// A folder of its own, in which the program runs without any help from the environment.
struct Sandbox(tempfile::TempDir);

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn result(&self, run: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{run}/result.json"))).unwrap()
    }

    /// `line` is split as a shell would.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_noisy-consensus"));
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        command.env_remove("LD_LIBRARY_PATH").env("CUDA_VISIBLE_DEVICES", "");
        command
    }

    /// Standard output and standard error of a command that must exit with `status`.
    #[track_caller]
    fn expect(&self, status: i32, line: &str) -> (String, String) {
        checked(status, self.command(line).output().unwrap())
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("{line} --json")).0).unwrap()
    }

    fn copy_in(&self, source: &Path, name: &str) {
        fs::create_dir_all(self.path(name)).unwrap();
        for entry in fs::read_dir(source).unwrap().map(Result::unwrap) {
            let inner = format!("{name}/{}", entry.file_name().to_str().unwrap());
            if entry.path().is_dir() {
                self.copy_in(&entry.path(), &inner);
            } else {
                fs::copy(entry.path(), self.path(&inner)).unwrap();
            }
        }
    }
}

#[track_caller]
fn checked(status: i32, output: Output) -> (String, String) {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{out}\n{err}");
    (out, err)
}

fn field(result: &Value, weighting: &str, name: &str) -> f64 {
    result["weightings"][weighting][name]
        .as_f64()
        .unwrap_or_else(|| panic!("no {weighting}.{name}"))
}

#[track_caller]
fn assert_between(value: f64, low: f64, high: f64) {
    assert!((low..=high).contains(&value), "{value} is not between {low} and {high}");
}

#[track_caller]
fn assert_mentions(text: &str, words: &str) {
    assert!(text.contains(words), "`{words}` is not in:\n{text}");
}

/// For tests that do not look at the figures, which take most of a short run's time.
const PLAIN: &str = "--set output.figures=[]";
