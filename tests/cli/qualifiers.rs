//! Every result says what it is: for which weights, starts, nodes and quantities it holds.

use std::io::Write;
use std::process::Stdio;

use super::*;

const RECORD: &str = "--delivery-column pdr --time-column time";

/// A record of a complete network on a, b, c and d. `pdr` gives `None` for a row that is absent.
fn record(sweeps: usize, pdr: impl Fn(usize, char, char) -> Option<f64>) -> String {
    let mut text = "time,from,to,pdr\n".to_owned();
    for sweep in 0..sweeps {
        for (u, v) in
            ('a'..='d').flat_map(|u| ('a'..='d').map(move |v| (u, v))).filter(|(u, v)| u != v)
        {
            text.extend(
                pdr(sweep, u, v).map(|pdr| format!("2024-05-13T{sweep:02}:00:00,{u},{v},{pdr}\n")),
            );
        }
    }
    text
}

fn trial(result: &Value, weighting: &str, name: &str) -> Value {
    result["weightings"][weighting]["robustness"][name].clone()
}

#[test]
fn a_bound_names_its_weights() {
    let (out, _) = Sandbox::new().expect(0, &format!("optimize house --problem a {PLAIN}"));
    assert_mentions(&out, "no weights ≥ 0 on this budget get below");
}

#[test]
fn perfect_links_keep_the_noise_of_the_nodes() {
    let sandbox = Sandbox::new();
    let lossy = sandbox
        .json(&format!("optimize house --rounds 10 --alpha 0.3 --loss 0.1 --out run {PLAIN}"));
    let closed_form = sandbox.json("analyze run/weights-optimized.csv --rounds 10 --alpha 0.3");
    let expected = field(&closed_form, "original", "mse");
    let found = trial(&lossy, "optimized", "on_perfect_links")["mse"].as_f64().unwrap();
    assert_between(found, expected - 1e-9, expected + 1e-9);
    assert_between(found, 1.32, 1.335);
}

#[test]
fn a_simulation_from_given_values_reports_their_error() {
    let result = Sandbox::new().json(&format!("simulate house --initial [5,0,0,0,0] {PLAIN}"));
    assert_between(field(&result, "original", "mse"), 0.28015, 0.28025);
    assert_eq!(result["weightings"]["original"]["has_given_start"], true);
}

#[test]
fn the_last_sweep_is_replayed_for_as_long_as_the_first() {
    let sandbox = Sandbox::new();
    sandbox.write("both.csv", &record(2, |sweep, _, _| Some([0.9, 0.1][sweep])));
    let result = sandbox.json(&format!("analyze both.csv {RECORD} --rounds 3"));
    let exact = |loss| {
        field(
            &sandbox.json(&format!("analyze complete:4 --rounds 3 --loss {loss}")),
            "metropolis",
            "mse",
        )
    };
    let expected = f64::midpoint(exact(0.1), exact(0.9));
    let replayed = trial(&result, "metropolis", "replayed")["mse"].as_f64().unwrap();
    assert_between(replayed, 0.96 * expected, 1.04 * expected);
}

#[test]
fn a_node_is_left_out_of_a_replay_until_its_first_row() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "late.csv",
        &record(4, |sweep, u, v| (sweep >= 2 || (u != 'd' && v != 'd')).then_some(1.0)),
    );
    let line = format!("analyze late.csv {RECORD} --rounds 1");
    let (out, err) = sandbox.expect(0, &line);
    assert_mentions(&err, "`d` has no row before");
    assert_mentions(&err, "for 50% of the record");
    assert_mentions(&out, "(partial)");
    // Four nodes agree in one round. Three, with the same weights of 1/4, keep 2·(1/4)².
    let replayed = trial(&sandbox.json(&line), "metropolis", "replayed");
    assert_between(replayed["mse"].as_f64().unwrap(), 0.06, 0.065);
    assert_eq!(replayed["fewest_nodes"], 3);
}

#[test]
fn a_trackers_weights_are_known_however_they_come() {
    let sandbox = Sandbox::new();
    let text =
        "patience,weight,source,target,relaxation\n16,1,a,b,0.5\n16,2,b,c,0.5\n16,1,c,a,0.5\n";
    sandbox.write("swapped.csv", text);
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    fs::write(sandbox.path("packed.csv.gz"), packer.finish().unwrap()).unwrap();

    let expected =
        field(&sandbox.json("analyze swapped.csv --protocol tracker"), "original", "lag");
    for file in ["swapped.csv", "packed.csv.gz"] {
        assert_eq!(field(&sandbox.json(&format!("analyze {file}")), "original", "lag"), expected);
    }
    let mut piped = sandbox.command("analyze -");
    let mut child = piped.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let (out, _) = checked(0, child.wait_with_output().unwrap());
    assert_mentions(&out, "The original weights have a lag of");
    assert_mentions(&out, "The packet is for one quantity");
}

#[test]
fn an_exported_matrix_has_no_way_back_on_one_way_links() {
    let sandbox = Sandbox::new();
    sandbox.write("ring.csv", "source,target\n1,2\n2,3\n3,1\n");
    sandbox.expect(
        0,
        &format!("analyze ring.csv --directed --rounds 2 --export mixing-csv --out run {PLAIN}"),
    );
    let matrix = sandbox.read("run/weights-metropolis.mixing.csv");
    let cells = matrix.lines().skip(1).flat_map(|row| row.split(',').skip(1));
    assert_eq!(cells.filter(|cell| *cell == "0").count(), 3, "{matrix}");
}

#[test]
fn trials_that_the_time_limit_ends_are_said_to_be_missing() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "faint.csv",
        "from,to,pdr\na,b,0.9\nb,a,0.9\nb,c,0.9\nc,b,0.9\na,z,0.0001\nz,a,0.0001\n",
    );
    let line =
        "analyze faint.csv --delivery-column pdr --protocol tracker --set exact.time_limit=0.1";
    assert_mentions(&sandbox.expect(0, line).1, "the time limit ended its trials");
}
