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
//! | choose which nodes to make leaders, with a bound | [`LeaderSelection`], [`select_leaders`] |
//! | add link noise, leaders, a delay, directions or pieces of time | [`Variant`], [`Problem::for_variant`] |
//! | evaluate or train another objective | [`Variant::evaluate`], [`Problem::with_objective`] |
//! | differentiate the recursion, or train your own loss | [`EulerMaruyama`], [`Graph::laplacian_of`], [`minimize`], [`tch`] |
//! | work in rounds, x ← Wx | [`Model::in_rounds`], [`Budget::Mixing`] |
//! | lose messages, or train a schedule | [`Links`], [`Problem::with_links`], [`Training::schedule`] |
//! | run a protocol with memory | [`Protocol`], [`Problem::with_protocol`], [`Links::judge`] |
//! | evaluate weights on a record of the links | [`Network::measured`], [`Links::replay`], [`Links::deaths`], [`Links::yardsticks`] |
//! | take the usual weights, or write weights out | [`Rule`], [`Weights`] |
//! | choose the device; watch, cancel and resume | [`Backend`], [`Observer`], [`Monitor`] |
//!
//! Errors are [`anyhow::Error`]s; those that the caller's input caused downcast to [`BadInput`].

// Each folder imports only those above it. tests/layout.rs checks that.
mod base;

mod network;

mod model;

mod radio;

mod design;

mod files;

mod app;

// The binary's and the benchmarks' ways in. They are no part of the library's interface.
#[doc(hidden)]
pub use app::{bench, cli};

#[cfg(test)]
mod testing;

pub use app::monitor::Monitor;
pub use base::backend::Backend;
pub use base::error::{BadInput, Interrupted};
pub use base::observer::{Observer, Progress, Snapshot};
pub use design::optimize::exact::{Exact, Optimum, solve};
pub use design::optimize::rules::Rule;
pub use design::optimize::unfolded::{
    Decay, Estimator, Optimizer, Parameters, Penalties, Precision, Rounding, Start, Trained,
    Training, Verdict, train,
};
pub use design::optimize::unfolded::{Descent, Minimum, minimize};
pub use design::optimize::{Objective, Termination};
pub use design::problem::{Budget, Problem};
pub use design::select::{
    LeaderSelection, Search, Selected, SelectedLeaders, Selection, select, select_leaders,
};
pub use files::formats::{Network, ReadOptions};
pub use model::monte_carlo::{MseSample, Simulation, simulate};
pub use model::recursion::EulerMaruyama;
pub use model::system::{Covariance, Leader, Variant};
pub use model::theory::{Model, Modes, Spectrum};
pub use network::graph::Graph;
pub use network::sparse::Algebra;
pub use radio::Weights;
pub use radio::evaluate::baselines::{Yardstick, Yardsticks};
pub use radio::evaluate::deaths::{Death, Deaths};
pub use radio::evaluate::replay::Replay;
pub use radio::links::{Absent, DeliveryAs, Links, LossModel, MissingBack, Record};
pub use radio::protocols::Protocol;
pub use tch;
