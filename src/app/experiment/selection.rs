//! The stage that chooses links.

use anyhow::Result;

use super::attempt::Attempt;
use super::findings::Findings;
use super::summary::{Proof, SelectionSummary};
use crate::app::config::FigureName;
use crate::app::job::{Job, Role};
use crate::base::observer::Observer;
use crate::design::optimize::Termination;
use crate::design::select::{Search, Selection, select};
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
    let is_maximized = settings.objective.is_maximized();
    let proof = Proof {
        lower_bound: (!is_maximized).then_some(found.bound),
        upper_bound: is_maximized.then_some(found.bound),
        gap: Some(found.gap),
        termination: found.termination,
        algebra: Some(if found.is_dense { Algebra::Dense } else { Algebra::Sparse }),
        switched_off: Vec::new(),
    };
    let notice =
        "the search stopped at the time limit, with its best choice so far. Raise --time-limit";
    Ok(Attempt {
        ending: Some((found.exchanges, found.termination)),
        proof: Some(proof),
        notice: (found.termination == Termination::TimeLimit).then(|| notice.into()),
        ..Attempt::given(found.graph.into())
    })
}
