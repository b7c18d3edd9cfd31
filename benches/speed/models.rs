//! Leaders, a noise for each link, and the further objectives, in whole commands.

use std::fs;

use anyhow::Result;

use crate::program::{Measured, measure, short};

fn print_row(graph: &str, flags: &str, run: &Measured) {
    let [value, bound] = ["objective_value", "lower_bound"].map(|field| run.optimized(field));
    let Measured { seconds, gigabytes, .. } = run;
    println!(
        "| {} | `{flags}` | {value:.6} | {bound:.6} | {seconds:.1} | {gigabytes:.2} |",
        short(graph)
    );
}

const HEAD: &str =
    "\n| graph | flags | objective | bound | seconds | GB |\n|---|---|---|---|---|---|";

/// Each of the `tables` is a network that holds its own column link_noise.
pub fn weights(tables: &[&str]) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let noise = folder.path().join("noise.csv");
    let row = |node| format!("{node},{}\n", if node <= 4 { 0.8 } else { 0.1 });
    fs::write(&noise, String::from_iter((1..=34).map(row)))?;
    let on_karate = [
        "--objective time-average",
        "--objective worst-node",
        "--objective steady",
        "--objective steady --alpha 0.1 --link-noise 0.14",
        "--objective steady --alpha 0.1 --link-noise 0.14 --problem free",
        &format!("--objective steady --node-noise {}", noise.display()),
        "--objective steady --delay 0.08",
        "--leaders 1,34",
        "--leaders 1,34 --objective steady",
        "--leaders 1,34 --leader-gain 2",
        "--leaders 1,34 --alpha 0.1 --link-noise 0.14",
    ];
    let mut cases = Vec::from_iter(on_karate.map(|flags| ("karate", flags.to_owned())));
    for table in tables {
        let flags =
            |objective| format!("--objective {objective} --alpha 0.05 --link-noise {table}");
        cases.extend(["mse", "steady"].map(|objective| (*table, flags(objective))));
    }
    cases.push(("ba:1000,3", "--objective steady --alpha 0.1 --link-noise 0.14".into()));
    println!("{HEAD}");
    for (graph, flags) in cases {
        print_row(graph, &flags, &measure("optimize", graph, &flags)?);
    }
    Ok(())
}

/// For the least Σ1/λ. Each of the further `graphs` gets 5 and 20 leaders.
pub fn leaders(graphs: &[&str]) -> Result<()> {
    let mut cases = vec![("karate", "2"), ("karate", "4"), ("grid:9,9", "3 --leader-gain 4")];
    cases.extend(graphs.iter().flat_map(|&graph| [(graph, "5"), (graph, "20")]));
    cases.push(("grid:316,317", "20"));
    println!("{HEAD}");
    for (graph, count) in cases {
        let flags = format!("--objective amse --add-leaders {count}");
        print_row(graph, &flags, &measure("select", graph, &flags)?);
    }
    Ok(())
}
