//! Choosing links, and pose graphs.

use super::*;

/// Six poses around a block, with three loop closures. One is measured twice.
const POSES: &str = "# a comment\n\
    VERTEX_SE2 0 0 0 0\nVERTEX_SE2 1 1 0 0\nVERTEX_SE2 2 2 0 0\n\
    VERTEX_SE2 3 2 1 0\nVERTEX_SE2 4 1 1 0\nVERTEX_SE2 5 0 1 0\nFIX 0\n\
    EDGE_SE2 0 1 1 0 0 9 0 0 9 0 2\nEDGE_SE2 1 2 1 0 0 9 0 0 9 0 2\nEDGE_SE2 2 3 1 0 0 9 0 0 9 0 2\n\
    EDGE_SE2 3 4 1 0 0 9 0 0 9 0 2\nEDGE_SE2 4 5 1 0 0 9 0 0 9 0 2\n\
    EDGE_SE2 0 5 0 1 0 9 0 0 9 0 0.5\nEDGE_SE2 1 3 1 1 0 9 0 0 9 0 7\n\
    EDGE_SE2 1 4 0 1 0 9 0 0 9 0 1\nEDGE_SE2 5 0 0 1 0 9 0 0 9 0 1.5\n";

#[test]
fn a_pose_graph_keeps_its_odometry_and_is_written_back() {
    let sandbox = Sandbox::new();
    sandbox.write("poses.g2o", POSES);
    let result =
        sandbox.json("select poses.g2o --keep 34% --objective connectivity --export g2o --out run");
    // A ring of six links of weight 2.
    assert_between(field(&result, "optimized", "algebraic_connectivity"), 2.0 - 1e-9, 2.0 + 1e-9);
    assert_eq!(field(&result, "optimized", "gap"), 0.0);
    assert!(field(&result, "strongest", "algebraic_connectivity") < 1.0);
    assert_eq!(sandbox.read("run/chosen.csv"), "source,target,weight\n0,5,2\n");
    let kept = POSES
        .lines()
        .filter(|row| !row.starts_with("EDGE_SE2 1 3") && !row.starts_with("EDGE_SE2 1 4"));
    assert_eq!(
        Vec::from_iter(sandbox.read("run/weights-optimized.g2o").lines()),
        Vec::from_iter(kept)
    );
    assert_mentions(&sandbox.read("run/network.csv"), "chosen,0,5,2,0,0,0,1");

    assert_eq!(sandbox.json("optimize run/weights-optimized.csv")["graph"]["edges"], 6);
    sandbox.expect(0, "run run/config.toml --out again");
    assert_eq!(sandbox.read("again/chosen.csv"), sandbox.read("run/chosen.csv"));
}

#[test]
fn a_fixed_loop_closure_stays_beside_the_odometry() {
    let sandbox = Sandbox::new();
    sandbox.write("poses.g2o", POSES);
    sandbox.write("fixed.csv", "source,target\n1,4\n");
    let result = sandbox.json(&format!("select poses.g2o --keep 1 --fixed fixed.csv {PLAIN}"));
    assert_eq!(result["selection"]["fixed"], 6);
    assert_eq!(result["selection"]["candidates"], 2);
}

#[test]
fn each_kind_of_measurement_has_its_own_weight() {
    let sandbox = Sandbox::new();
    let in_space = "EDGE_SE3:QUAT 0 1 5 5 5 0 0 0 1 9 0 0 0 0 0 9 0 0 0 0 9 0 0 0 2 1 0 2 0 6\n";
    // The rotation's inverse information has the trace 2/3 + 2/3 + 1/6.
    for (row, weight) in
        [(in_space, 1.0), ("EDGE2 0 1 5 5 5 9 0 8 7 0 0\n", 7.0), ("EDGE3 0 1 5 5 5 0 0 0\n", 1.0)]
    {
        sandbox.write("poses.txt", row);
        assert_between(
            field(&sandbox.json("analyze poses.txt"), "original", "degree_sum") / weight,
            1.999,
            2.001,
        );
    }
    sandbox.write("poses.txt", "VERTEX_SE2 0 0 0 0\nEDGE_SE2 0 1 1 0 0 9 0\n");
    assert_mentions(&sandbox.expect(2, "analyze poses.txt").1, "line 2");
}

#[test]
fn added_links_can_connect_a_network_in_parts() {
    let sandbox = Sandbox::new();
    sandbox.write("parts.csv", "source,target\na,b\nb,c\nd,e\n");
    sandbox.write("new.csv", "a,c\nb,d\n");
    sandbox.expect(0, "select parts.csv --add 1 --candidates new.csv --out run");
    assert_mentions(&sandbox.read("run/chosen.csv"), "b,d,1");
    assert_eq!(
        sandbox.json("select parts.csv --add 2 --objective amse")["selection"]["candidates"],
        7
    );
}

#[test]
fn bad_input_names_its_cause() {
    let sandbox = Sandbox::new();
    for (file, text) in
        [("known", "1,2\n"), ("stranger", "1,9\n"), ("negative", "source,target,weight\n1,4,-1\n")]
    {
        sandbox.write(&format!("{file}.csv"), text);
    }
    for (flags, words) in [
        ("--add 5", "among 4 candidates"),
        ("--keep 3", "at least 4"),
        ("--add 1 --candidates known.csv", "a link of the network already"),
        ("--add 1 --candidates stranger.csv", "the node `9`"),
        ("--add 1 --candidates negative.csv", "the weight -1"),
        ("--keep 4 --fixed negative.csv", "is not in the network"),
        ("--add 1 --keep 4", "either --add K or --keep K"),
        ("--add 120%", "percentage"),
        ("--add 1 --link-noise 0.1", "the paper's model"),
        ("--add 1 --rounds 3", "continuous time"),
        ("--keep 4 --export g2o", "pose graph"),
    ] {
        assert_mentions(&sandbox.expect(2, &format!("select house {flags}")).1, words);
    }
}

#[test]
fn a_selection_is_swept_and_keeps_its_time_limit() {
    let sandbox = Sandbox::new();
    sandbox.write("links.toml", "graph.source = 'house'\nproblem.objective = 'connectivity'\noutput.figures = []\nselection.add = 1\n");
    assert_mentions(
        &sandbox.expect(0, "sweep links.toml --vary selection.add=1:4:4").0,
        "greatest (5.0000) at selection.add = 4",
    );
    let result = sandbox.json(&format!(
        "select grid:12,12 --keep 170 --exchanges 100000000 --time-limit 0.2 {PLAIN}"
    ));
    assert_eq!(result["weightings"]["optimized"]["ended"], "time-limit");
}
