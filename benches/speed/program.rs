//! Benchmarks that run the program itself, for its time and its peak memory.

use std::fs::{self, File};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::Value;

pub struct Measured {
    pub result: Value,
    pub seconds: f64,
    /// The peak resident memory, where Linux reports it.
    pub gigabytes: f64,
}

impl Measured {
    pub fn size(&self) -> String {
        format!("{} | {}", self.result["graph"]["nodes"], self.result["graph"]["edges"])
    }

    pub fn optimized(&self, field: &str) -> f64 {
        self.result["weightings"]["optimized"][field].as_f64().unwrap_or(f64::NAN)
    }
}

/// `optimize` on the largest component with unit weights.
pub fn optimize(graph: &str, flags: &str) -> Result<Measured> {
    measure("optimize", graph, flags)
}

pub fn measure(command: &str, graph: &str, flags: &str) -> Result<Measured> {
    measure_as_given(command, graph, &format!("--unweighted --largest-component {flags}"))
}

/// `graph` may also be an experiment's name, for the commands that take a config.
pub fn measure_as_given(command: &str, graph: &str, flags: &str) -> Result<Measured> {
    let (folder, started) = (tempfile::tempdir()?, Instant::now());
    let printed = folder.path().join("printed.json");
    let mut process = Command::new(env!("CARGO_BIN_EXE_noisy-consensus"))
        .args([command, graph, "--device=cpu", "--json", "--quiet"])
        .args(flags.split_whitespace())
        .arg("--out")
        .arg(folder.path())
        .stdout(File::create(&printed)?)
        .spawn()?;
    let mut kilobytes = f64::NAN;
    while process.try_wait()?.is_none() {
        let status =
            fs::read_to_string(format!("/proc/{}/status", process.id())).unwrap_or_default();
        let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1);
        kilobytes = peak.and_then(|peak| peak.parse().ok()).unwrap_or(kilobytes);
        std::thread::sleep(Duration::from_millis(50));
    }
    ensure!(process.wait()?.success(), "`{command} {graph} {flags}` failed");
    let (result, seconds) =
        (serde_json::from_slice(&fs::read(printed)?)?, started.elapsed().as_secs_f64());
    Ok(Measured { result, seconds, gigabytes: kilobytes * 1024.0 / 1e9 })
}

pub fn short(graph: &str) -> &str {
    graph.rsplit('/').next().unwrap_or(graph)
}

pub fn exact(graphs: &[&str]) -> Result<()> {
    println!("\nThe exact method, whole commands\n");
    println!(
        "| graph | nodes | edges | command | algebra | gap | iterations | solve, s | whole, s |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for graph in if graphs.is_empty() { &["karate", "ba:379,2"] } else { graphs } {
        let analysis = measure("analyze", graph, "")?;
        println!(
            "| {} | {} | `analyze` | | | | | {:.1} |",
            short(graph),
            analysis.size(),
            analysis.seconds
        );
        let all = ["--problem a", "--problem b", "--objective amse", "--rounds 20", "--gap 1e-3"];
        let is_heavy = analysis.result["graph"]["edges"].as_u64() > Some(10_000);
        for flags in if is_heavy { &all[4..] } else { &all[..4] } {
            let run = optimize(graph, flags)?;
            let [gap, iterations, seconds] =
                ["gap", "iterations", "seconds"].map(|field| run.optimized(field));
            let algebra =
                run.result["weightings"]["optimized"]["algebra"].as_str().unwrap_or_default();
            println!(
                "| | | | `{flags}` | {algebra} | {gap:.1e} | {iterations} | {seconds:.3} | {:.1} |",
                run.seconds
            );
        }
    }
    Ok(())
}

/// Edge training with its defaults, beside the exact optimum.
pub fn edges(graphs: &[&str]) -> Result<()> {
    println!("\nEdge training with its defaults\n");
    println!(
        "| graph | nodes | edges | problem | estimator | above the optimum, % | training, s |"
    );
    println!("|---|---|---|---|---|---|---|");
    for graph in if graphs.is_empty() { &["karate", "ba:379,2"] } else { graphs } {
        for kind in ["a", "b"] {
            let plain =
                format!("--problem {kind} --set problem.compare=[] --set output.figures=[]");
            let optimum = optimize(graph, &format!("{plain} --gap 1e-3"))?;
            let is_small = optimum.result["graph"]["nodes"].as_u64() <= Some(600);
            for estimator in
                ["moments", "paths", "probes"].into_iter().skip(if is_small { 0 } else { 2 })
            {
                let run = optimize(
                    graph,
                    &format!(
                        "{plain} --set training.parameters=edges --set training.estimator={estimator}"
                    ),
                )?;
                let excess = 100.0 * (run.optimized("mse") / optimum.optimized("mse") - 1.0);
                println!(
                    "| {} | {} | {} | `{estimator}` | {excess:.2} | {:.1} |",
                    short(graph),
                    run.size(),
                    kind.to_uppercase(),
                    run.optimized("seconds")
                );
            }
        }
    }
    Ok(())
}
