//! The benchmarks behind docs/performance.md.
//!
//! `cargo bench --bench speed -- [training | exact | reading | scale | large | edges | protocols | growth | records | tracker | slow | variants | models | leaders | penalties | sweeps | small-runs | poses | trees | additions | baselines] [ARGUMENT…]`

mod field;
mod models;
mod peers;
mod program;
mod protocols;
mod scale;
mod studies;
#[path = "../../src/tuning.rs"]
mod tuning;

use std::io::{BufWriter, Write};
use std::time::Instant;

use anyhow::{Result, bail};
use noisy_consensus::Graph;
use noisy_consensus::bench::{Case, Way};

fn main() -> Result<()> {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match arguments.as_slice() {
        [] => training().and_then(|()| program::exact(&[])).and_then(|()| reading()),
        ["training"] => training(),
        ["exact", graphs @ ..] => program::exact(graphs),
        ["reading"] => reading(),
        ["scale", sizes @ ..] => scale::proofs(sizes),
        ["large"] => scale::beside_eigenvalues().and_then(|()| scale::without_a_factor()),
        ["protocols"] => protocols::errors("examples/orchard-links.csv"),
        ["protocols", table] => protocols::errors(table),
        ["growth"] => protocols::growth(),
        ["records", trace @ ..] => field::records(trace.first().copied()),
        ["tracker", trace @ ..] => field::tracker(trace.first().copied()),
        ["baselines", graph, flags @ ..] => field::baselines(graph, &flags.join(" ")),
        ["slow"] => scale::slow_cases(false),
        ["slow", "million"] => scale::slow_cases(true),
        ["edges", graphs @ ..] => program::edges(graphs),
        ["variants"] => studies::variants(),
        ["models", tables @ ..] => models::weights(tables),
        ["leaders", graphs @ ..] => models::leaders(graphs),
        ["penalties"] => studies::penalties(),
        ["small-runs"] => studies::small_runs(),
        ["sweeps"] => studies::sweeps(3),
        ["sweeps", rounds] => studies::sweeps(rounds.parse()?),
        ["poses", folder] => studies::pose_graphs(folder),
        ["trees", folder] => studies::trees(folder),
        ["additions", graphs @ ..] => studies::additions(graphs),
        ["serve-peers"] => peers::serve(),
        _ => bail!(
            "choose training, exact [GRAPH…], reading, scale [NODES…], large, edges [GRAPH…], \
             protocols [FILE], growth, records [TRACE], tracker [TRACE], slow [million], \
             variants, models [TABLE…], leaders [GRAPH…], penalties, sweeps [ROUNDS], small-runs, poses FOLDER, trees FOLDER, additions [GRAPH…] \
             or baselines GRAPH [FLAG…]"
        ),
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn training() -> Result<()> {
    const WAYS: [(Way, usize); 5] = [
        (Way::Blocked, 400),
        (Way::Stepwise, 40),
        (Way::Moments, 200),
        (Way::Products, 200),
        (Way::Noise, 200),
    ];
    println!(
        "\nOne training iteration in ms: the median of 7 rounds, in which the ways take turns\n"
    );
    println!(
        "| experiment | blocked | step by step | moments | bare products | bare noise | step by step / blocked |"
    );
    println!("|---|---|---|---|---|---|---|");
    for name in ["petersen", "karate", "ba"] {
        let (case, mut rounds) = (Case::of(name)?, WAYS.map(|_| Vec::new()));
        for _ in 0..7 {
            for (times, (way, iterations)) in rounds.iter_mut().zip(WAYS) {
                times.push(1e3 * case.seconds(way, iterations)?);
            }
        }
        let times = rounds.map(median);
        let cells: String = times.iter().map(|time| format!(" {time:.3} |")).collect();
        println!("| {name} |{cells} {:.1} |", times[1] / times[0]);
    }
    Ok(())
}

fn reading() -> Result<()> {
    println!("\nReading a weighted edge list with five edges for each node, in no order\n");
    println!("| edges | separator | seconds |\n|---|---|---|");
    for (edges, separator) in
        [(1_000_000_u64, ' '), (10_000_000, ' '), (1_000_000, ','), (10_000_000, ',')]
    {
        let (file, nodes) = (tempfile::NamedTempFile::new()?, edges / 5);
        let mut writer = BufWriter::new(file.as_file());
        let scattered =
            |index: u64| index.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29) % nodes;
        for edge in 0..edges {
            // The first edges form a path, which keeps the network connected.
            let (u, v) =
                (edge % nodes, if edge < nodes { (edge + 1) % nodes } else { scattered(edge) });
            let [u, v] = [u, v].map(|node| node * 7919 % nodes);
            writeln!(writer, "{u}{separator}{v}{separator}{}.5", edge % 9)?;
        }
        writer.flush()?;
        let started = Instant::now();
        let graph = Graph::load(&file.path().to_string_lossy())?;
        println!(
            "| {} | `{separator}` | {:.2} |",
            graph.edge_count(),
            started.elapsed().as_secs_f64()
        );
    }
    Ok(())
}
