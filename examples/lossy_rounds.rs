//! Reads a table of measured links, trains ADMM for them, and writes the weights file.
//!
//! `cargo run --release --example lossy_rounds`

use anyhow::Context;
use noisy_consensus::{
    Backend, Budget, Links, Model, Network, Parameters, Problem, Protocol, ReadOptions, Rule,
    Training, train,
};

fn main() -> anyhow::Result<()> {
    let mut options = ReadOptions::default();
    options.delivery_column = Some("pdr".into());
    let network = Network::read("examples/orchard-links.csv", &options)?;
    for notice in network.notices() {
        println!("note: {notice}");
    }

    let mut links = Links::default();
    links.delivery = network.delivery.clone();
    let model = Model::in_rounds(0.0, 10)?;
    let backend = Backend::cpu();
    let metropolis = Rule::Metropolis.apply(&network.graph, backend)?.into();
    println!(
        "MSE of x ← Wx with Metropolis's weights: {:.5}",
        links.judge(&metropolis, model, backend, &mut ())?.mse
    );

    let problem = Problem::new(&network.graph, Budget::Mixing, model)?;
    let problem = problem.with_links(links.clone())?.with_protocol(Protocol::ADMM)?;
    let settings = Training::suited_to(&problem, Parameters::Edges);
    let weights =
        train(&problem, &settings, backend, &mut ())?.weights.context("the training diverged")?;
    println!(
        "MSE of ADMM with trained weights: {:.5}",
        links.judge(&weights, model, backend, &mut ())?.mse
    );

    std::fs::create_dir_all("runs")?;
    weights.write_csv("runs/orchard-admm.csv")?;
    println!("The weights are in runs/orchard-admm.csv");
    Ok(())
}
