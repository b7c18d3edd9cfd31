//! The variants, sweeps and the choice of links, in whole commands.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::median;
use crate::program::{Measured, measure_as_given, short};

const NO_FIGURES: &str = "--set output.figures=[]";

pub fn variants() -> Result<()> {
    let folder = tempfile::tempdir()?;
    // Karate's first four nodes differ from the others.
    let table = |name: &str, first: f64, others: f64| {
        let row = |node| format!("{node},{}\n", if node <= 4 { first } else { others });
        let path = folder.path().join(name);
        fs::write(&path, String::from_iter((1..=34).map(row))).map(|()| path.display().to_string())
    };
    let node_noise = format!("--node-noise {}", table("noise.csv", 0.8, 0.1)?);
    let covariance = format!("--initial-covariance {}", table("variances.csv", 100.0, 1.0)?);
    let on_karate = [
        "--signed",
        "--signed --problem a",
        "--alpha 0 --link-noise 0.14",
        "--alpha 0 --link-noise 0.14 --problem free",
        "--alpha 0 --link-noise 0.14 --problem free --pieces 4",
        &node_noise,
        &covariance,
        "--delay 0.1",
        "--asymmetric",
        "--pieces 4",
    ];
    let others = [
        ("grid:3,3", "--asymmetric"),
        ("grid:4,4", "--asymmetric"),
        ("grid:6,6", "--asymmetric"),
        ("petersen", "--delay 0.35"),
        ("ba:1000,3", "--alpha 0 --link-noise 0.14"),
    ];

    println!(
        "\n| graph | flags | unit weights | optimized | seconds | GB |\n|---|---|---|---|---|---|"
    );
    for (graph, flags) in on_karate.map(|flags| ("karate", flags)).into_iter().chain(others) {
        let run = measure_as_given("optimize", graph, flags)?;
        let original = run.result["weightings"]["original"]["mse"].as_f64().unwrap_or(f64::NAN);
        let optimized = run.optimized("mse");
        println!("| {graph} | `{flags}` | {original:.6} | {optimized:.6} | {} |", cost(&run));
    }
    Ok(())
}

fn cost(run: &Measured) -> String {
    format!("{:.1} | {:.2}", run.seconds, run.gigabytes)
}

/// 32 settings of one seed. The two ways take turns, `rounds` times.
pub fn sweeps(rounds: usize) -> Result<()> {
    let grid = format!(
        "--vary dynamics.alpha=0.1:0.4:4 --vary training.penalties=25:60:8 \
         --set training.rounding=project {NO_FIGURES}"
    );
    println!("\n| experiment | in batches, s | `--together 1`, s | ratio |\n|---|---|---|---|");
    for name in ["petersen", "karate"] {
        let (mut together, mut apart) = (Vec::new(), Vec::new());
        for _ in 0..rounds {
            together.push(measure_as_given("sweep", name, &grid)?.seconds);
            apart.push(measure_as_given("sweep", name, &format!("{grid} --together 1"))?.seconds);
        }
        let (together, apart) = (median(together), median(apart));
        println!("| {name} | {together:.1} | {apart:.1} | {:.1} |", apart / together);
    }
    Ok(())
}

/// Many small runs, whose time is that of their processes and files.
pub fn small_runs() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let config = folder.path().join("small.toml");
    fs::write(&config, "task = 'analyze'\ngraph.source = 'ba:30,2'\noutput.figures = []\n")?;
    let sweep =
        |_| Ok(measure_as_given("sweep", &config.to_string_lossy(), "--seeds 120")?.seconds);
    let seconds = median((0..5).map(sweep).collect::<Result<_>>()?);
    println!("\n120 analyses of ba:30,2 take {seconds:.1} s");
    Ok(())
}

/// Edits of the paper's experiments that their own penalties do not survive.
const EDITS: [(&str, &str); 14] = [
    ("karate", "seed=1"),
    ("karate", "problem.kind=b"),
    ("karate", "dynamics.alpha=1"),
    ("karate", "dynamics.time=0.5"),
    ("karate", "training.iterations=1000"),
    ("karate", "training.learning_rate=0.001"),
    ("karate", "graph.source=grid:5,5"),
    ("karate", "graph.source=path:12"),
    ("petersen", "dynamics.alpha=1"),
    ("petersen", "dynamics.time=20"),
    ("petersen", "training.iterations=300"),
    ("petersen", "graph.source=cycle:20"),
    ("house", "problem.degree_sum=3"),
    ("house", "dynamics.alpha=1 --set problem.degree_sum=12"),
];

/// Algorithm 1 with automatic penalties, beside the optimum.
pub fn penalties() -> Result<()> {
    println!("\n| experiment | edit | MSE | off the budget by | optimum |\n|---|---|---|---|---|");
    for (name, edit) in EDITS {
        let run = measure_as_given(
            "run",
            name,
            &format!("--set training.penalties=auto --set {edit} {NO_FIGURES}"),
        )?;
        let [mse, violation] = ["mse", "constraint_violation"].map(|it| run.optimized(it));
        let optimum = run.result["weightings"]["optimum"]["mse"].as_f64().unwrap_or(f64::NAN);
        println!("| {name} | `{edit}` | {mse:.4} | {violation:.4} | {optimum:.4} |");
    }
    Ok(())
}

/// Each pose graph with the number of loop closures to keep.
const POSE_GRAPHS: [(&str, usize); 7] = [
    ("intel", 78),
    ("intel", 392),
    ("kitti_05", 6),
    ("sphere2500", 245),
    ("sphere2500", 1225),
    ("city10000", 1068),
    ("ais2klinik", 161),
];

/// `folder` holds the public pose graphs as NAME.g2o.gz. They are no part of the repository.
pub fn pose_graphs(folder: &str) -> Result<()> {
    println!("\n| graph | kept | effort | λ₂ | bound | search, s | whole, s | GB |");
    println!("|---|---|---|---|---|---|---|---|");
    for (name, count) in POSE_GRAPHS {
        let path = Path::new(folder).join(format!("{name}.g2o.gz"));
        for effort in ["", "--exchanges 4"] {
            let flags = format!("--keep {count} --objective connectivity {effort}");
            let run = measure_as_given("select", &path.to_string_lossy(), &flags)?;
            let [value, bound, seconds] =
                ["algebraic_connectivity", "upper_bound", "seconds"].map(|it| run.optimized(it));
            let cost = cost(&run);
            println!(
                "| {name} | {count} | {effort} | {value:.4e} | {bound:.4e} | {seconds:.1} | {cost} |"
            );
        }
    }
    Ok(())
}

/// The best spanning trees. `folder` holds complete graphs, and in answers.csv their known values.
pub fn trees(folder: &str) -> Result<()> {
    println!("\n| file | known | ours over that | whole, s |\n|---|---|---|---|");
    for answer in csv::Reader::from_path(Path::new(folder).join("answers.csv"))?.deserialize() {
        let (file, nodes, known, status): (String, usize, f64, String) = answer?;
        let path = Path::new(folder).join(&file);
        let flags = format!("--keep {} --objective connectivity", nodes - 1);
        let run = measure_as_given("select", &path.to_string_lossy(), &flags)?;
        let ratio = run.optimized("algebraic_connectivity") / known;
        println!("| {file} | {status} | {ratio:.4} | {:.2} |", run.seconds);
    }
    Ok(())
}

/// Adds 100 links among all absent pairs.
pub fn additions(graphs: &[&str]) -> Result<()> {
    println!("\n| graph | nodes | edges | gain | seconds | GB |\n|---|---|---|---|---|---|");
    for graph in if graphs.is_empty() { &["grid:316,317"] } else { graphs } {
        let run = measure_as_given("select", graph, "--add 100")?;
        let gain = run.optimized("gain");
        println!("| {} | {} | {gain:.4} | {} |", short(graph), run.size(), cost(&run));
    }
    Ok(())
}
