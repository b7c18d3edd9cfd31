//! The stages in rounds: the file's own weights, the usual rules, and for each protocol its
//! untuned and its best weights.

use std::sync::Arc;

use anyhow::Result;

use super::{Approach, Plan, ProblemSummary, compared, exact_settings, objective};
use crate::app::config::{self, Kind, Protocols, Rival, Task, word};
use crate::app::job::inputs::Inputs;
use crate::app::job::stage::Start;
use crate::app::job::{Context, Recipe, Role, Stage, training};
use crate::base::error::{BadInput, refuse};
use crate::design::optimize::Objective;
use crate::design::optimize::exact::Exact;
use crate::design::optimize::rules::Rule;
use crate::design::optimize::unfolded::{Parameters, Training};
use crate::design::problem::{Budget, Problem};
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::protocols::{Protocol, Signs};
use crate::radio::rounds::EXACT_LIMIT;

/// Past this many nodes, the weights for perfect links get a loose gap. They only start a training,
/// and their last digits can take longer than it does.
const TIGHT_START_NODES: usize = 300;
const LOOSE_GAP: f64 = 1e-3;

const RULES: [(Rival, Rule); 3] = [
    (Rival::Metropolis, Rule::Metropolis),
    (Rival::MaxDegree, Rule::MaxDegree),
    (Rival::BestConstant, Rule::BestConstant),
];

pub(super) fn plan(
    job: Context,
    channel: &Arc<Channel>,
    own: Option<Weights>,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Plan> {
    let of_file = own.as_ref().map(|weights| Protocols::One(weights.protocol()));
    let protocols = job.config.dynamics.protocol.or(of_file).unwrap_or_default();
    let planner = Planner { job, protocols, channel };
    let mut plan = match job.task {
        Task::Simulate => planner.simulation(own, notices)?,
        Task::Analyze => planner.analysis(own, notices)?,
        Task::Optimize | Task::Select => planner.optimization(own, inputs, notices)?,
    };
    let is_metropolis = |stage: &Stage| stage.role == Role::Rival(Rival::Metropolis);
    plan.reference = plan.stages.iter().position(is_metropolis).unwrap_or(0);
    Ok(Plan { protocols, ..plan })
}

struct Planner<'a> {
    job: Context<'a>,
    protocols: Protocols,
    channel: &'a Arc<Channel>,
}

impl Planner<'_> {
    fn simulation(&self, own: Option<Weights>, notices: &mut Vec<String>) -> Result<Plan> {
        let Protocols::One(protocol) = self.protocols else {
            refuse!(
                "a simulation runs one protocol; name it, or compare all with `analyze` or `optimize`"
            );
        };
        let stage = match own {
            Some(weights) => original(weights, None),
            None => match self.untuned(protocol, None)? {
                Some(stage) => {
                    notices.push(
                        "the network has no weights, so the untuned ones are simulated".into(),
                    );
                    stage
                }
                None => {
                    notices
                        .push("the network has no weights, so Metropolis's are simulated".into());
                    rules(&[], None).remove(0)
                }
            },
        };
        let stage = Stage { is_stressed: self.channel.record.is_some(), ..stage };
        Ok(Plan { stages: vec![stage], ..Plan::default() })
    }

    fn analysis(&self, own: Option<Weights>, notices: &mut Vec<String>) -> Result<Plan> {
        let mut stages = Vec::from_iter(own.map(|weights| original(weights, None)));
        let untuned = self.for_each_protocol(notices, |protocol, _| {
            Ok(Vec::from_iter(self.untuned(protocol, None)?))
        });
        match untuned {
            // Weights that the nodes have are evaluated, even where no new ones could be found.
            Err(error) if !stages.is_empty() && error.is::<BadInput>() => {
                notices.push(format!("the untuned weights are left out: {}", error.root_cause()));
            }
            outcome => stages.extend(outcome?),
        }
        stages.extend(rules(&self.usual_rivals(), None));
        stages[0].is_stressed = self.stresses() || stages[0].has_schedule();
        Ok(Plan { stages, ..Plan::default() })
    }

    fn optimization(
        &self,
        own: Option<Weights>,
        inputs: &mut Inputs,
        notices: &mut Vec<String>,
    ) -> Result<Plan> {
        let (job, keys) = (self.job, &self.job.config.problem);
        let budget = if keys.signed == Some(true) { Budget::Signed } else { Budget::Mixing };
        let base = Problem::new(job.graph, budget, job.model)?.on(self.channel.clone())?;
        let mut rivals = job.config.rivals().unwrap_or_else(|| self.usual_rivals());

        let mut stages = Vec::new();
        if let Some(weights) = own {
            let problem = base.clone().with_protocol(weights.protocol())?;
            stages.push(original(weights, Some(&problem)));
        }
        stages.extend(rules(&rivals, Some(&base)));
        stages.extend(self.for_each_protocol(notices, |protocol, notices| {
            self.best_of(&base.clone().with_protocol(protocol)?, notices)
        })?);
        let is_trained = stages.iter().any(|stage| stage.training().is_some());
        if self.protocols == Protocols::All {
            stages.push(Stage::new("optimized", Role::Optimized, Recipe::Best, Some(&base)));
        }
        if !is_trained {
            rivals.retain(|&rival| rival != Rival::Optimum);
        }
        let schedule = keys.schedule == Some(true);
        if rivals.contains(&Rival::Optimum) && self.has_closed_forms() && !schedule {
            let solver = Recipe::Solver(exact_settings(job), Box::new(base.clone()));
            stages.push(Stage::new(
                word(Rival::Optimum),
                Role::Rival(Rival::Optimum),
                solver,
                Some(&base),
            ));
        }
        for (name, row) in compared::rows(job, inputs, notices)? {
            stages.push(row.stage(name, job, &base)?);
        }
        let has_choice_of_signs = match self.protocols {
            Protocols::One(protocol) => protocol.facts().signs == Signs::OnRequest,
            Protocols::All => true,
        };
        let method = if is_trained { config::Method::DuEm } else { config::Method::Exact };
        let goal = ProblemSummary {
            signed: has_choice_of_signs.then_some(keys.signed == Some(true)),
            schedule,
            ..ProblemSummary::new(Kind::Mixing, objective(job), method)
        };
        Ok(Plan { stages, goal: Some(goal), rivals, ..Plan::default() })
    }

    /// Whether the closed forms hold for all of the job's weights.
    fn has_closed_forms(&self) -> bool {
        self.protocols == Protocols::default() && self.job.links.are_perfect()
    }

    /// Whether the results are also evaluated on other links.
    fn stresses(&self) -> bool {
        !self.has_closed_forms() || self.channel.record.is_some()
    }

    fn usual_rivals(&self) -> Vec<Rival> {
        match self.protocols == Protocols::default() {
            true => RULES.map(|(rival, _)| rival).into(),
            false => vec![Rival::Metropolis],
        }
    }

    /// `part`, led by the protocol's name where several are compared.
    fn name(&self, protocol: Protocol, part: &str) -> String {
        match self.protocols {
            Protocols::All => format!("{}-{part}", protocol.name()),
            Protocols::One(_) => part.into(),
        }
    }

    /// The stages of the one protocol. Of several, one that is refused is left out with a notice.
    fn for_each_protocol(
        &self,
        notices: &mut Vec<String>,
        stages_of: impl Fn(Protocol, &mut Vec<String>) -> Result<Vec<Stage>>,
    ) -> Result<Vec<Stage>> {
        if let Protocols::One(protocol) = self.protocols {
            return stages_of(protocol, notices);
        }
        let mut stages = Vec::new();
        let mut refusals = Vec::new();
        for &protocol in Protocol::ALL {
            match stages_of(protocol, notices) {
                Ok(own) => stages.extend(own),
                Err(error) if error.is::<BadInput>() => {
                    notices.push(format!(
                        "{} is left out: {}",
                        protocol.name(),
                        error.root_cause()
                    ));
                    refusals.push(error);
                }
                Err(error) => return Err(error),
            }
        }
        if refusals.len() == Protocol::ALL.len() { Err(refusals.remove(0)) } else { Ok(stages) }
    }

    /// `None` for the protocol whose untuned weights are Metropolis's.
    fn untuned(&self, protocol: Protocol, problem: Option<&Problem>) -> Result<Option<Stage>> {
        protocol.ensure_suits(self.channel)?;
        if protocol == Protocol::default() {
            return Ok(None);
        }
        let weights = Weights::untuned_on(protocol, self.job.graph, self.channel)?;
        Ok(Some(Stage::new(
            self.name(protocol, "untuned"),
            Role::Untuned,
            Recipe::Given(weights),
            problem,
        )))
    }

    /// The stages that lead to the best weights of the problem's protocol.
    fn best_of(&self, problem: &Problem, notices: &mut Vec<String>) -> Result<Vec<Stage>> {
        let (job, protocol) = (self.job, problem.protocol());
        let is_signed = job.config.problem.signed == Some(true);
        if is_signed && protocol.facts().signs == Signs::Never && self.protocols != Protocols::All {
            refuse!("{} converges only with weights ≥ 0; leave --signed out", protocol.name());
        }
        let is_schedule = job.config.problem.schedule == Some(true);
        if is_schedule {
            protocol.ensure_takes_schedule()?;
        }
        let method = self.method(problem, is_schedule, notices)?;

        let mut stages = Vec::from_iter(self.untuned(protocol, Some(problem))?);
        let is_small = job.graph.node_count() <= EXACT_LIMIT;
        if protocol.facts().has_closed_forms && !job.links.are_perfect() && is_small {
            let mut exact = exact_settings(job);
            if job.graph.node_count() > TIGHT_START_NODES {
                exact.gap = job.config.exact.gap.unwrap_or(LOOSE_GAP);
            }
            let solver = Recipe::Solver(exact, Box::new(problem.on_perfect_links()?));
            stages.push(Stage::new("perfect-links", Role::PerfectLinks, solver, Some(problem)));
        }
        if let (Recipe::Training(training, start), true) = (&method, is_schedule) {
            let fixed = if problem.has_closed_forms() && is_small {
                Recipe::Solver(exact_settings(job), Box::new(problem.clone()))
            } else {
                let iterations = Training::suited_to(problem, Parameters::Edges).iterations;
                Recipe::Training(
                    Training { schedule: false, iterations, ..training.clone() },
                    *start,
                )
            };
            stages.push(Stage::new(
                self.name(protocol, "fixed"),
                Role::Fixed,
                fixed,
                Some(problem),
            ));
        }
        let mut best = match self.protocols {
            Protocols::All => Stage::new(protocol.name(), Role::Contender, method, Some(problem)),
            Protocols::One(_) => Stage::new("optimized", Role::Optimized, method, Some(problem)),
        };
        best.is_stressed = is_schedule || self.stresses();
        stages.push(best);
        Ok(stages)
    }

    fn method(
        &self,
        problem: &Problem,
        is_schedule: bool,
        notices: &mut Vec<String>,
    ) -> Result<Recipe> {
        let (job, protocol) = (self.job, problem.protocol());
        let exact = exact_settings(job);
        let is_fixed_and_perfect = job.links.are_perfect() && !is_schedule;
        if is_fixed_and_perfect && protocol.facts().has_closed_forms {
            if Approach::of(job, problem, notices)? == Approach::Prove {
                return Ok(Recipe::Solver(exact, Box::new(problem.clone())));
            }
        } else if let Some(acceleration) = protocol.facts().acceleration
            && is_fixed_and_perfect
            && exact.objective == Objective::Rate
        {
            if job.config.problem.method == Some(config::Method::DuEm) {
                refuse!("training lowers only the MSE; use --method exact for this objective");
            }
            let signed = Problem::new(job.graph, Budget::Signed, job.model)?;
            return Ok(Recipe::Accelerated(exact, Box::new(signed), acceleration));
        } else {
            self.ensure_trainable(&exact, protocol, is_fixed_and_perfect)?;
        }
        Ok(Recipe::Training(training::in_rounds(job, problem, notices)?, Start::BestSoFar))
    }

    /// Refuses what only a proof can give, where there is none.
    fn ensure_trainable(
        &self,
        exact: &Exact,
        protocol: Protocol,
        is_fixed_and_perfect: bool,
    ) -> Result<()> {
        let case = match is_fixed_and_perfect {
            true => format!("for {}", protocol.name()),
            false => "with lost messages, noisy links, --node-noise or --schedule".into(),
        };
        if !exact.objective.is_trainable() {
            let has_rate = is_fixed_and_perfect && protocol.facts().acceleration.is_some();
            let rate = if has_rate { " or the rate" } else { "" };
            refuse!("{case}, only the MSE{rate} can be lowered; leave --objective out");
        }
        if self.job.config.problem.method == Some(config::Method::Exact) {
            refuse!(
                "{case}, no optimum can be proven for the MSE; leave --method out, and the weights are trained"
            );
        }
        Ok(())
    }
}

fn original(weights: Weights, problem: Option<&Problem>) -> Stage {
    Stage::new("original", Role::Original, Recipe::Given(weights), problem)
}

/// The usual rules among `rivals`, and always Metropolis's, against which gains are measured.
fn rules(rivals: &[Rival], problem: Option<&Problem>) -> Vec<Stage> {
    let is_shown =
        |(rival, _): &(Rival, Rule)| *rival == Rival::Metropolis || rivals.contains(rival);
    let stage =
        |(rival, rule)| Stage::new(word(rival), Role::Rival(rival), Recipe::Rule(rule), problem);
    RULES.into_iter().filter(is_shown).map(stage).collect()
}
