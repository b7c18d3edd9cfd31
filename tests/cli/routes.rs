//! The route of a run, the settings that reach it, and what it says before long work.

use super::*;

#[test]
fn the_route_is_recorded_and_a_recorded_one_is_taken() {
    let sandbox = Sandbox::new();
    let run = sandbox.json(&format!("optimize grid:13,13 --out run {PLAIN}"));
    assert_eq!(run["route"]["solver"], "sparse");
    let config = sandbox.read("run/config.toml");
    assert_mentions(&config, "[route]\nsolver = \"sparse\"\nanalysis = \"dense\"");

    sandbox.write("other.toml", &config.replace("solver = \"sparse\"", "solver = \"dense\""));
    assert_eq!(sandbox.json("run other.toml")["weightings"]["optimized"]["algebra"], "dense");
    // A route that cannot serve a changed problem gives way.
    let changed = sandbox
        .json("run run/config.toml --set problem.objective=connectivity --set exact.gap=0.1");
    assert_eq!(changed["route"]["solver"], "dense");
}

#[test]
fn a_key_that_is_given_twice_gets_a_notice() {
    let sandbox = Sandbox::new();
    let run = sandbox.json("analyze house --alpha 0.1 --set dynamics.alpha=0.2");
    assert_eq!(run["dynamics"]["alpha"], 0.2);
    assert_mentions(run["notices"][0].as_str().unwrap(), "`dynamics.alpha` is given twice");
    assert_eq!(sandbox.expect(0, "analyze house --alpha 0.2 --set dynamics.alpha=0.2").1, "");
}

#[test]
#[cfg(unix)]
fn long_work_is_announced_with_a_quicker_choice() {
    let err = first_notice("--gap 1e-5");
    assert_mentions(&err, "estimated to take about");
    assert_mentions(&err, "--method du-em trains good weights, and gives up the proof");
    assert_mentions(&first_notice("--seed 1"), "to a gap of 0.01; --gap 1e-5 goes on");
}

#[cfg(unix)]
fn first_notice(flags: &str) -> String {
    let sandbox = Sandbox::new();
    let line = format!("optimize ba:7000,3 --threads 1 --out run --time-limit 60 {flags}");
    let mut err = String::new();
    let mut child = interruption::started(&sandbox, &line, "run/config.toml");
    // Without a notice, the time limit ends this wait.
    std::io::BufRead::read_line(
        &mut std::io::BufReader::new(child.stderr.as_mut().unwrap()),
        &mut err,
    )
    .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    err
}
