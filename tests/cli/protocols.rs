use super::*;

const ORCHARD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/orchard-links.csv");
const QUICK: &str = "--set output.figures=[] --set training.iterations=40";

#[test]
fn each_protocols_weights_read_back_without_a_flag() {
    let sandbox = Sandbox::new();
    for (protocol, flag, header) in [
        ("momentum", "", "source,target,weight,momentum\n"),
        ("momentum", "--schedule", "source,target,weight,momentum,round\n"),
        ("admm", "", "source,target,weight,relaxation\n"),
        ("push-sum", "", "source,target,share\n"),
    ] {
        let run = sandbox.json(&format!(
            "optimize {ORCHARD} --rounds 6 --delivery-column pdr --protocol {protocol} {flag} --export c --out run --force {QUICK}"
        ));
        let mse = field(&run, "optimized", "mse");
        assert!(mse < field(&run, "untuned", "mse") && mse < field(&run, "metropolis", "mse"));
        assert!(sandbox.read("run/weights-optimized.csv").starts_with(header));
        assert_mentions(
            &sandbox.read("run/node.h"),
            &format!("the protocol {protocol} for 6 rounds"),
        );
        assert_eq!(field(&sandbox.json("run run/config.toml"), "optimized", "mse"), mse);

        let links = "run/links-optimized.csv --rounds 6 --delivery-column delivery";
        let again = sandbox.json(&format!("analyze {links}"));
        assert_eq!(again["weightings"]["original"]["protocol"], protocol);
        let error = again["weightings"]["original"]["mse_standard_error"].as_f64().unwrap_or(0.0);
        assert!((field(&again, "original", "mse") - mse).abs() <= 6.0 * error + 1e-12);
        let simulated =
            &sandbox.json(&format!("simulate {links} --samples 4000 {PLAIN}"))["simulations"][0];
        assert!(
            (simulated["mse"].as_f64().unwrap() - mse).abs()
                < 5.0 * simulated["standard_error"].as_f64().unwrap()
        );
    }
}

#[test]
fn all_compares_those_that_suit_and_says_why_another_does_not() {
    let sandbox = Sandbox::new();
    let line = "optimize house --rounds 8 --loss 0.3 --link-noise 0.01 --protocol all --out run --set training.iterations=40";
    let (out, err) = sandbox.expect(0, line);
    assert_mentions(&err, "push-sum is left out: it divides");
    assert_mentions(&out, "rounds for Metropolis's MSE  sends  stores  exact average");
    let run = sandbox.result("run");
    assert_eq!(run["weightings"]["optimized"]["protocol"], "admm");
    assert_eq!(field(&run, "optimized", "mse"), field(&run, "admm", "mse"));
    assert!(field(&run, "admm", "rounds_to_match_metropolis") < 8.0);
    for name in ["plain", "momentum", "momentum-untuned", "admm-untuned"] {
        assert_mentions(&sandbox.read("run/mse.csv"), &format!("\n{name},8,"));
    }
    assert_eq!(
        field(&sandbox.json(&format!("run run/config.toml {PLAIN}")), "optimized", "mse"),
        field(&run, "optimized", "mse")
    );
}

#[test]
fn bursts_are_sampled_and_raise_the_error() {
    let sandbox = Sandbox::new();
    let [steady, bursty] = ["0", "0.6"].map(|r| {
        sandbox
            .json(&format!("analyze house --rounds 12 --loss 0.3 --protocol admm --burstiness {r}"))
    });
    assert_eq!(
        [&steady, &bursty].map(|run| run["weightings"]["untuned"]["estimated"] == true),
        [false, true]
    );
    let figure = |name| field(&bursty, "untuned", name);
    assert!(figure("mse") > field(&steady, "untuned", "mse") + 10.0 * figure("mse_standard_error"));
    assert!(figure("mse_median") < figure("mse") && figure("mse") < figure("mse_percentile_99"));
    let trial =
        |name: &str| steady["weightings"]["untuned"]["robustness"][name]["mse"].as_f64().unwrap();
    let mses = [
        trial("after_5k_rounds"),
        trial("on_perfect_links"),
        field(&steady, "untuned", "mse"),
        trial("on_weaker_links"),
    ];
    assert!(mses.is_sorted(), "{mses:?}");
}

#[test]
fn momentum_carries_a_proof_of_its_rate() {
    let run = Sandbox::new().json(&format!(
        "optimize karate --rounds 20 --protocol momentum --objective rate --gap 1e-6 {PLAIN}"
    ));
    assert_between(field(&run, "optimized", "rate"), 0.66952, 0.66953);
    assert_between(
        field(&run, "optimized", "rate") - field(&run, "optimized", "lower_bound"),
        0.0,
        1e-6,
    );
}

#[test]
fn one_way_links_serve_push_sum() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "w.edges",
        "0 0 0.5\n0 1 0.5\n1 1 0.5\n1 2 0.5\n2 2 0.5\n2 3 0.5\n3 3 0.5\n3 0 0.5\n",
    );
    assert_mentions(&sandbox.expect(2, "analyze w.edges --rounds 10").1, "--protocol push-sum");
    let judged = sandbox.json("analyze w.edges --rounds 10 --protocol push-sum");
    assert_between(field(&judged, "original", "mse"), 0.001953124, 0.001953126);
    let notices = |flags| {
        sandbox.expect(0, &format!("analyze w.edges --rounds 10 --protocol push-sum {flags}")).1
    };
    assert_mentions(&notices(""), "both ways; --directed");
    assert!(!notices("--directed").contains("both ways"));

    sandbox.write("ring.txt", "a b\nb c\nc d\nd a\n");
    let ring = sandbox.json("analyze ring.txt --rounds 10 --directed --protocol push-sum");
    assert_between(field(&ring, "untuned", "mse"), 0.001953124, 0.001953126);

    // The same shares, by rows and by columns.
    sandbox.write("rows.csv", "0.5,0.3,0.2,0\n0,0.6,0.4,0\n0,0,0.3,0.7\n0.9,0,0,0.1\n");
    sandbox.write("columns.csv", "0.5,0,0,0.9\n0.3,0.6,0,0\n0.2,0.4,0.3,0\n0,0,0.7,0.1\n");
    let [rows, columns] = ["rows", "columns"].map(|name| {
        field(
            &sandbox.json(&format!("analyze {name}.csv --rounds 4 --protocol push-sum")),
            "original",
            "mse",
        )
    });
    assert_between(rows / columns, 1.0 - 1e-12, 1.0 + 1e-12);
}

#[test]
fn what_cannot_be_combined_is_refused_before_any_work() {
    let sandbox = Sandbox::new();
    sandbox.write("ring.txt", "a b\nb c\nc a\n");
    sandbox.write("two.csv", "source,target,weight,momentum\na,b,0.3,0.5\nb,c,0.3,0.4\n");
    sandbox.write("slack.csv", "source,target,weight,relaxation\na,b,1,1.5\nb,c,1,1.5\n");
    sandbox.write("lavish.csv", "source,target,share\na,b,0.6\nb,a,0.6\nb,c,0.6\nc,b,0.6\n");
    for (line, words) in [
        ("optimize house --rounds 5 --protocol admm --alpha 0.1", "leave out --alpha"),
        ("optimize house --rounds 5 --protocol push-sum --link-noise 0.1", "no variance"),
        ("optimize ring.txt --rounds 5 --protocol admm --directed", "use --protocol push-sum"),
        ("optimize house --rounds 5 --protocol admm --schedule", "takes no schedule, since"),
        ("optimize house --rounds 5 --protocol admm --signed", "leave --signed out"),
        ("optimize house --rounds 5 --protocol admm --objective rate", "only the MSE"),
        ("optimize house --rounds 5 --protocol admm --export npy", "--export c"),
        ("optimize house --rounds 5 --loss 0.1 --burstiness 1", "below 1"),
        (
            "optimize house --rounds 5 --loss 0.1 --protocol push-sum --set training.estimator=moments",
            "no exact moments",
        ),
        ("optimize house --protocol admm", "add --rounds K"),
        ("optimize house --export c", "add --rounds K"),
        ("simulate house --rounds 5 --protocol all", "name it"),
        ("analyze two.csv --rounds 5", "line 3: `momentum` is 0.4"),
        ("analyze two.csv --rounds 5 --protocol admm", "weights for momentum"),
        ("analyze slack.csv --rounds 5", "between 0 and 1"),
        ("analyze lavish.csv --rounds 5", "`b` gives away add up to 1.2"),
    ] {
        assert_mentions(&sandbox.expect(2, line).1, words);
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_sweep_varies_the_protocol() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", "graph.source = 'path:3'\n[dynamics]\nrounds = 4\nloss = 0.2\n");
    sandbox.expect(
        0,
        &format!("sweep mine.toml --vary dynamics.protocol=plain,admm,all --out sweep {QUICK}"),
    );
    assert_eq!(sandbox.read("sweep/runs.csv").matches("done").count(), 3);
}
