//! Records and the tracker, in whole commands.

use std::io::{BufWriter, Write};
use std::time::Instant;

use anyhow::Result;
use noisy_consensus::{Network, ReadOptions};

use crate::program::{Measured, optimize, short};
use crate::scale::geometric;

/// The part of the Grenoble trace in which every node still hears.
const UNTIL: &str = "--until 2018-01-11T21:30";

fn cost(run: &Measured) -> String {
    format!("{:.0} | {:.2}", run.seconds, run.gigabytes)
}

/// `trace` is the Grenoble k7 trace, which is no part of the repository.
pub fn records(trace: Option<&str>) -> Result<()> {
    if let Some(trace) = trace {
        let run = optimize(trace, &format!("--rounds 30 --protocol all {UNTIL}"))?;
        println!("\n| {} | predicted MSE | replayed |\n|---|---|---|", short(trace));
        for name in ["plain", "momentum", "admm", "push-sum"] {
            let row = &run.result["weightings"][name];
            println!("| `{name}` | {} | {} |", row["mse"], row["robustness"]["replayed"]["mse"]);
        }
        println!("| seconds and GB | {} |", cost(&run));
    }
    println!("\n| rows of a log | seconds to read it |\n|---|---|");
    for rows in [1_000_000, 10_000_000] {
        println!("| {rows} | {:.2} |", seconds_to_read_log(rows)?);
    }
    Ok(())
}

/// A ring of 50 nodes, whose links lose every fifth packet.
fn seconds_to_read_log(rows: usize) -> Result<f64> {
    let file = tempfile::NamedTempFile::new()?;
    let mut writer = BufWriter::new(file.as_file());
    writeln!(writer, "src,dst,seq")?;
    let sent = (0..).map(|index| (index / 100, index % 100));
    for (number, direction) in sent.filter(|(number, link)| (number + link) % 5 > 0).take(rows) {
        let sender = direction / 2;
        let receiver = (sender + [1, 49][direction % 2]) % 50;
        writeln!(writer, "{sender},{receiver},{number}")?;
    }
    writer.flush()?;
    let mut options = ReadOptions::default();
    options.sequence_column = Some("seq".into());
    let started = Instant::now();
    Network::read(&file.path().to_string_lossy(), &options)?;
    Ok(started.elapsed().as_secs_f64())
}

pub fn tracker(trace: Option<&str>) -> Result<()> {
    println!(
        "\n| network | lag, untuned → trained | training, s | whole, s | GB |\n|---|---|---|---|---|"
    );
    let mut cases = vec![("karate".to_owned(), "--loss 0.3".to_owned())];
    for flags in [UNTIL.to_owned(), format!("{UNTIL} --packet-bytes 32")] {
        cases.extend(trace.map(|trace| (trace.to_owned(), flags)));
    }
    cases.push((geometric(1e3), "--loss 0.3".into()));
    for (graph, flags) in cases {
        let run = optimize(&graph, &format!("{flags} --protocol tracker"))?;
        let untuned = run.result["weightings"]["untuned"]["lag"].as_f64().unwrap_or(f64::NAN);
        let [lag, error, seconds] =
            ["lag", "lag_standard_error", "seconds"].map(|field| run.optimized(field));
        println!(
            "| {} `{flags}` | {untuned:.1} → {lag:.2} ± {error:.2} | {seconds:.0} | {} |",
            short(&graph),
            cost(&run)
        );
    }
    Ok(())
}

/// The tracker's lag beside those of the ways without consensus, in its own packets and in small ones.
pub fn baselines(graph: &str, flags: &str) -> Result<()> {
    println!("\n| network | nodes | packet bytes | tracker | gossip | flooding | tree |");
    println!("|---|---|---|---|---|---|---|");
    for limit in ["", "--packet-bytes 32"] {
        let run = optimize(graph, &format!("{flags} {limit} --protocol tracker"))?;
        let lag_of = |baseline: &str| {
            let row = &run.result["yardsticks"][baseline];
            let mark = if row["is_lower_bound"] == true { "> " } else { "" };
            row["lag"].as_f64().map_or("–".into(), |lag| format!("{mark}{lag:.2}"))
        };
        let lags = ["gossip", "flooding", "tree"].map(lag_of).join(" | ");
        let [bytes, lag] = ["packet_bytes", "lag"].map(|field| run.optimized(field));
        let nodes = &run.result["graph"]["nodes"];
        println!("| {} `{flags}` | {nodes} | {bytes} | {lag:.2} | {lags} |", short(graph));
    }
    Ok(())
}
