//! The paper's Algorithm 1, line for line, for Problem A on the Petersen graph (its Figure 7).
//! Copy it to try an idea of your own.
//!
//! `cargo run --release --example algorithm1`

use anyhow::{Result, ensure};
use noisy_consensus::tch::Tensor;
use noisy_consensus::{
    Backend, Descent, EulerMaruyama, Graph, Model, Monitor, Optimizer, Spectrum, Variant, minimize,
};

const ALPHA: f64 = 0.3; // α, the noise intensity
const TIME: f64 = 4.0; // t*, the time at which the error counts
const STEPS: usize = 250; // N
const BATCH: usize = 25; // K
const ITERATIONS: usize = 3000; // I
const LEARNING_RATE: f64 = 0.01;
const PENALTY: f64 = 10.0; // ρ₁ = ρ₂ = ρ₃ = ρ₄
const TOLERANCE: f64 = 0.1; // θ

fn squared_norm(values: Tensor) -> Tensor {
    values.square().sum(None)
}

fn main() -> Result<()> {
    // Input: the graph G, the tolerance θ and the degree sequence d.
    let graph = Graph::load("petersen")?;
    let (model, backend) = (Model::new(ALPHA, TIME)?, Backend::cpu());
    let degrees = Tensor::from_slice(&graph.degrees());
    let original = graph.laplacian_of(&Tensor::from_slice(graph.weights()))?;
    let mask = original.eq(0.0); // M: true where there is no edge
    let recursion = EulerMaruyama::new(&graph, model, &Variant::default(), STEPS, backend)?;

    // 1: Let L be the zero matrix.
    let zero = original.zeros_like();

    // 2 to 6: For i = 1 to I. `minimize` takes the gradient of this loss, and updates L with Adam.
    let loss = |laplacian: &Tensor, iteration: usize| {
        // 3: Generate a mini-batch.
        let initial = recursion.initial_states(BATCH, iteration as u64)?;
        let averages = initial.mean_dim(0, true, None);

        // 4: The loss is the squared error after N steps of the recursion, plus the penalties.
        let last = recursion.final_states(laplacian, &initial, iteration as u64)?;
        let error = squared_norm(last - averages) / BATCH as f64;
        let asymmetry = squared_norm(laplacian - laplacian.tr());
        let row_sums = squared_norm(laplacian.sum_dim_intlist(1, false, None));
        let off_budget = squared_norm(laplacian.diag(0) - &degrees);
        let off_edges = squared_norm(laplacian * &mask);
        Ok(error + (asymmetry + row_sums + off_budget + off_edges) * PENALTY)
    };
    let adam = Descent::new(Optimizer::Adam, ITERATIONS, LEARNING_RATE);
    let trained = minimize(&zero, &adam, &mut Monitor::new("Algorithm 1"), loss)?.variables;

    // 7: Round L (Algorithm 2). It is made symmetric, kept on the edges, and its rows sum to zero.
    let entry = |row: usize, column: usize| trained.double_value(&[row as i64, column as i64]);
    let weights = graph.edges().map(|(u, v, _)| -(entry(u, v) + entry(v, u)) / 2.0);
    let rounded = graph.with_weights(weights.collect())?;
    let violation = (Tensor::from_slice(&rounded.degrees()) - &degrees).norm().double_value(&[]);
    ensure!(violation < TOLERANCE, "optimization failed: the degrees are off by {violation}");

    // By the graph's symmetry, unit weights are the best. The training should find them again.
    let found = Spectrum::of(&rounded, backend)?.mse(model);
    let best = Spectrum::of(&graph, backend)?.mse(model);
    println!("MSE {found:.4} against the optimum {best:.4}; the degrees are off by {violation:.3}");
    ensure!((found / best - 1.0).abs() < 0.01, "the training has missed the optimum");
    Ok(())
}
