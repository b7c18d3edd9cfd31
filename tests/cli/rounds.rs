use super::*;

const ORCHARD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/orchard-links.csv");

#[track_caller]
fn assert_same(left: f64, right: f64) {
    assert_between(left / right, 1.0 - 1e-10, 1.0 + 1e-10);
}

#[test]
fn every_form_of_the_optimum_is_judged_as_its_run_was() {
    let sandbox = Sandbox::new();
    let run =
        sandbox.json("optimize karate --rounds 20 --alpha 0.02 --export mixing-csv,npy --out run");
    assert_between(field(&run, "metropolis", "mse"), 0.5022367, 0.5022369);
    assert_between(field(&run, "optimized", "lower_bound"), 0.23969, 0.2396965);
    assert_eq!(field(&run, "optimized", "rounds_to_match"), 20.0);
    for file in ["csv", "mixing.csv", "npy"] {
        let judged =
            sandbox.json(&format!("analyze run/weights-optimized.{file} --rounds 20 --alpha 0.02"));
        for figure in ["mse", "rate", "best_round"] {
            assert_same(field(&judged, "original", figure), field(&run, "optimized", figure));
        }
    }
    let again = sandbox.json(&format!("run run/config.toml {PLAIN}"));
    assert_eq!(field(&again, "optimized", "mse"), field(&run, "optimized", "mse"));
}

#[test]
fn a_matrix_that_is_no_mixing_matrix_is_reported_as_that() {
    let sandbox = Sandbox::new();
    sandbox.write("lopsided.csv", "0.5,0.5,0,0\n0.2,0.4,0.4,0\n0,0.4,0.3,0.3\n0,0,0.3,0.7\n");
    sandbox.write("leaky.csv", "0.4,0.5,0,0\n0.5,0.1,0.4,0\n0,0.4,0.3,0.3\n0,0,0.3,0.7\n");
    sandbox.write("heavy.csv", "source,target,weight\na,b,0.9\nb,c,0.9\n");
    assert_mentions(&sandbox.expect(2, "analyze lopsided.csv --rounds 5").1, "not symmetric");
    assert_mentions(&sandbox.expect(2, "simulate leaky.csv --rounds 5").1, "do not sum to 1");
    assert_mentions(&sandbox.expect(0, "analyze heavy.csv --rounds 5").0, "does not converge");
}

#[test]
fn trained_weights_and_schedules_read_back_with_their_links() {
    let sandbox = Sandbox::new();
    let links = "--rounds 6 --link-noise 0.05";
    for (name, flag) in [("fixed", ""), ("schedule", "--schedule")] {
        let line = format!(
            "optimize {ORCHARD} --delivery-column pdr {links} {flag} --set training.iterations=60 --out {name}"
        );
        assert_mentions(&sandbox.expect(0, &line).0, "no proof");
        let run = sandbox.result(name);
        let mse = field(&run, "optimized", "mse");
        assert!(run["weightings"]["optimized"]["lower_bound"].is_null());
        assert!(mse < field(&run, if flag.is_empty() { "perfect-links" } else { "fixed" }, "mse"));
        let again = sandbox.json(&format!(
            "simulate {name}/links-optimized.csv --delivery-column delivery {links} {PLAIN}"
        ));
        let figure = |name: &str| again["simulations"][0][name].as_f64().unwrap();
        assert_same(figure("formula"), mse);
        assert!((figure("mse") - mse).abs() < 4.0 * figure("standard_error"));
    }
    assert_mentions(
        &sandbox.expect(2, "analyze schedule/weights-optimized.csv --rounds 7").1,
        "use --rounds 6",
    );
    sandbox.expect(0, "plot schedule");
}

#[test]
fn a_delivery_column_means_the_same_however_it_is_written() {
    let sandbox = Sandbox::new();
    let judge = |text: &str, column: &str, notice: &str| {
        sandbox.write("links.txt", text);
        let (out, err) = sandbox
            .expect(0, &format!("analyze links.txt --rounds 3 --delivery-column {column} --json"));
        assert_mentions(&err, notice);
        field(&serde_json::from_str(&out).unwrap(), "metropolis", "mse")
    };
    let expected =
        field(&sandbox.json("analyze path:3 --rounds 3 --loss 0.15"), "metropolis", "mse");
    for (text, column, notice) in [
        ("from,to,weight\na,b,0.85\nb,c,0.85\n", "weight", "holds both ways"),
        ("from;to;pdr\na;b;85 %\nb;c;0,85\n", "PDR", "holds both ways"),
        ("a b 85\nb c 85\nb a 85\nc b 85\n", "3", "percentages"),
        ("tx,rx,pdr\na,b,.85\nb,a,.85\nb,c,.85\nc,b,.85\na,c,0\n", "pdr", "left out 1 link"),
    ] {
        assert_same(judge(text, column, notice), expected);
    }
}

#[test]
fn each_fault_in_rounds_names_its_remedy() {
    let sandbox = Sandbox::new();
    sandbox.write("over.csv", "from,to,pdr\na,b,0.9\nb,c,1.2\nc,a,0.8\n");
    sandbox.write("mute.csv", "from,to,pdr\na,b,0.9\nb,a,0.9\nb,c,0.8\n");
    for (line, words) in [
        ("optimize house --rounds 5 --time 3", "`dynamics.time`"),
        ("optimize house --rounds 5 --degree-sum 3", "`problem.degree_sum`"),
        ("optimize house --loss 0.1", "add --rounds K"),
        ("optimize house --export npy", "add --rounds K"),
        ("optimize house --rounds 5 --loss 1", "no message arrives"),
        ("optimize house --rounds 5 --loss 0.1 --method exact", "no optimum can be proven"),
        ("optimize house --rounds 5 --schedule --objective rate", "only the MSE"),
        ("optimize house --rounds 5 --schedule --export gml", "use --export npy"),
        ("analyze over.csv --rounds 5 --delivery-column pdr", "line 3"),
        ("analyze over.csv --rounds 5 --delivery-column prr", "--delivery-column"),
        ("analyze mute.csv --rounds 5 --delivery-column pdr", "none gets from `c`"),
    ] {
        assert_mentions(&sandbox.expect(2, line).1, words);
    }
}

#[test]
fn a_sweep_varies_the_loss() {
    let sandbox = Sandbox::new();
    sandbox.write("noise.csv", "node,alpha\n1,0\n2,0.1\n3,0\n");
    sandbox.write(
        "mine.toml",
        "graph.source = 'path:3'\n[dynamics]\nrounds = 4\nnode_noise = 'noise.csv'\n",
    );
    sandbox.expect(0, &format!("sweep mine.toml --vary dynamics.loss=0,0.5 --out sweep {PLAIN}"));
    assert_eq!(sandbox.read("sweep/runs.csv").matches("done").count(), 2);
}

#[test]
fn past_the_exact_size_the_mse_is_sampled_and_says_so() {
    let line =
        format!("optimize cycle:2100 --rounds 4 --loss 0.2 --set training.iterations=3 {PLAIN}");
    assert_mentions(&Sandbox::new().expect(0, &line).0, "estimated from sampled paths");
}

#[test]
#[cfg(unix)]
fn a_stopped_schedule_resumes_to_the_same_bytes() {
    let sandbox = Sandbox::new();
    let line = format!(
        "optimize house --rounds 8 --loss 0.2 --schedule --set output.checkpoint_interval=0.001 {PLAIN}"
    );
    sandbox.expect(0, &format!("{line} --out whole"));
    let child = interruption::started(&sandbox, &format!("{line} --out run"), "run/checkpoint.bin");
    interruption::signal(&child, nix::sys::signal::Signal::SIGINT);
    checked(130, child.wait_with_output().unwrap());
    sandbox.expect(0, "resume run");
    assert_eq!(
        sandbox.read("run/weights-optimized.csv"),
        sandbox.read("whole/weights-optimized.csv")
    );
}

#[test]
fn a_time_limit_ends_a_training_with_its_best_weights() {
    let line = format!("optimize house --rounds 5 --loss 0.2 --time-limit 1e-9 {PLAIN}");
    let (out, err) = Sandbox::new().expect(0, &line);
    assert_mentions(&err, "stopped after 1 of 200 iterations, at the time limit");
    assert_mentions(&out, "perfect-links is an unfinished solve");
    assert!(!err.contains("training.iterations") && !out.contains("optimum"), "{out}{err}");
}

#[test]
fn no_feasible_rule_beats_the_result() {
    let sandbox = Sandbox::new();
    sandbox.write("wheel.txt", "0 1\n0 2\n0 3\n0 4\n1 2\n2 3\n3 4\n4 1\n");
    let run = sandbox.json(&format!("optimize wheel.txt --rounds 10 --objective rate {PLAIN}"));
    assert_eq!(field(&run, "optimized", "rate"), field(&run, "max-degree", "rate"));
    assert_between(field(&run, "optimized", "lower_bound"), 0.249, 0.25);
}

#[test]
fn weights_that_diverge_on_perfect_links_come_with_a_warning() {
    let (out, err) = Sandbox::new()
        .expect(0, &format!("optimize karate --rounds 20 --loss 0.3 --signed {PLAIN}"));
    assert_mentions(&err, "diverge on perfect links, where their rate is 1.46");
    assert_mentions(&out, "--protocol all compares them.\n\nResults");
}

#[test]
fn an_evaluation_alone_takes_the_time_limit_that_its_messages_name() {
    let sandbox = Sandbox::new();
    let line = format!("analyze house --rounds 3 --loss 0.3 --time-limit 77 --out run {PLAIN}");
    sandbox.expect(0, &line);
    assert_mentions(&sandbox.read("run/config.toml"), "time_limit = 77");
}
