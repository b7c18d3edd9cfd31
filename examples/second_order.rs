//! Dynamics that this library does not ship: agents with a position x and a velocity v,
//!
//! dx = v dt,  dv = −L(x + βv) dt + α db.
//!
//! It trains the weights and the damping β, so that the agents are close together at the time T.
//!
//! `cargo run --release --example second_order [NAME.checkpoint]`
//!
//! With a file's name, an interrupted training goes on where it stopped.

use anyhow::{Result, ensure};
use noisy_consensus::tch::{self, Tensor};
use noisy_consensus::{Backend, Descent, Graph, Monitor, Optimizer, minimize};

const ALPHA: f64 = 0.3;
const TIME: f64 = 4.0;
const STEPS: usize = 100;

/// The variables are free. They stand for weights ≥ 0 with the graph's own sum, and for β > 0.
fn weights_and_damping(graph: &Graph, variables: &Tensor) -> (Tensor, Tensor) {
    let edges = graph.edge_count() as i64;
    let weights = variables.narrow(0, 0, edges).softmax(0, None) * (graph.degree_sum() / 2.0);
    (weights, variables.get(edges).exp())
}

/// The mean over the `paths` of the squared distance between the agents and their centre.
fn spread(graph: &Graph, variables: &Tensor, paths: i64, seed: i64) -> Result<Tensor> {
    let (weights, damping) = weights_and_damping(graph, variables);
    let laplacian = graph.laplacian_of(&weights)?;
    let step = TIME / STEPS as f64;

    tch::manual_seed(seed);
    let normals = || Tensor::randn([graph.node_count() as i64, paths], Backend::cpu().options());
    let mut position = normals();
    let mut velocity = normals();
    for _ in 0..STEPS {
        let force = -laplacian.mm(&(&position + &damping * &velocity));
        position = &position + &velocity * step;
        velocity = &velocity + force * step + normals() * (ALPHA * step.sqrt());
    }
    let offsets = &position - position.mean_dim(0, true, None);
    Ok(offsets.square().sum(None) / paths as f64)
}

fn main() -> Result<()> {
    let graph = Graph::load("karate")?;
    // Zeros stand for equal weights and β = 1.
    let start = Tensor::zeros([graph.edge_count() as i64 + 1], Backend::cpu().options());

    let mut monitor = Monitor::new("second order");
    if let Some(path) = std::env::args().nth(1).filter(|it| it.ends_with(".checkpoint")) {
        monitor = monitor.with_checkpoint(path)?;
    }
    let mut descent = Descent::new(Optimizer::Adam, 150, 0.05);
    descent.decays = true;
    let loss =
        |variables: &Tensor, iteration: usize| spread(&graph, variables, 32, iteration as i64);
    let trained = minimize(&start, &descent, &mut monitor, loss)?.variables;

    // Both are evaluated on the same paths, which the training has not seen.
    let before = spread(&graph, &start, 2000, 1_000_000)?.double_value(&[]);
    let after = spread(&graph, &trained, 2000, 1_000_000)?.double_value(&[]);
    let damping = weights_and_damping(&graph, &trained).1.double_value(&[]);
    println!(
        "The spread falls from {before:.4} to {after:.4} (both sampled), with β = {damping:.2}"
    );
    ensure!(after < 0.7 * before, "the training has gained too little");
    Ok(())
}
