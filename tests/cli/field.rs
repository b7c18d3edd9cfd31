//! Weights on links as they really were: records, other measurements, deaths and verdicts.

use super::*;

const ORCHARD: &str = include_str!("../../examples/orchard-links.csv");

/// The orchard's `admm` weights in `run`, for 10 rounds.
fn with_orchard_run() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("links.csv", ORCHARD);
    sandbox.expect(
        0,
        &format!(
            "optimize links.csv --rounds 10 --delivery-column pdr --protocol admm --out run {PLAIN}"
        ),
    );
    sandbox
}

fn without(text: &str, is_gone: impl Fn(&str) -> bool) -> String {
    Vec::from_iter(text.lines().filter(|line| !is_gone(line))).join("\n")
}

#[test]
fn a_dead_link_keeps_its_weight_in_both_ways_to_state_it() {
    let sandbox = with_orchard_run();
    let worst =
        sandbox.result("run")["weightings"]["optimized"]["robustness"]["one_link_dead"].clone();
    let [u, v] = [0, 1].map(|end| worst["link"][end].as_str().unwrap().to_owned());
    let is_it = |line: &str| {
        line.starts_with(&format!("{u},{v},")) || line.starts_with(&format!("{v},{u},"))
    };
    sandbox.write("later.csv", &without(ORCHARD, is_it));
    let zeroed = |line: &str| match is_it(line) {
        true => format!("{},0\n", line.rsplit_once(',').unwrap().0),
        false => format!("{line}\n"),
    };
    sandbox.write(
        "edited.csv",
        &String::from_iter(sandbox.read("run/links-optimized.csv").lines().map(zeroed)),
    );

    for files in [
        "run/weights-optimized.csv --links later.csv --delivery-column pdr",
        "edited.csv --delivery-column delivery",
    ] {
        let evaluated = sandbox.json(&format!("analyze {files} --rounds 10"));
        assert_between(
            field(&evaluated, "original", "mse") / worst["mse"].as_f64().unwrap(),
            0.999999,
            1.000001,
        );
        assert_eq!(evaluated["weightings"]["original"]["exact_average"], false);
        assert_eq!(evaluated["graph"]["edges"], sandbox.result("run")["graph"]["edges"]);
    }
}

#[test]
fn a_node_that_is_cut_off_is_named_and_the_rest_is_evaluated() {
    let sandbox = with_orchard_run();
    let worst =
        sandbox.result("run")["weightings"]["optimized"]["robustness"]["one_node_dead"].clone();
    let node = worst["node"].as_str().unwrap();
    sandbox.write("later.csv", &without(ORCHARD, |line| line.split(',').any(|cell| cell == node)));
    let line = "run/weights-optimized.csv --links later.csv --delivery-column pdr --rounds 10";
    let (_, notes) = sandbox.expect(0, &format!("analyze {line} --out evaluated"));
    assert_mentions(&notes, &format!("cut off `{node}`"));
    let mse = field(&sandbox.result("evaluated"), "original", "mse");
    assert_between(mse / worst["mse"].as_f64().unwrap(), 0.999999, 1.000001);

    let simulated = sandbox.json(&format!("simulate {line} --samples 20000 {PLAIN}"));
    assert_between(simulated["simulations"][0]["mse"].as_f64().unwrap() / mse, 0.95, 1.05);
    // The folder holds both files.
    fs::remove_file(sandbox.path("later.csv")).unwrap();
    assert_eq!(
        field(&sandbox.json(&format!("run evaluated/config.toml {PLAIN}")), "original", "mse"),
        mse
    );
    assert_mentions(
        &sandbox.expect(2, &format!("optimize {line}")).1,
        "--links evaluates weights that exist",
    );
}

#[test]
fn a_prediction_that_the_record_belies_gets_the_last_word() {
    let sandbox = Sandbox::new();
    let mut trace = "{\"channels\": [11]}\ndatetime,src,dst,channel,pdr\n".to_owned();
    for (hour, u, v) in (0..8 * 16).map(|i| (i / 16, i / 4 % 4, i % 4)) {
        if u != v && (hour < 3 || v != 2) {
            trace += &format!("2020-05-01 0{hour}:0{u}:00,{u},{v},11,0.9\n");
        }
    }
    sandbox.write("deaf.k7", &trace);
    let config = "[graph]\nsource = 'deaf.k7'\nuntil = 2020-05-01T02:30:00\n[dynamics]\nrounds = 8\nprotocol = 'admm'";
    sandbox.write("deaf.toml", config);
    let (out, _) = sandbox.expect(0, "run deaf.toml --out run");
    let last = out.split("\n\nResults").next().unwrap().lines().last().unwrap();
    assert_mentions(last, "Do not rely on the predicted MSE");
    assert_mentions(last, "`2` stops hearing after 2020-05-01 02:03:00");
    assert_mentions(&sandbox.read("run/plots/replay.svg"), "trained on");
    assert_eq!(sandbox.result("run")["yardsticks"]["flooding"]["numbers_sent"], 4);
}

#[test]
fn verdicts_are_those_of_the_runs_own_links() {
    let sandbox = Sandbox::new();
    let verdicts = |line: &str| {
        let original = sandbox.json(&format!("analyze {line}"))["weightings"]["original"].clone();
        [&original["converges"], &original["exact_average"]].map(|it| it.as_bool().unwrap())
    };
    // Two nodes that swap their values for ever, unless a message is lost.
    sandbox.write("swap.csv", "source,target,weight\na,b,0.5\nb,c,0.5\nc,d,0.5\nd,a,0.5\n");
    assert_eq!(verdicts("swap.csv --rounds 20"), [false, false]);
    assert_eq!(verdicts("swap.csv --rounds 20 --loss 0.3 --loss-model link"), [true, true]);
    assert_eq!(verdicts("swap.csv --rounds 20 --loss 0.3"), [true, false]);
    // Heavy momentum is stable only while nothing is lost.
    sandbox.write("heavy.csv", "source,target,weight,momentum\na,b,0.8,0.95\nb,c,0.8,0.95\n");
    assert_eq!(verdicts("heavy.csv --rounds 20"), [true, true]);
    assert_eq!(verdicts("heavy.csv --rounds 20 --loss 0.5 --loss-model link"), [false, false]);
}

#[test]
fn an_error_below_rounding_is_shown_as_a_bound() {
    let (out, _) =
        Sandbox::new().expect(0, "analyze complete:5 --rounds 400 --loss 0.1 --protocol admm");
    assert_mentions(&out, "leave an MSE of < 1e-14");
}
