//! How far a search has come, and how a checkpoint holds that.

use anyhow::{Result, ensure};

use super::pool::Pool;
use super::selection::Selection;
use super::strategy::Position;
use crate::base::observer::Snapshot;

pub(super) struct State {
    pub best: Position,
    /// No choice costs less.
    pub bound: f64,
    pub exchanges: usize,
}

impl State {
    /// The `shortlist` is saved too, since it takes long to find again.
    pub(super) fn saved(&self, seconds: f64, shortlist: Option<&Pool>) -> Snapshot {
        let best = &self.best;
        let snapshot = Snapshot::default()
            .with("choice", Vec::from_iter(best.choice.iter().copied().map(f64::from)))
            .with("cost", [best.cost])
            .with("resistances", &*best.resistances)
            .with("squares", &*best.squares)
            .with("modes", &*best.modes)
            .with("bound", [self.bound])
            .with("exchanges", [self.exchanges as f64])
            .with("seconds", [seconds]);
        let Some(pool) = shortlist else { return snapshot };
        let nodes = pool.all.ends()[pool.fixed..].as_flattened();
        snapshot.with("shortlist", Vec::from_iter(nodes.iter().copied().map(f64::from)))
    }

    pub(super) fn restored(saved: &Snapshot, candidates: usize) -> Result<Self> {
        let best = Position {
            choice: saved.array("choice", candidates)?.iter().map(|&mark| mark == 1.0).collect(),
            cost: saved.number("cost")?,
            resistances: saved.series("resistances")?.to_vec(),
            squares: saved.series("squares")?.to_vec(),
            modes: saved.series("modes")?.to_vec(),
        };
        let exchanges = saved.number("exchanges")? as usize;
        Ok(Self { best, bound: saved.number("bound")?, exchanges })
    }
}

pub(super) fn seconds_spent(saved: &Snapshot) -> Result<f64> {
    saved.number("seconds")
}

/// The shortlist that was saved, with candidates of this `weight`.
pub(super) fn saved_shortlist(
    selection: &Selection,
    weight: f64,
    saved: &Snapshot,
) -> Result<Pool> {
    let nodes = saved.series("shortlist")?;
    let node_count = selection.fixed.node_count() as f64;
    let fits = nodes.iter().all(|&node| node < node_count);
    ensure!(fits, "the saved state belongs to another network");

    let pairs = nodes.as_chunks::<2>().0.iter();
    let links = pairs.map(|ends| (ends.map(|node| node as u32), weight));
    Ok(Pool::new(&selection.fixed, links.collect(), selection.count))
}
