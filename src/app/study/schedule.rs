//! Divides the runs of a sweep into batches and single runs.

use std::collections::HashSet;
use std::num::NonZeroUsize;

use indexmap::IndexMap;

use super::grid::Shard;
use super::order::Order;
use crate::app::config::{Config, Method};
use crate::app::job;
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
}

/// The shapes of a run's trainings, if all of them suit a batch.
fn shapes_of(order: &Order) -> Option<Vec<Shape>> {
    let config = order.config().ok()?;
    // To prepare a job can take long, so it is done only where Algorithm 1 may be meant.
    let trains = config.problem.method == Some(Method::DuEm) || config.training.has_settings();
    if !trains
        || config.regime().has_rounds()
        || config.training.parameters == Some(Parameters::Edges)
    {
        return None;
    }
    let job = order.new_job("cpu").ok()?;
    let shapes = job.trainings().map(|(_, problem, settings)| Shape::of(problem, settings));
    shapes.collect::<Option<Vec<_>>>().filter(|shapes| !shapes.is_empty())
}

/// The `orders` that differ only in their seeds stand next to each other.
pub(super) fn families(orders: Vec<Order>, together: Option<NonZeroUsize>) -> Vec<Family> {
    let mut batched = IndexMap::<Vec<Shape>, Family>::new();
    let mut single = Vec::new();
    let may_batch = together != Some(NonZeroUsize::MIN);
    // The first assignment is the seed's.
    for seeds in orders.chunk_by(|a, b| a.assignments[1..] == b.assignments[1..]) {
        // A run whose settings cannot be read says so in its own task.
        match may_batch.then(|| shapes_of(&seeds[0])).flatten() {
            Some(shapes) => {
                let bytes_per_run = shapes.iter().map(Shape::bytes_per_run).sum();
                let empty = Family { orders: Vec::new(), bytes_per_run };
                batched.entry(shapes).or_insert(empty).orders.extend_from_slice(seeds);
            }
            None => single.extend(
                seeds
                    .iter()
                    .map(|order| Family { orders: vec![order.clone()], bytes_per_run: 0.0 }),
            ),
        }
    }
    batched.into_values().chain(single).collect()
}

/// The largest batches that the `orders` can form on any device, and the runs that fit into none.
pub(super) fn whole_batches(orders: Vec<Order>, together: Option<NonZeroUsize>) -> Vec<Vec<Order>> {
    let most = together.map_or(MOST_RUNS, NonZeroUsize::get).min(MOST_RUNS);
    let split = |family: Family| {
        let count = family.orders.len().div_ceil(most);
        family.split(count)
    };
    families(orders, together).into_iter().flat_map(split).collect()
}

/// The `orders` of one `shard`. They are whole batches, unless there are more shards than those.
pub(super) fn of_shard(
    orders: Vec<Order>,
    shard: Shard,
    together: Option<NonZeroUsize>,
) -> Vec<Order> {
    if shard.count == 1 {
        return orders;
    }
    let mut parts = whole_batches(orders.clone(), together);
    if parts.len() < shard.count {
        parts = orders.iter().map(|order| vec![order.clone()]).collect();
    }
    let own = parts.into_iter().skip(shard.index - 1).step_by(shard.count).flatten();
    let labels = HashSet::<String>::from_iter(own.map(|order| order.label));
    orders.into_iter().filter(|order| labels.contains(&order.label)).collect()
}

/// Whether any batch of the `orders` is large enough to gain from a GPU.
pub(super) fn gains_from_gpu(orders: Vec<Order>, together: Option<NonZeroUsize>) -> bool {
    // The next batch mostly has the network that was read last.
    let mut last: Option<(Config, Graph)> = None;
    let mut gains = |batch: &[Order]| {
        let (settings, inputs) = batch[0].settings("cpu").ok()?;
        let config = settings.to_config().ok()?;
        if last.as_ref().is_none_or(|(known, _)| known.graph != config.graph) {
            last = Some((config.clone(), job::network(&config, inputs).ok()?.graph));
        }
        Some(job::gains_from_gpu(&config, &last.as_ref()?.1, batch.len()))
    };
    whole_batches(orders, together).iter().any(|batch| gains(batch) == Some(true))
}

impl Family {
    /// Batches of about one size that fit the memory of the `slots`, and keep a `share` of them
    /// busy. A slot is a GPU's number, or `None` for the CPU.
    pub(super) fn batches(
        self,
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

        self.split(count)
    }

    /// So many batches of about one size.
    fn split(mut self, count: usize) -> Vec<Vec<Order>> {
        // The first assignment is the seed's, and the runs of one seed share their noise.
        self.orders.sort_by(|a, b| a.assignments[0].cmp(&b.assignments[0]));
        self.orders.chunks(self.orders.len().div_ceil(count)).map(<[Order]>::to_vec).collect()
    }
}
