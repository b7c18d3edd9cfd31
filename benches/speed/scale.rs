//! How the time grows with the network.

use std::time::Instant;

use anyhow::Result;
use noisy_consensus::{Backend, Graph, Modes};

use crate::program::optimize;

/// A random geometric graph of mean degree 10.
pub fn geometric(nodes: f64) -> String {
    format!("geometric:{nodes},{:.6}", (10.05 / std::f64::consts::PI / nodes).sqrt())
}

/// Proofs by sparse factors at each of `sizes`, and by eigenvalues while that is bearable.
pub fn proofs(sizes: &[&str]) -> Result<()> {
    let given = sizes.iter().map(|size| size.parse()).collect::<Result<Vec<f64>, _>>()?;
    println!("\nProblem B to a gap of 1e-3 on geometric graphs, whole commands\n");
    println!(
        "| nodes | edges | algebra | gain, % | solve, s | whole, s | peak memory, GB |\n|---|---|---|---|---|---|---|"
    );
    let mut points = Vec::new();
    for &nodes in
        if given.is_empty() { &[100.0, 300.0, 1e3, 2e3, 1e4, 3e4, 1e5] } else { &given[..] }
    {
        for algebra in ["sparse", "dense"].into_iter().take(if nodes <= 2e3 { 2 } else { 1 }) {
            let run =
                optimize(&geometric(nodes), &format!("--gap 1e-3 --set exact.algebra={algebra}"))?;
            let (gain, solve) = (100.0 * run.optimized("gain"), run.optimized("seconds"));
            println!(
                "| {} | {algebra} | {gain:.1} | {solve:.2} | {:.1} | {:.2} |",
                run.size(),
                run.seconds,
                run.gigabytes
            );
            points.push((algebra, nodes, solve));
        }
    }
    if given.is_empty() {
        std::fs::write(
            "docs/images/time-against-nodes.png",
            noisy_consensus::bench::draw_scaling(&points)?,
        )?;
    }
    Ok(())
}

/// A whole solve at the default gap, in units of one dense eigendecomposition.
pub fn beside_eigenvalues() -> Result<()> {
    println!("\n| graph | one eigendecomposition, s | Problem A | Problem B |\n|---|---|---|---|");
    for graph in ["grid:50,50", &geometric(2500.0)] {
        let (grid, started) = (Graph::load("grid:50,50")?, Instant::now());
        Modes::of(&grid, Backend::cpu())?;
        let unit = started.elapsed().as_secs_f64();
        let ratio = |kind| {
            anyhow::Ok(optimize(graph, &format!("--problem {kind}"))?.optimized("seconds") / unit)
        };
        println!("| `{graph}` | {unit:.2} | {:.2}× | {:.2}× |", ratio("a")?, ratio("b")?);
    }
    Ok(())
}

pub fn without_a_factor() -> Result<()> {
    let run = optimize("ba:100000,3", "")?;
    let [gain, error] = ["gain", "gain_standard_error"].map(|field| 100.0 * run.optimized(field));
    println!(
        "\n`ba:100000,3` by probes: {:.0} s, {:.2} GB, a gain of {gain:.2} ± {error:.2}%",
        run.seconds, run.gigabytes
    );
    Ok(())
}

/// The cases that are slow for their size. The million nodes are run only if `with_million`.
pub fn slow_cases(with_million: bool) -> Result<()> {
    println!("\n| command | gap | solve, s | whole, s | peak memory, GB |\n|---|---|---|---|---|");
    let mut cases = vec![
        ("geometric:200,0.14".to_owned(), "--rounds 20 --signed --objective rate"),
        ("karate".into(), "--rounds 20 --signed --objective rate --gap 1e-6"),
        ("ba:7000,3".into(), ""),
    ];
    cases.extend(with_million.then(|| (geometric(1e6), "--gap 1e-2")));
    for (graph, flags) in cases {
        let run = optimize(&graph, flags)?;
        let [gap, solve] = ["gap", "seconds"].map(|field| run.optimized(field));
        println!(
            "| `{graph} {flags}` | {gap:.0e} | {solve:.2} | {:.1} | {:.2} |",
            run.seconds, run.gigabytes
        );
    }
    Ok(())
}
