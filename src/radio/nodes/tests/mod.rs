//! The exported C, compiled and run. `Protocol::EVERY` drives these tests.

mod boards;
mod in_rounds;
mod tracking;

use std::fs;
use std::process::Command;

use super::*;
use crate::testing::*;
use crate::{Graph, Links};

const ROUNDS: usize = 9;
const NAMES: [&str; 5] =
    ["say \"hi\" \\", "*/ what??/", "/* begin links */", "Ünï 节点 1", "%s #if 0"];
const STRICT: &str = "-Wall -Wextra -pedantic -Werror -O2";
const PROGRAMS: [(&str, &str); 5] = [
    ("dice.h", include_str!("dice.h")),
    ("rounds.c", include_str!("rounds.c")),
    ("clocks.c", include_str!("clocks.c")),
    ("field.c", include_str!("field.c")),
    ("board.c", include_str!("board.c")),
];

/// A folder with the header of some weights, and the tests' programs.
struct Workshop {
    weights: Weights,
    header: &'static str,
    folder: tempfile::TempDir,
}

impl Workshop {
    fn new(weights: Weights, quantities: usize) -> Self {
        let purpose =
            Purpose { title: NAMES.concat(), rounds: ROUNDS, quantities, ..Purpose::default() };
        let text = header(&weights, &purpose).unwrap();
        let header = file_name(weights.protocol().facts().regime);
        let workshop = Self { weights, header, folder: tempfile::tempdir().unwrap() };
        workshop.write(header, &text);
        PROGRAMS.iter().for_each(|(name, text)| workshop.write(name, text));
        workshop
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }

    /// All that a line of the shell prints, or that as an error. It has a minute.
    fn attempt(&self, line: &str) -> Result<String, String> {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &format!("ulimit -t 60; exec 2>&1; {line}")])
            .current_dir(self.folder.path());
        let output = shell.output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        if output.status.success() { Ok(printed) } else { Err(printed) }
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        self.attempt(line).unwrap_or_else(|printed| panic!("{line}\n{printed}"))
    }

    #[track_caller]
    fn numbers(&self, line: &str) -> Vec<f64> {
        self.run(line).split_whitespace().map(|word| word.parse().unwrap()).collect()
    }
}

fn network() -> Graph {
    let house = graph("house");
    Graph::from_edges(house.edges().map(|(u, v, weight)| (NAMES[u], NAMES[v], weight))).unwrap()
}

/// Each of these protocols' weights, fixed and scheduled.
fn workshops(protocols: &[Protocol]) -> Vec<Workshop> {
    let graph = network();
    let mut workshops = Vec::new();
    for &protocol in protocols {
        let lengths: &[usize] =
            if protocol.ensure_takes_schedule().is_ok() { &[1, ROUNDS] } else { &[1] };
        for &rows in lengths {
            workshops.push(Workshop::new(
                uneven_weights(protocol, &graph, &uneven_links(&graph), rows),
                1,
            ));
        }
    }
    workshops
}

#[test]
fn a_header_compiles_without_a_warning_as_c_and_cpp_and_for_microcontrollers() {
    let mut compilers = vec!["cc -x c -std=c99", "c++ -x c++ -std=c++11"];
    if boards::is_installed("arm-none-eabi-gcc") {
        compilers.push("arm-none-eabi-gcc -x c -std=c99 -mcpu=cortex-m4 -mthumb");
    }
    if boards::is_installed("avr-gcc") {
        compilers.extend([
            "avr-gcc -x c -std=c99 -mmcu=atmega328p",
            "avr-g++ -x c++ -std=c++11 -mmcu=atmega328p",
        ]);
    }
    for workshop in workshops(Protocol::EVERY) {
        workshop.write("use.c", &format!("#include \"{}\"\n", workshop.header));
        for compiler in &compilers {
            for macros in ["", "-DNC_ONLY_NODE=3 -DNC_CENTRE=-20.5"] {
                assert_eq!(workshop.run(&format!("{compiler} {STRICT} {macros} -c use.c")), "");
            }
        }
    }
}

#[test]
fn the_templates_compile_as_they_stand() {
    let workshop = &workshops(&[Protocol::PLAIN])[0];
    for name in ["node.h", "tracker.h"] {
        let template = crate::base::wording::shell_word(format!(
            "{}/src/radio/nodes/c/{name}",
            env!("CARGO_MANIFEST_DIR")
        ));
        assert_eq!(
            workshop.run(&format!("cc {STRICT} -std=c99 -fsyntax-only -x c {template}")),
            ""
        );
    }
}
