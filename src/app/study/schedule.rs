//! Divides the runs of a sweep into batches and single runs, and decides where each goes.

use std::num::NonZeroUsize;

use indexmap::IndexMap;

use super::batch::Order;
use crate::app::config::{Config, Method};
use crate::app::job::{self, Job};
use crate::base::backend::{gpu, memory};
use crate::design::optimize::unfolded::{Parameters, Shape};
use crate::network::graph::Graph;

/// The most runs in a batch, unless the user says otherwise. On a CPU, more would leave its cache.
const MOST_ON_CPU: usize = 32;
/// Each run holds a file open, and many systems allow a process only 1024.
const MOST_RUNS: usize = 512;

/// Runs that could all be one batch, or a single run that cannot be in any.
pub(super) struct Family {
    pub orders: Vec<Order>,
    /// For each run, with all its trainings.
    bytes_per_run: f64,
    config: Config,
}

/// The shapes of a run's trainings, if all of them suit a batch.
fn shapes_of(order: &Order, config: &Config) -> Option<Vec<Shape>> {
    // To prepare a job can take long, so it is done only where Algorithm 1 may be meant.
    let trains = config.problem.method == Some(Method::DuEm) || config.training.has_settings();
    if !trains
        || config.regime().has_rounds()
        || config.training.parameters == Some(Parameters::Edges)
    {
        return None;
    }
    let job = Job::prepare(&order.settings("cpu").ok()?).ok()?;
    let shapes = job.trainings().map(|(_, problem, settings)| Shape::of(problem, settings));
    shapes.collect::<Option<Vec<_>>>().filter(|shapes| !shapes.is_empty())
}

/// `settings` holds the runs of each combination of values, which differ only in their seeds.
pub(super) fn families(settings: Vec<Vec<Order>>, together: Option<NonZeroUsize>) -> Vec<Family> {
    let mut batched = IndexMap::<Vec<Shape>, Family>::new();
    let mut single = Vec::new();
    for orders in settings {
        // A run whose settings cannot be read says so in its own process.
        let config = orders[0].settings("cpu").and_then(|it| it.to_config()).unwrap_or_default();
        let may_batch = together != Some(NonZeroUsize::MIN);
        match may_batch.then(|| shapes_of(&orders[0], &config)).flatten() {
            Some(shapes) => {
                let bytes_per_run = shapes.iter().map(|shape| shape.bytes_per_run()).sum();
                let empty = Family { orders: Vec::new(), bytes_per_run, config };
                batched.entry(shapes).or_insert(empty).orders.extend(orders);
            }
            None => single.extend(orders.into_iter().map(|order| Family {
                orders: vec![order],
                bytes_per_run: 0.0,
                config: config.clone(),
            })),
        }
    }
    batched.into_values().chain(single).collect()
}

/// The network that was read last, which the next runs mostly have too.
pub(super) type LastNetwork = Option<(Config, Option<Graph>)>;

impl Family {
    /// Whether a batch of all that may go together is large enough for a GPU.
    pub(super) fn gains_from_gpu(
        &self,
        together: Option<NonZeroUsize>,
        last: &mut LastNetwork,
    ) -> bool {
        last.take_if(|(config, _)| config.graph != self.config.graph);
        let (_, graph) = last.get_or_insert_with(|| {
            (self.config.clone(), job::network(&self.config).ok().map(|network| network.graph))
        });
        let runs = self.orders.len().min(together.map_or(MOST_RUNS, NonZeroUsize::get));
        graph.as_ref().is_some_and(|graph| job::gains_from_gpu(&self.config, graph, runs))
    }

    /// Batches of about one size that fit the memory of the `slots`, and keep a `share` of them
    /// busy. A slot is a GPU's number, or `None` for the CPU.
    pub(super) fn batches(
        mut self,
        slots: &[Option<usize>],
        share: usize,
        together: Option<NonZeroUsize>,
    ) -> Vec<Vec<Order>> {
        if self.orders.len() == 1 {
            return vec![self.orders];
        }
        let usual = if slots.contains(&None) { MOST_ON_CPU } else { MOST_RUNS };
        let bytes_of = |slot: &Option<usize>| {
            let sharers = slots.iter().filter(|other| *other == slot).count();
            slot.map_or_else(memory::limit, gpu::memory).unwrap_or(4e9) / sharers as f64
        };
        // Half of it, since libtorch's allocator keeps some, and others may use the device.
        let bytes = crate::base::vector::smallest(slots.iter().map(bytes_of)) / 2.0;
        let fitting = (bytes / self.bytes_per_run) as usize;
        let most = together.map_or(usual, NonZeroUsize::get).min(fitting).clamp(1, MOST_RUNS);
        let count = self.orders.len().div_ceil(most).next_multiple_of(share);

        // The first assignment is the seed's, and the runs of one seed share their noise.
        self.orders.sort_by(|a, b| a.assignments[0].cmp(&b.assignments[0]));
        self.orders.chunks(self.orders.len().div_ceil(count)).map(<[Order]>::to_vec).collect()
    }
}
