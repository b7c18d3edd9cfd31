//! The stages that choose links or leaders.

use anyhow::Result;

use super::attempt::Attempt;
use super::findings::Findings;
use super::stopwatch::Stopwatch;
use super::summary::{Proof, SelectionSummary};
use crate::app::config::FigureName;
use crate::app::job::{Job, Role};
use crate::base::observer::Observer;
use crate::design::optimize::Termination;
use crate::design::select::{LeaderSelection, Search, Selection, select, select_leaders};
use crate::network::graph::Graph;
use crate::network::sparse::Algebra;

pub(super) fn search(
    job: &Job,
    selection: &Selection,
    settings: &Search,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<Attempt> {
    let greedy = findings.weightings.iter().find(|weighting| weighting.role == Role::Greedy);
    let settings = Search {
        greedy: greedy.and_then(|greedy| greedy.graph().cloned()),
        has_curve: job.figures.contains(&FigureName::Selection),
        ..settings.clone()
    };
    let found = select(selection, job.model, &settings, job.backend, observer)?;
    findings.by_links = found.curve;
    findings.selection = Some(SelectionSummary {
        fixed: selection.fixed().edge_count(),
        candidates: selection.candidate_count(),
        candidates_tried: found.candidates_tried,
        chosen: selection.count(),
    });
    let ending = Ending {
        bound: found.bound,
        gap: found.gap,
        termination: found.termination,
        exchanges: found.exchanges,
        is_dense: found.is_dense,
    };
    Ok(ending.attempt(&settings, found.graph))
}

/// The leaders of the row with this `role`. One search serves greedy's row and its own.
pub(super) fn leaders(
    job: &Job,
    role: Role,
    selection: &LeaderSelection,
    settings: &Search,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<Attempt> {
    let with = |leaders| Attempt { leaders, ..Attempt::given(job.graph.clone().into()) };
    if role == Role::LargestDegrees {
        return Ok(with(selection.largest_degrees()));
    }
    let searched = match findings.leaders.take() {
        Some(searched) => searched,
        None => {
            let mut clock = Stopwatch::start(observer);
            let found = select_leaders(selection, job.model, settings, job.backend, &mut clock)?;
            (found, clock.seconds())
        }
    };
    let (found, seconds) = findings.leaders.insert(searched);
    if role == Role::Greedy {
        return Ok(with(found.greedy.clone()));
    }
    let candidates = selection.candidates().len();
    findings.selection = Some(SelectionSummary {
        fixed: job.graph.node_count() - candidates,
        candidates,
        candidates_tried: candidates,
        chosen: found.chosen.len(),
    });
    let ending = Ending {
        bound: found.bound,
        gap: found.gap,
        termination: found.termination,
        exchanges: found.exchanges,
        is_dense: found.is_dense,
    };
    Ok(Attempt {
        leaders: found.chosen.clone(),
        seconds: Some(*seconds),
        ..ending.attempt(settings, job.graph.clone())
    })
}

/// How a search ended.
struct Ending {
    bound: f64,
    gap: f64,
    termination: Termination,
    exchanges: usize,
    is_dense: bool,
}

impl Ending {
    fn attempt(self, settings: &Search, graph: Graph) -> Attempt {
        let is_maximized = settings.objective.is_maximized();
        let proof = Proof {
            lower_bound: (!is_maximized).then_some(self.bound),
            upper_bound: is_maximized.then_some(self.bound),
            gap: Some(self.gap),
            termination: self.termination,
            algebra: Some(if self.is_dense { Algebra::Dense } else { Algebra::Sparse }),
            switched_off: Vec::new(),
        };
        let notice =
            "the search stopped at the time limit, with its best choice so far. Raise --time-limit";
        Attempt {
            ending: Some((self.exchanges, self.termination)),
            proof: Some(proof),
            notice: (self.termination == Termination::TimeLimit).then(|| notice.into()),
            ..Attempt::given(graph.into())
        }
    }
}
