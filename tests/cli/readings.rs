//! Files whose direction, unit or rows are easily misread, and results that must not say too little.

use super::*;

/// The MSE after `analyze`, with these `files` at hand.
fn mse(files: &[(&str, &str)], arguments: &str) -> f64 {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, text)| sandbox.write(name, text));
    field(&sandbox.json(&format!("analyze {arguments}")), "original", "mse")
}

#[track_caller]
fn assert_same(found: f64, expected: f64) {
    assert_between(found / expected, 1.0 - 1e-9, 1.0 + 1e-9);
}

#[test]
fn every_form_of_a_directed_network_has_the_same_sense() {
    let of = |text, flags| mse(&[("net", text)], &format!("net --directed {flags}"));
    let listed = "source,target,weight\n1,2,4\n2,3,1\n1,3,2\n3,1,0.5\n";
    let expected = of(listed, "");
    assert!((of(listed, "--transpose") / expected - 1.0).abs() > 0.05);
    assert_same(of("0.5,0,-0.5\n-4,4,0\n-2,-1,3\n", ""), expected);
    assert_same(of("0.5,-4,-2\n0,4,-1\n-0.5,0,3\n", ""), expected);
    assert_same(of("0,0,0.5\n4,0,0\n2,1,0\n", "--format matrix --transpose"), expected);
    assert_same(
        of("-1 0 -1 1\n1 -1 0 0\n0 1 1 -1\n", "--format incidence"),
        of(listed, "--unweighted"),
    );
}

#[test]
fn a_header_that_names_a_unit_is_obeyed() {
    let [deviations, variances] = ["\n1,0.1\n2,0.2\n3,3\n", "\n1,0.01\n2,0.04\n3,9\n"];
    for (flag, plain) in [("--node-noise", deviations), ("--initial-covariance", variances)] {
        let of = |head, rows| {
            mse(&[("v.csv", &format!("node,{head}{rows}"))], &format!("path:3 {flag} v.csv"))
        };
        assert_same(of("std", deviations), of("value", plain));
        assert_same(of("variance", variances), of("value", plain));
    }
}

#[test]
fn a_matrix_from_matlab_is_a_matrix() {
    for text in ["L = [ 1 -1 0;\n -1 2 -1;\n 0 -1 1 ];\n", "A = [0 1 0; 1 0 1; 0 1 0];"] {
        assert_same(mse(&[("net.txt", text)], "net.txt"), mse(&[], "path:3"));
    }
}

#[test]
fn an_export_keeps_odometry_across_landmarks_and_all_that_was_no_candidate() {
    let sandbox = Sandbox::new();
    let poses = [0, 1, 3, 4, 6];
    let edge =
        |[u, v]: [i32; 2], rotation| format!("EDGE_SE2 {u} {v} 1 0 0 20 0 0 20 0 {rotation}\n");
    let odometry = Vec::from_iter(poses.windows(2).map(|pair| edge([pair[0], pair[1]], 100)));
    let mut text = String::from_iter(poses.map(|pose| format!("VERTEX_SE2 {pose} 0 0 0\n")));
    text += "VERTEX_XY 2 1 1\nEDGE_SE2_XY 1 2 1 1 30 0 30\n";
    sandbox.write("a.g2o", &[text, odometry.concat(), edge([0, 6], 50), edge([1, 4], 50)].concat());
    sandbox.expect(
        0,
        &format!("select a.g2o --keep 1 --objective connectivity --export g2o {PLAIN} --out run"),
    );
    let files = fs::read_dir(sandbox.path("run")).unwrap().map(|entry| entry.unwrap().file_name());
    let name =
        files.map(|name| name.into_string().unwrap()).find(|it| it.ends_with("optimized.g2o"));
    let exported = sandbox.read(&format!("run/{}", name.unwrap()));
    assert_eq!(exported, sandbox.read("a.g2o").replace(&edge([1, 4], 50), ""));
}

#[test]
fn stability_is_neither_claimed_wrongly_nor_left_unsaid() {
    let sandbox = Sandbox::new();
    sandbox.write("growing.csv", "source,target,weight\n1,2,1\n2,3,1\n1,3,-0.9\n");
    let growing = sandbox.json("analyze growing.csv --delay 0.01");
    assert_eq!(growing["weightings"]["original"]["is_stable"], false);
    assert_mentions(
        &sandbox.expect(0, "analyze cycle:1201 --directed --delay 0.8 --time 0.2").1,
        "stab",
    );
}

#[test]
fn a_long_time_under_a_delay_ends_at_the_steady_error() {
    // The average drifts by α²t, and the one mode has λ = 2.
    let angle: f64 = 2.0 * 0.78;
    let steady = angle.cos() / (4.0 * (1.0 - angle.sin()));
    let found = mse(&[], "path:2 --delay 0.78 --time 1e6 --alpha 1");
    assert_between((found - 1e6) / steady, 0.999, 1.001);
}

#[test]
fn the_search_for_links_never_loses_to_exact_greedy_and_has_a_bound() {
    let result =
        Sandbox::new().json(&format!("select grid:30,30 --add 6 --objective amse {PLAIN}"));
    let [greedy, found] =
        ["greedy", "optimized"].map(|row| field(&result, row, "inverse_eigenvalue_sum"));
    assert_between(found, field(&result, "optimized", "lower_bound"), greedy * (1.0 + 1e-9));
}
