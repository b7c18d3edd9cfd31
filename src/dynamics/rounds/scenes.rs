//! The same weights in many situations side by side, such as the moments of a record or the deaths
//! of nodes. One tensor holds the paths of all: first those of one scene, then those of the next.

use anyhow::Result;
use tch::Tensor;

use super::judge::Judge;
use super::paths::Exchange;
use super::recursion::by_row;
use crate::backend::{Backend, to_host};
use crate::dynamics::{State, Weights};
use crate::links::Dice;
use crate::noise::normals;
use crate::observer::{Observer, stop_if_cancelled};
use crate::random::Stream;

/// The messages of one round that advance together: what suits a CPU's cache, and what fills a GPU.
const CPU_MESSAGES: usize = 1 << 16;
const GPU_MESSAGES: usize = 1 << 22;

/// For each edge, the chances from its first node to its second, and back.
pub(crate) type Chances = Vec<[f64; 2]>;

pub(crate) struct Scene<'a> {
    /// In each round.
    pub chances: Box<dyn Fn(usize) -> Chances + 'a>,
    /// For each node: whether its error counts.
    pub counted: Vec<bool>,
    /// Chances that are 0 where a direction never delivers. `None` if the protocol does not care.
    pub overall: Option<Chances>,
}

impl Scene<'_> {
    /// With the same chances in every round.
    pub(crate) fn steady(chances: Chances, counted: Vec<bool>) -> Self {
        Self {
            overall: Some(chances.clone()),
            chances: Box::new(move |_| chances.clone()),
            counted,
        }
    }
}

/// How scenes are run.
#[derive(Clone, Copy)]
pub(crate) struct Staging {
    /// For each scene.
    pub paths: usize,
    pub rounds: usize,
    /// After how many rounds the chances repeat, if they do.
    pub period: Option<usize>,
    /// Whether all scenes get the same readings and dice, so that they differ only by themselves.
    pub shares_dice: bool,
    pub stream: Stream,
}

impl Judge<'_> {
    /// The mean error in each of `count` scenes; `None` if the time runs out.
    pub(crate) fn in_scenes<'s>(
        &self,
        weights: &Weights,
        count: usize,
        scene: impl Fn(usize) -> Scene<'s>,
        staging: Staging,
        observer: &dyn Observer,
    ) -> Result<Option<Vec<f64>>> {
        let mut errors = Vec::new();
        for group in self.groups(count, staging.paths) {
            let scenes: Vec<Scene> = group.clone().map(&scene).collect();
            let stream = if staging.shares_dice {
                staging.stream
            } else {
                staging.stream.child(group.start)
            };
            let mut play = Play::new(self, weights, &scenes, Staging { stream, ..staging })?;
            let Some(state) = play.run(self, observer)? else { return Ok(None) };
            errors.extend(to_host(&play.by_scene(&play.exchange.errors(&state)?)?)?);
        }
        Ok(Some(errors))
    }

    /// The scenes that advance together.
    pub(super) fn groups(&self, count: usize, paths: usize) -> Vec<std::ops::Range<usize>> {
        let messages = if self.backend.is_gpu() { GPU_MESSAGES } else { CPU_MESSAGES };
        let size = (messages / (2 * self.channel.graph.edge_count() * paths)).max(1);
        self.backend.tune_threads(30.0 * messages as f64);
        (0..count).step_by(size).map(|first| first..count.min(first + size)).collect()
    }
}

/// One group of scenes, ready to run.
pub(super) struct Play<'a> {
    pub exchange: Exchange,
    rows: Vec<Vec<Tensor>>,
    scenes: &'a [Scene<'a>],
    staging: Staging,
    /// For each round of a period, once it was needed: see [`Dice::thresholds`].
    thresholds: Vec<Tensor>,
    backend: Backend,
}

impl<'a> Play<'a> {
    pub(super) fn new(
        judge: &Judge,
        weights: &Weights,
        scenes: &'a [Scene<'a>],
        staging: Staging,
    ) -> Result<Self> {
        let backend = judge.backend;
        let mut exchange = Exchange::new(weights.protocol(), judge.channel, backend)?;
        let counted = scenes.iter().flat_map(|scene| scene.counted.iter().map(|&it| f64::from(it)));
        let counted = backend.matrix(&counted.collect::<Vec<_>>(), scenes.len())?;
        exchange.wiring.counted = Some(for_each_path(&counted, staging.paths)?);
        if let Some(overall) =
            scenes.iter().map(|it| it.overall.clone()).collect::<Option<Vec<_>>>()
        {
            let works = by_direction(overall.into_iter()).into_iter().map(f64::ceil);
            let works = backend.matrix(&works.collect::<Vec<_>>(), scenes.len())?;
            exchange.wiring.working =
                for_each_path(&works, staging.paths)?.f_unflatten(0, [2, -1])?;
        }
        let rows = by_row(&exchange.coefficients(&weights.to_tensor(backend)?)?)?;
        Ok(Self { exchange, rows, scenes, staging, thresholds: Vec::new(), backend })
    }

    /// How often each random number is used.
    fn copies(&self) -> i64 {
        if self.staging.shares_dice { self.scenes.len() as i64 } else { 1 }
    }

    /// The state after the staging's rounds; `None` if the time runs out.
    pub(super) fn run(&mut self, judge: &Judge, observer: &dyn Observer) -> Result<Option<State>> {
        let mut state = self.start()?;
        for round in 0..self.staging.rounds {
            stop_if_cancelled(observer)?;
            if judge.is_late() {
                return Ok(None);
            }
            state = self.step(round, &state)?;
        }
        Ok(Some(state))
    }

    /// From independent readings of variance 1.
    fn start(&self) -> Result<State> {
        let drawn = (self.scenes.len() * self.staging.paths) as i64 / self.copies();
        let shape = [self.exchange.wiring.nodes, drawn];
        let readings = normals(self.staging.stream.child(0), &shape, 1.0, self.backend)?;
        self.exchange.start(&self.exchange.drawn(&readings.f_repeat([1, self.copies()])?)?)
    }

    /// `round` rises by one from call to call.
    pub(super) fn step(&mut self, round: usize, state: &State) -> Result<State> {
        let phase = self.staging.period.map(|period| round % period);
        let thresholds = match phase.and_then(|phase| self.thresholds.get(phase)) {
            Some(known) => known.shallow_clone(),
            None => self.thresholds_in(round)?,
        };
        if phase == Some(self.thresholds.len()) {
            self.thresholds.push(thresholds.shallow_clone());
        }
        let stream = self.staging.stream.child(round + 1);
        let before = state.arrived.as_ref();
        let fates = self.exchange.dice.roll_below(&thresholds, self.copies(), stream, before)?;
        self.exchange.advance(&self.rows[round % self.rows.len()], state, fates)
    }

    /// `[2, m, S]`
    fn thresholds_in(&self, round: usize) -> Result<Tensor> {
        let chances = by_direction(self.scenes.iter().map(|scene| (scene.chances)(round)));
        let by_scene = Dice::thresholds(&chances, self.backend)?;
        let by_path =
            for_each_path(&by_scene.f_view([self.scenes.len() as i64, -1])?, self.staging.paths)?;
        Ok(by_path.f_unflatten(0, [2, -1])?)
    }

    /// The mean of the `[S]` `values` over each scene's paths.
    pub(super) fn by_scene(&self, values: &Tensor) -> Result<Tensor> {
        Ok(values.f_view([self.scenes.len() as i64, -1])?.f_mean_dim(1, false, None)?)
    }
}

/// `[scenes, 2, m]`, flat.
fn by_direction(scenes: impl Iterator<Item = Chances>) -> Vec<f64> {
    let mut flat = Vec::new();
    for chances in scenes {
        flat.extend([0, 1].iter().flat_map(|&side| chances.iter().map(move |both| both[side])));
    }
    flat
}

/// `[k, S]` from `[scenes, k]`: each scene's column, once for each of its `paths`.
pub(super) fn for_each_path(by_scene: &Tensor, paths: usize) -> Result<Tensor> {
    let columns = by_scene.f_tr()?.f_unsqueeze(2)?.f_expand([-1, -1, paths as i64], false)?;
    Ok(columns.f_contiguous()?.f_flatten(1, 2)?)
}
