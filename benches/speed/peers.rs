//! Answers benches/peers/compare.py line by line, so that it can time this program between its peers.

use std::time::Instant;

use anyhow::{Context, Result, bail};
use noisy_consensus::bench::{self, Case, Way};
use noisy_consensus::{
    Backend, Budget, Exact, Graph, Links, Model, Objective, Parameters, Problem, Training, solve,
    train,
};
use serde_json::{Value, from_value, json};

pub fn serve() -> Result<()> {
    for line in std::io::stdin().lines() {
        let answer = match line?.split_once(' ') {
            Some(("sample", name)) => Case::of(name)?.sample()?,
            Some(("iteration", name)) => Case::of(name)?.seconds(Way::Blocked, 500)?.into(),
            Some(("resistance", source)) => least_resistance(source)?,
            Some(("rate", source)) => fastest_mixing(source)?,
            Some(("links", request)) => on_links(&serde_json::from_str(request)?)?,
            _ => bail!("unknown request"),
        };
        println!("{answer}");
    }
    Ok(())
}

fn least_resistance(source: &str) -> Result<Value> {
    timed_solve(source, Objective::Amse, |graph| {
        Problem::new(graph, Budget::DegreeSum(graph.degree_sum()), Model::new(0.3, 2.0)?)
    })
}

fn fastest_mixing(source: &str) -> Result<Value> {
    timed_solve(source, Objective::Rate, |graph| {
        Problem::new(graph, Budget::Mixing, Model::in_rounds(0.0, 1)?)
    })
}

/// Trains a protocol for so many `iterations`, or takes a peer's `row` of weights, and judges them.
/// The `arcs` are each `[u, v, chance, chance back]`.
fn on_links(request: &Value) -> Result<Value> {
    let arcs: Vec<(u32, u32, f64, f64)> = from_value(request["arcs"].clone())?;
    let graph =
        Graph::from_edges(arcs.iter().map(|arc| (arc.0.to_string(), arc.1.to_string(), 1.0)))?;
    let mut links = Links::default();
    links.delivery = Some(arcs.iter().map(|arc| [arc.2, arc.3]).collect());
    links.link_noise = from_value(request["link_noise"].clone())?;
    let protocol = from_value(request["protocol"].clone())?;
    let model = Model::in_rounds(0.0, from_value(request["rounds"].clone())?)?;

    let started = Instant::now();
    let weights = match from_value(request["row"].clone())? {
        Some(row) => bench::weights(protocol, &graph, row)?,
        None => {
            let problem = Problem::new(&graph, Budget::Mixing, model)?
                .with_links(links.clone())?
                .with_protocol(protocol)?;
            let mut settings = Training::suited_to(&problem, Parameters::Edges);
            settings.iterations = from_value::<Option<_>>(request["iterations"].clone())?
                .unwrap_or(settings.iterations);
            settings.optimizer = from_value::<Option<_>>(request["optimizer"].clone())?
                .unwrap_or(settings.optimizer);
            train(&problem, &settings, Backend::cpu(), &mut ())?.weights.context("it diverged")?
        }
    };
    let seconds = started.elapsed().as_secs_f64();
    Ok(
        json!({ "seconds": seconds, "mse": links.judge(&weights, model, Backend::cpu(), &mut ())?.mse }),
    )
}

fn timed_solve(
    source: &str,
    objective: Objective,
    pose: impl Fn(&Graph) -> Result<Problem>,
) -> Result<Value> {
    let graph = Graph::load(source)?;
    let graph = graph.with_weights(vec![1.0; graph.edge_count()])?;
    let started = Instant::now();
    let optimum = solve(&pose(&graph)?, &Exact::new(objective), Backend::cpu(), &mut ())?;
    Ok(json!({
        "seconds": started.elapsed().as_secs_f64(), "value": optimum.value, "bound": optimum.bound,
        "nodes": graph.node_count(), "edges": graph.edges().map(|(u, v, _)| [u, v]).collect::<Vec<_>>(),
    }))
}
