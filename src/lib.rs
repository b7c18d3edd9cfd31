//! Average consensus over noisy links, dx = −Lx dt + α db: its error in closed form, its
//! simulation, and the edge weights that make the error least.
//!
//! ```
//! use noisy_consensus::{Backend, Budget, Exact, Graph, Model, Objective, Problem, Spectrum, solve};
//!
//! let graph = Graph::load("karate")?;
//! let model = Model::new(0.3, 2.0)?;
//! let before = Spectrum::of(&graph, Backend::cpu())?.mse(model);
//!
//! let problem = Problem::new(&graph, Budget::Degrees(graph.degrees()), model)?;
//! let optimum = solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ())?;
//! assert!(optimum.value < before && optimum.gap <= 1e-5);
//! # anyhow::Ok(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | read or build a network | [`Graph`]; with options, notices and deliveries [`Network`] |
//! | evaluate the closed forms | [`Model`], [`Spectrum`], [`Modes`] |
//! | sample the Euler–Maruyama recursion | [`simulate`] |
//! | find the best weights, with a proof | [`Problem`], [`solve`] |
//! | train weights as the paper does | [`train`] |
//! | choose which links to add or keep, with a bound | [`Selection`], [`select`] |
//! | add link noise, a delay, directions or pieces of time | [`Variant`], [`Problem::for_variant`] |
//! | differentiate the recursion, or train your own loss | [`EulerMaruyama`], [`Graph::laplacian_of`], [`minimize`], [`tch`] |
//! | work in rounds, x ← Wx | [`Model::in_rounds`], [`Budget::Mixing`] |
//! | lose messages, or train a schedule | [`Links`], [`Problem::with_links`], [`Training::schedule`] |
//! | run a protocol with memory | [`Protocol`], [`Problem::with_protocol`], [`Links::judge`] |
//! | evaluate weights on a record of the links | [`Network::measured`], [`Links::replay`], [`Links::deaths`], [`Links::yardsticks`] |
//! | take the usual weights, or write weights out | [`Rule`], [`Weights`] |
//! | choose the device; watch, cancel and resume | [`Backend`], [`Observer`], [`Monitor`] |
//!
//! Errors are [`anyhow::Error`]s; those that the caller's input caused downcast to [`BadInput`].

// A module imports only those listed above it.
mod error;

mod wording;

mod vector;

mod random;

mod observer;

mod backend;

mod noise;

mod text;

mod graph;

mod sparse;

mod route;

mod theory;

mod links;

mod formats;

mod dynamics;

mod evaluate;

mod problem;

mod optimize;

mod nodes;
mod select;

mod export;

mod config;

mod job;

mod experiment;

mod record;

mod plot;

mod report;

mod monitor;

mod launch;

mod study;

#[cfg(unix)]
mod python;

// The binary's and the benchmarks' ways in. They are no part of the library's interface.
#[doc(hidden)]
pub mod cli;

#[doc(hidden)]
pub mod bench;

#[cfg(test)]
mod testing;

pub use backend::Backend;
pub use dynamics::protocols::Protocol;
pub use dynamics::{Covariance, EulerMaruyama, MseSample, Simulation, Variant, Weights, simulate};
pub use error::{BadInput, Interrupted};
pub use evaluate::baselines::{Yardstick, Yardsticks};
pub use evaluate::deaths::{Death, Deaths};
pub use evaluate::replay::Replay;
pub use formats::{Network, ReadOptions};
pub use graph::Graph;
pub use links::{Absent, DeliveryAs, Links, LossModel, MissingBack, Record};
pub use monitor::Monitor;
pub use observer::{Observer, Progress, Snapshot};
pub use optimize::exact::{Exact, Optimum, solve};
pub use optimize::rules::Rule;
pub use optimize::unfolded::{Descent, Minimum, minimize};
pub use optimize::unfolded::{
    Estimator, Optimizer, Parameters, Penalties, Rounding, Start, Trained, Training, Verdict, train,
};
pub use optimize::{Objective, Termination};
pub use problem::{Budget, Problem};
pub use select::{Search, Selected, Selection, select};
pub use sparse::Algebra;
pub use tch;
pub use theory::{Model, Modes, Spectrum};
