//! The protocols with their defaults: what they reach, and what that costs.

use anyhow::Result;

use crate::program::{optimize, short};
use crate::scale::geometric;

const PROTOCOLS: [&str; 4] = ["plain", "momentum", "admm", "push-sum"];

/// `table` has the column `pdr`.
pub fn errors(table: &str) -> Result<()> {
    println!("\nThe MSE, untuned → trained, and the seconds of the whole command\n");
    println!("| network | {} |\n|---|---|---|---|---|", PROTOCOLS.join(" | "));
    for (graph, flags) in [
        ("karate", "--rounds 20"),
        ("karate", "--rounds 20 --loss 0.3"),
        ("karate", "--rounds 20 --loss 0.3 --link-noise 0.1"),
        ("karate", "--rounds 20 --loss 0.3 --burstiness 0.5"),
        (table, "--rounds 30 --delivery-column pdr"),
        (table, "--rounds 30 --delivery-column pdr --link-noise 0.05"),
    ] {
        print!("| {} `{flags}` |", short(graph));
        for protocol in PROTOCOLS {
            if protocol == "push-sum" && flags.contains("--link-noise") {
                print!(" |");
                continue;
            }
            let run = optimize(graph, &format!("{flags} --protocol {protocol}"))?;
            let untuned = if protocol == "plain" { "metropolis" } else { "untuned" };
            let before = run.result["weightings"][untuned]["mse"].as_f64().unwrap_or(f64::NAN);
            let error = run.optimized("mse_standard_error");
            let error = if error.is_nan() { String::new() } else { format!(" ± {error:.0e}") };
            print!(" {before:.2e} → {:.2e}{error}, {:.1} s |", run.optimized("mse"), run.seconds);
        }
        println!();
    }
    Ok(())
}

/// Whole commands on 1000 nodes, and then one iteration of 16 paths as the links and the rounds grow.
pub fn growth() -> Result<()> {
    println!("\nGeometric networks with loss 0.3\n");
    println!(
        "| protocol | 1000 nodes: MSE | whole, s | GB | an iteration, ms | at 10,000 nodes | with K = 60 too |"
    );
    println!("|---|---|---|---|---|---|---|");
    for protocol in PROTOCOLS {
        let flags = format!("--loss 0.3 --protocol {protocol}");
        let run = optimize(&geometric(1e3), &format!("{flags} --rounds 30"))?;
        print!(
            "| `{protocol}` | {:.4} | {:.0} | {:.2} |",
            run.optimized("mse"),
            run.seconds,
            run.gigabytes
        );
        for (nodes, rounds) in [(1e3, 30), (1e4, 30), (1e4, 60)] {
            print!(" {:.0} |", 1e3 * iteration_seconds(&geometric(nodes), protocol, rounds)?);
        }
        println!();
    }
    Ok(())
}

/// The difference between a longer training and a shorter one, which leaves out their start.
fn iteration_seconds(source: &str, protocol: &str, rounds: usize) -> Result<f64> {
    use noisy_consensus::*;
    let mut options = ReadOptions::default();
    options.largest_component = true;
    let mut links = Links::default();
    links.loss = 0.3;
    let graph = Network::read(source, &options)?.graph;
    let problem =
        Problem::new(&graph, Budget::Mixing, Model::in_rounds(0.0, rounds)?)?.with_links(links)?;
    let problem = problem.with_protocol(Protocol::named(protocol).unwrap_or_default())?;
    let mut settings = Training::suited_to(&problem, Parameters::Edges);
    settings.batch = 16;
    let mut seconds = |iterations| {
        settings.iterations = iterations;
        let started = std::time::Instant::now();
        train(&problem, &settings, Backend::cpu(), &mut ())?;
        anyhow::Ok(started.elapsed().as_secs_f64())
    };
    let shorter = seconds(1)?;
    Ok((seconds(13)? - shorter) / 12.0)
}
