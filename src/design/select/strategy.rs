//! The seam between the search's loop and the algebra that suits a network's size.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Instant;

use anyhow::Result;
use rand::RngExt;
use rand_pcg::Pcg64;

use super::pool::{Choice, Pool, places};

/// A choice that connects the network, with its cost and what its strategy knows of it.
#[derive(Clone, Default)]
pub(super) struct Position {
    pub choice: Choice,
    pub cost: f64,
    /// For each candidate, bᵀGb for the strategy's inverse G. That is its effective resistance.
    pub resistances: Vec<f64>,
    /// For each candidate, bᵀG²b.
    pub squares: Vec<f64>,
    /// The lowest eigenvalues, and then for each node its entries in their modes.
    pub modes: Vec<f64>,
}

pub(super) trait Strategy: Sync {
    fn position(&self, choice: Choice) -> Result<Position>;

    /// The cost alone, which may be quicker.
    fn cost(&self, choice: Choice) -> Result<f64> {
        Ok(self.position(choice)?.cost)
    }

    /// `from` with so many more of the `allowed` candidates, each the best in its turn.
    fn grown(&self, from: &Position, count: usize, allowed: &[bool]) -> Result<Position>;

    /// Another choice of as many links, which may be better. `progress` goes from 0 to 1.
    fn exchanged(
        &self,
        from: &Position,
        progress: f64,
        random: &mut Pcg64,
        deadline: Instant,
    ) -> Result<Position>;

    /// The predicted time of one exchange on one core.
    fn seconds(&self) -> f64;
}

/// Some links to add or to remove.
pub(super) struct Change<'a> {
    pub is_addition: bool,
    pub count: usize,
    pub allowed: Option<&'a [bool]>,
    /// The scores get so much relative noise.
    pub noise: f64,
}

impl Change<'_> {
    pub(super) fn growth(count: usize, allowed: &[bool]) -> Change<'_> {
        Change { is_addition: true, count, allowed: Some(allowed), noise: 0.0 }
    }

    /// The two halves of an exchange. Its share of the chosen links falls from a fifth to a hundredth.
    pub(super) fn exchange(pool: &Pool, progress: f64, random: &mut Pcg64) -> [Self; 2] {
        let share = 0.2 * 0.05_f64.powf(progress) * random.random_range(0.3..1.3);
        let room = pool.count.min(pool.len() - pool.count);
        let count = ((share * room as f64) as usize).max(random.random_range(1..=3)).min(room);
        let noise = random.random_range(0.05..0.3);
        // Where all chosen links are needed to connect the network, only adding first can move any.
        let has_spares = pool.count + 1 >= pool.parts_with([]).count + 2 * count;
        let adds_first = !has_spares || random.random_bool(0.3);
        [adds_first, !adds_first].map(|is_addition| Self {
            is_addition,
            count,
            allowed: None,
            noise,
        })
    }
}

/// A small model of what links do to the cost, which follows as they come and go.
pub(super) trait LocalModel {
    /// How much it helps to add the candidate, or with `is_addition` false to remove it. That is negative.
    fn gain(&self, candidate: usize, is_addition: bool) -> f64;

    fn apply(&mut self, candidate: usize, is_addition: bool) -> Result<()>;
}

struct Scored {
    score: f64,
    candidate: usize,
    noise: f64,
}

impl Ord for Scored {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(other.candidate.cmp(&self.candidate))
    }
}

impl PartialOrd for Scored {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Scored {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Scored {}

/// Makes the `change` one link at a time. Gains mostly fall as links are taken, so only the leader's
/// is computed anew.
pub(super) fn change_greedily(
    model: &mut dyn LocalModel,
    pool: &Pool,
    choice: &mut [bool],
    change: &Change,
    random: &mut Pcg64,
) -> Result<()> {
    /// A leader whose gain is within this share of the next one's stale gain is taken.
    const SLACK: f64 = 0.02;
    let Change { is_addition, .. } = *change;
    let score = |model: &dyn LocalModel, candidate, noise: f64| {
        // `max` also turns a NaN into the worst score.
        let score = (noise * model.gain(candidate, is_addition)).max(f64::MIN);
        Scored { score, candidate, noise }
    };
    let mut open = places(choice, !is_addition);
    open.retain(|&candidate| change.allowed.is_none_or(|allowed| allowed[candidate]));
    let noisy =
        |candidate| score(model, candidate, 1.0 + change.noise * random.random_range(-1.0..1.0));
    let mut heap: BinaryHeap<Scored> = open.into_iter().map(noisy).collect();

    let mut left = change.count;
    while let Some(stale) = heap.pop().filter(|_| left > 0) {
        let fresh = score(model, stale.candidate, stale.noise);
        if heap.peek().is_some_and(|next| fresh.score < next.score - SLACK * next.score.abs()) {
            heap.push(fresh);
        } else if is_addition || pool.can_spare(choice, fresh.candidate) {
            model.apply(fresh.candidate, is_addition)?;
            choice[fresh.candidate] = is_addition;
            left -= 1;
        }
    }
    Ok(())
}
