//! The data behind each figure.

mod over_time;
mod replay;
mod selection;
mod weights;

use anyhow::Result;

use super::chart::{Chart, Figure};
use super::findings::Findings;
use super::weighting::Weighting;

use crate::app::config::{FigureName, Rival, word};
use crate::app::job::{Job, Role};
use crate::base::observer::Observer;
use crate::base::text::Sheet;
use crate::radio::Regime;

/// A caption, a chart and its data.
type Drawing = (String, Chart, Sheet);

pub(super) fn all(
    job: &Job,
    findings: &Findings,
    observer: &dyn Observer,
) -> Result<Vec<(Figure, Sheet)>> {
    let having = |test: &dyn Fn(Role) -> bool| -> Vec<_> {
        let is_shown = |weighting: &&Weighting| test(weighting.role) && !weighting.is_copy;
        findings.weightings.iter().filter(is_shown).collect()
    };
    let is_best = |role| matches!(role, Role::Rival(Rival::Optimum) | Role::BestFound);
    let all = || findings.weightings.iter();
    let before_and_after: Vec<_> = all()
        .filter(|weighting| matches!(weighting.role, Role::Original | Role::Optimized))
        .collect();
    let results: Vec<_> = all().filter(|weighting| weighting.is_result).collect();
    let mut figures: Vec<(Figure, Sheet)> = Vec::new();
    for &figure in &job.figures {
        let (caption, chart, sheet) = match figure {
            FigureName::Trajectory => {
                over_time::trajectories(job, &findings.weightings[0], observer)?
            }
            FigureName::MonteCarlo => over_time::monte_carlo(job, findings),
            FigureName::Mse if job.regime == Regime::Tracking => {
                over_time::step_response(job, findings, &having(&|_| true))
            }
            FigureName::Mse => over_time::mse(
                job,
                findings,
                &having(&|role| !is_best(role) || job.model.rounds().is_some()),
            ),
            // Without an optimum it would show nothing that `mse` does not.
            FigureName::Comparison
                if !all().any(|it| is_best(it.role)) && job.figures.contains(&FigureName::Mse) =>
            {
                continue;
            }
            FigureName::Comparison => over_time::mse(
                job,
                findings,
                &having(&|role| is_best(role) || !matches!(role, Role::Rival(_))),
            ),
            FigureName::Loss => {
                over_time::loss(&having(&|role| !matches!(role, Role::BestFound | Role::Compared)))
            }
            FigureName::Convergence => over_time::convergence(job, &having(&|_| true)),
            FigureName::Replay => match replay::over_the_record(job, &having(&|_| true)) {
                Some(drawing) => drawing,
                None => continue,
            },
            FigureName::Heatmap => weights::heatmap(&before_and_after),
            FigureName::Network => match job.plan.selection() {
                Some(choice) => selection::network(choice, &results),
                None => weights::network(job, &results),
            },
            FigureName::Selection => selection::by_links(job, findings),
            FigureName::Schedule => weights::schedule(&results),
            FigureName::Degrees => weights::degrees(&before_and_after),
            FigureName::Constraints => weights::constraints(job, &results),
            FigureName::Laplacian => weights::laplacian(job, &results),
        };
        let is_repeat = figures.iter().any(|(_, drawn)| *drawn == sheet);
        if !sheet.rows.is_empty() && !is_repeat {
            figures.push((Figure { name: word(figure), caption, chart }, sheet));
        }
    }
    Ok(figures)
}
