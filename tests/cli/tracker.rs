//! The tracker, from the command line.

use super::*;

const QUICK: &str = "--protocol tracker --set training.iterations=40 --set output.figures=[]";

#[test]
fn its_weights_read_back_and_are_judged_on_other_links() {
    let sandbox = Sandbox::new();
    let orchard = include_str!("../../examples/orchard-links.csv");
    sandbox.write("links.csv", orchard);
    sandbox.expect(
        0,
        &format!(
            "optimize links.csv --delivery-column pdr {QUICK} --quantities 2 --export c --out run"
        ),
    );
    let result = sandbox.result("run");
    let lag = field(&result, "optimized", "lag");
    assert_between(
        lag,
        result["yardsticks"]["flooding"]["lag"].as_f64().unwrap(),
        field(&result, "untuned", "lag"),
    );
    assert!(
        sandbox
            .read("run/weights-optimized.csv")
            .starts_with("source,target,weight,relaxation,patience\n")
    );
    let bytes = field(&result, "optimized", "packet_bytes");
    assert_mentions(&sandbox.read("run/tracker.h"), &format!("#define NC_PACKET_BYTES {bytes}\n"));
    assert_mentions(&sandbox.read("run/report.html"), "<pre>tracker.h</pre>");
    assert_mentions(&sandbox.read("run/report.html"), "<tr><td>shed</td><td>1</td></tr>");
    assert_eq!(field(&sandbox.json("run run/config.toml"), "optimized", "lag"), lag);

    let line = "analyze run/weights-optimized.csv --delivery-column pdr --links";
    assert_eq!(field(&sandbox.json(&format!("{line} links.csv")), "original", "lag"), lag);
    let dead = &result["weightings"]["optimized"]["robustness"]["one_node_dead"];
    let name = dead["node"].as_str().unwrap();
    let is_heard = |row: &&str| row.split(',').nth(1) != Some(name);
    sandbox.write("deaf.csv", &Vec::from_iter(orchard.lines().filter(is_heard)).join("\n"));
    let deaf = sandbox.json(&format!("{line} deaf.csv"));
    assert_eq!(deaf["cut_off"][0], name);
    assert_between(field(&deaf, "original", "lag") / dead["lag"].as_f64().unwrap(), 0.93, 1.07);
    assert_mentions(
        &sandbox.expect(0, &format!("{line} links.csv --loss 0.6")).1,
        "patience is too short",
    );
}

#[test]
fn the_horizon_covers_the_decay_of_a_long_network() {
    // The sum of the errors over 30,000 rounds, from the recursion in NumPy.
    let result = Sandbox::new().json("analyze path:60 --protocol tracker");
    assert_between(field(&result, "untuned", "lag") / 586.0819, 0.998, 1.0001);
}

#[test]
fn links_are_dropped_until_the_packets_fit() {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&format!("optimize complete:8 --loss 0.2 {QUICK} --packet-bytes 20"));
    assert_eq!(
        [field(&result, "all-links", "packet_bytes"), field(&result, "optimized", "packet_bytes")],
        [35.0, 19.0]
    );
    let (_, refusal) = sandbox.expect(2, &format!("optimize star:6 {QUICK} --packet-bytes 20"));
    assert_mentions(&refusal, "--packet-bytes 27");
}

#[test]
fn what_has_no_meaning_for_it_is_refused_with_the_cause() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("optimize house --protocol tracker --rounds 5", "runs for ever"),
        ("optimize house --protocol tracker --schedule", "no round numbers"),
        ("optimize house --protocol tracker --alpha 0.1", "exact numbers"),
        ("optimize house --protocol tracker --objective rate", "trained for its lag"),
        ("optimize house --protocol tracker --export npy", "--export c"),
        ("simulate house --protocol tracker", "make nodes"),
        ("optimize house --rounds 5 --quantities 2", "only the tracker"),
    ] {
        assert_mentions(&sandbox.expect(2, line).1, cause);
    }
}
