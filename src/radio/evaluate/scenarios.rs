//! The same weights in many situations side by side, such as the moments of a record or the deaths
//! of nodes. One tensor holds the paths of all: first those of one scenario, then those of the next.

use anyhow::Result;
use tch::Tensor;

use super::evaluator::Evaluator;
use crate::base::backend::{Backend, to_host};
use crate::base::noise::normals;
use crate::base::observer::Observer;
use crate::base::random::Stream;
use crate::model::recursion::State;
use crate::model::recursion::unrolled::by_row;
use crate::radio::Weights;
use crate::radio::links::Dice;
use crate::radio::rounds::paths::Exchange;

/// The messages of one round that advance together: what suits a CPU's cache, and what fills a GPU.
const CPU_MESSAGES: usize = 1 << 16;
const GPU_MESSAGES: usize = 1 << 22;

/// For each edge, the chances from its first node to its second, and back.
pub(crate) type Chances = Vec<[f64; 2]>;

pub(crate) struct Scenario<'a> {
    /// In each round.
    pub chances: Box<dyn Fn(usize) -> Chances + 'a>,
    /// For each node: whether its error counts.
    pub counted: Vec<bool>,
    /// Chances that are 0 where a direction never delivers. `None` if the protocol does not care.
    pub overall: Option<Chances>,
}

impl Scenario<'_> {
    /// With the same chances in every round.
    pub(crate) fn steady(chances: Chances, counted: Vec<bool>) -> Self {
        Self {
            overall: Some(chances.clone()),
            chances: Box::new(move |_| chances.clone()),
            counted,
        }
    }
}

/// How scenarios are run.
#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    /// For each scenario.
    pub paths: usize,
    pub rounds: usize,
    /// After how many rounds the chances repeat, if they do.
    pub period: Option<usize>,
    /// Whether all scenarios get the same readings and losses, so that they differ only by themselves.
    pub has_common_random_numbers: bool,
    pub stream: Stream,
}

/// The mean error of one scenario's paths.
#[derive(Clone, Copy)]
pub(super) struct ScenarioError {
    /// After three quarters of the rounds, which shows whether a lag still grows.
    pub earlier: f64,
    pub at_the_end: f64,
}

impl Evaluator<'_> {
    /// The mean error in each of `count` scenarios; `None` if the time runs out.
    pub(super) fn in_scenarios<'s>(
        &self,
        weights: &Weights,
        count: usize,
        scenario: impl Fn(usize) -> Scenario<'s>,
        sampling: Sampling,
        observer: &dyn Observer,
    ) -> Result<Option<Vec<ScenarioError>>> {
        let mut errors = Vec::new();
        let groups = self.groups(count, sampling.paths);
        let total = groups.len() * sampling.rounds;
        for (number, members) in groups.into_iter().enumerate() {
            let stream = match sampling.has_common_random_numbers {
                true => sampling.stream,
                false => sampling.stream.child(members.start),
            };
            let scenarios: Vec<Scenario> = members.map(&scenario).collect();
            let mut group = Group::new(self, weights, &scenarios, Sampling { stream, ..sampling })?;
            let mut state = group.start()?;
            let mut earlier = group.exchange.errors(&state)?;
            for round in 0..sampling.rounds {
                if !self.goes_on(number * sampling.rounds + round, total, observer)? {
                    return Ok(None);
                }
                if round == sampling.rounds * 3 / 4 {
                    earlier = group.exchange.errors(&state)?;
                }
                state = group.step(round, &state)?;
            }
            let both =
                [group.by_scenario(&earlier)?, group.by_scenario(&group.exchange.errors(&state)?)?];
            let numbers = to_host(&Tensor::f_stack(&both, 1)?)?;
            let pairs = numbers.as_chunks().0.iter();
            errors
                .extend(pairs.map(|&[earlier, at_the_end]| ScenarioError { earlier, at_the_end }));
        }
        Ok(Some(errors))
    }

    /// The scenarios that advance together.
    pub(super) fn groups(&self, count: usize, paths: usize) -> Vec<std::ops::Range<usize>> {
        let messages = if self.backend.is_gpu() { GPU_MESSAGES } else { CPU_MESSAGES };
        let size = (messages / (2 * self.channel.graph.edge_count() * paths)).max(1);
        self.backend.tune_threads(30.0 * messages as f64);
        (0..count).step_by(size).map(|first| first..count.min(first + size)).collect()
    }
}

/// One group of scenarios, ready to run.
pub(super) struct Group<'a> {
    pub exchange: Exchange,
    rows: Vec<Vec<Tensor>>,
    scenarios: &'a [Scenario<'a>],
    sampling: Sampling,
    /// For each round of a period, once it was needed: see [`Dice::thresholds`].
    thresholds: Vec<Tensor>,
    backend: Backend,
}

impl<'a> Group<'a> {
    pub(super) fn new(
        evaluator: &Evaluator,
        weights: &Weights,
        scenarios: &'a [Scenario<'a>],
        sampling: Sampling,
    ) -> Result<Self> {
        let backend = evaluator.backend;
        let mut exchange = Exchange::new(weights.protocol(), evaluator.channel, backend)?;
        let counted =
            scenarios.iter().flat_map(|scenario| scenario.counted.iter().map(|&it| f64::from(it)));
        let counted = backend.matrix(&counted.collect::<Vec<_>>(), scenarios.len())?;
        exchange.wiring.counted = Some(for_each_path(&counted, sampling.paths)?);
        if let Some(overall) =
            scenarios.iter().map(|it| it.overall.clone()).collect::<Option<Vec<_>>>()
        {
            let works = by_direction(overall.into_iter()).into_iter().map(f64::ceil);
            let works = backend.matrix(&works.collect::<Vec<_>>(), scenarios.len())?;
            exchange.wiring.working =
                for_each_path(&works, sampling.paths)?.f_unflatten(0, [2, -1])?;
        }
        let rows = by_row(&exchange.coefficients(&weights.to_tensor(backend)?)?)?;
        Ok(Self { exchange, rows, scenarios, sampling, thresholds: Vec::new(), backend })
    }

    /// How often each random number is used.
    fn copies(&self) -> i64 {
        if self.sampling.has_common_random_numbers { self.scenarios.len() as i64 } else { 1 }
    }

    /// From independent readings of variance 1.
    fn start(&self) -> Result<State> {
        let drawn = (self.scenarios.len() * self.sampling.paths) as i64 / self.copies();
        let shape = [self.exchange.wiring.arcs.nodes, drawn];
        let readings = normals(self.sampling.stream.child(0), &shape, 1.0, self.backend)?;
        self.exchange.start(&self.exchange.drawn(&readings.f_repeat([1, self.copies()])?)?)
    }

    /// `round` rises by one from call to call.
    pub(super) fn step(&mut self, round: usize, state: &State) -> Result<State> {
        let phase = self.sampling.period.map(|period| round % period);
        let thresholds = match phase.and_then(|phase| self.thresholds.get(phase)) {
            Some(known) => known.shallow_clone(),
            None => self.thresholds_in(round)?,
        };
        if phase == Some(self.thresholds.len()) {
            self.thresholds.push(thresholds.shallow_clone());
        }
        let stream = self.sampling.stream.child(round + 1);
        let before = state.arrived.as_ref();
        let fates = self.exchange.dice.roll_below(&thresholds, self.copies(), stream, before)?;
        self.exchange.advance(&self.rows[round % self.rows.len()], state, fates)
    }

    /// `[2, m, S]`
    fn thresholds_in(&self, round: usize) -> Result<Tensor> {
        let chances = by_direction(self.scenarios.iter().map(|scenario| (scenario.chances)(round)));
        let by_scenario = Dice::thresholds(&chances, self.backend)?;
        let by_path = for_each_path(
            &by_scenario.f_view([self.scenarios.len() as i64, -1])?,
            self.sampling.paths,
        )?;
        Ok(by_path.f_unflatten(0, [2, -1])?)
    }

    /// The mean of the `[S]` `values` over each scenario's paths.
    pub(super) fn by_scenario(&self, values: &Tensor) -> Result<Tensor> {
        Ok(values.f_view([self.scenarios.len() as i64, -1])?.f_mean_dim(1, false, None)?)
    }
}

/// `[scenarios, 2, m]`, flat.
fn by_direction(scenarios: impl Iterator<Item = Chances>) -> Vec<f64> {
    let mut flat = Vec::new();
    for chances in scenarios {
        flat.extend([0, 1].iter().flat_map(|&side| chances.iter().map(move |both| both[side])));
    }
    flat
}

/// `[k, S]` from `[scenarios, k]`: each scenario's column, once for each of its `paths`.
pub(super) fn for_each_path(by_scenario: &Tensor, paths: usize) -> Result<Tensor> {
    let columns = by_scenario.f_tr()?.f_unsqueeze(2)?.f_expand([-1, -1, paths as i64], false)?;
    Ok(columns.f_contiguous()?.f_flatten(1, 2)?)
}
