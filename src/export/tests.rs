use std::fs;
use std::path::Path;
use std::process::Command;

use super::node::Purpose;
use super::*;
use crate::testing::*;
use crate::{Graph, Protocol};

const ROUNDS: usize = 9;
const NAMES: [&str; 5] =
    ["say \"hi\" \\", "*/ what??/", "/* begin links */", "Ünï 节点 1", "%s #if 0"];
const STRICT: [&str; 5] = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-O2"];

fn network() -> Graph {
    let house = graph("house");
    Graph::from_edges(house.edges().map(|(u, v, weight)| (NAMES[u], NAMES[v], weight))).unwrap()
}

#[track_caller]
fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Calls `check` with each protocol's weights, fixed and scheduled, and a folder that holds their node.h.
fn for_each_header(check: impl Fn(&Weights, &Path)) {
    let graph = network();
    for &protocol in Protocol::ALL {
        let lengths: &[usize] =
            if protocol.ensure_takes_schedule().is_ok() { &[1, ROUNDS] } else { &[1] };
        for &rows in lengths {
            let weights = uneven_weights(protocol, &graph, &uneven_links(&graph), rows);
            let purpose = Purpose { title: NAMES.concat(), rounds: ROUNDS, lines: Vec::new() };
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join("node.h"), Export::C.render(&weights, &purpose).unwrap())
                .unwrap();
            check(&weights, folder.path());
        }
    }
}

#[test]
fn the_c_nodes_do_what_the_engine_does_and_ignore_harmful_messages() {
    let readings = [3.0, -1.0, 0.5, 2.0, 7.0];
    for_each_header(|weights, folder| {
        let (graph, links) = (weights.graph(), uneven_links(weights.graph()));
        let mut input = readings.map(|reading| format!("{reading} ")).concat();
        for (round, sender) in
            (0..ROUNDS).flat_map(|round| (0..5).map(move |sender| (round, sender)))
        {
            for (edge, ends) in graph.ends().iter().enumerate() {
                if let Some(side) = ends.iter().position(|&end| end == sender) {
                    input += if arrives(&links, round, edge, side) { "1 " } else { "0 " };
                }
            }
        }
        fs::write(folder.join("input"), input).unwrap();
        fs::write(folder.join("driver.c"), include_str!("driver.c")).unwrap();
        for (real, tolerance) in [("-DNC_REAL=double", 1e-13), ("-DNC_REAL=float", 1e-5)] {
            output(
                Command::new("cc")
                    .args(["-std=c99", real, "driver.c", "-o", "driver"])
                    .args(STRICT)
                    .current_dir(folder),
            );
            let printed = output(
                Command::new(folder.join("driver"))
                    .stdin(fs::File::open(folder.join("input")).unwrap()),
            );
            let (values, names): (Vec<&str>, Vec<&str>) =
                printed.lines().map(|line| line.split_once('\t').unwrap()).unzip();
            let values: Vec<f64> = values.iter().map(|value| value.parse().unwrap()).collect();
            assert_all_near(
                &values,
                &run_on_tensors(weights, &links, &readings, ROUNDS),
                tolerance,
            );
            assert_eq!(names, graph.names());
        }
    });
}

#[test]
fn a_header_compiles_without_a_warning_as_c_and_cpp_and_for_a_cortex_m4() {
    let mut compilers = vec!["cc -x c -std=c99", "c++ -x c++ -std=c++11"];
    match Command::new("arm-none-eabi-gcc").arg("--version").output() {
        Ok(_) => compilers.push("arm-none-eabi-gcc -x c -std=c99 -mcpu=cortex-m4 -mthumb"),
        Err(_) => eprintln!("skipped the Cortex-M4: arm-none-eabi-gcc is not installed"),
    }
    for_each_header(|_, folder| {
        for (compiler, only) in compilers
            .iter()
            .flat_map(|compiler| [(compiler, "-UNC_ONLY_NODE"), (compiler, "-DNC_ONLY_NODE=3")])
        {
            let words: Vec<&str> = compiler.split(' ').collect();
            let mut command = Command::new(words[0]);
            assert_eq!(
                output(
                    command
                        .args(&words[1..])
                        .args(STRICT)
                        .args([only, "-c", "node.h"])
                        .current_dir(folder)
                ),
                ""
            );
        }
    });
}

#[test]
fn only_node_keeps_that_nodes_row() {
    const PROGRAM: &str = "#include <stdio.h>\n#include \"node.h\"\n\
        int main(void) { nc_node node; printf(\"%d \", nc_start(&node, 1, 0)); printf(\"%d \", nc_start(&node, 3, 0));\n\
        printf(\"%d %d\", nc_neighbours(&node), nc_neighbour(&node, 0)); return 0; }\n";
    for_each_header(|weights, folder| {
        fs::write(folder.join("one.c"), PROGRAM).unwrap();
        output(
            Command::new("cc").args(["-DNC_ONLY_NODE=3", "one.c", "-o", "one"]).current_dir(folder),
        );
        let own = Vec::from_iter(weights.graph().ends().iter().filter(|ends| ends.contains(&3)));
        let expected = format!("0 1 {} {}", own.len(), own[0][0] + own[0][1] - 3);
        assert_eq!(output(&mut Command::new(folder.join("one"))), expected);
    });
}

#[test]
fn the_template_compiles_as_it_stands() {
    let template = concat!(env!("CARGO_MANIFEST_DIR"), "/src/export/node.h");
    assert_eq!(
        output(Command::new("cc").args(STRICT).args([
            "-std=c99",
            "-fsyntax-only",
            "-x",
            "c",
            template
        ])),
        ""
    );
}
