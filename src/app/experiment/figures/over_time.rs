//! Figures whose horizontal axis is time or the iteration.

use anyhow::{Context, Result};

use super::Drawing;
use crate::model::system::Form;

use crate::app::experiment::chart::Chart;
use crate::app::experiment::findings::Findings;
use crate::app::experiment::regimes::case_of;
use crate::app::experiment::weighting::Weighting;

use crate::app::experiment::arrays::walk;
use crate::app::job::{Job, Role};
use crate::base::observer::Observer;
use crate::base::text::Sheet;
use crate::base::vector::{mean, standard_error};
use crate::base::wording::brief;

/// Standard errors on each side of a 95% confidence band.
const BAND: f64 = 1.96;
/// Leaves a cell empty.
const BLANK: f64 = f64::NAN;
const SHOWN_NODES: usize = 40;

fn mse_sheet(job: &Job) -> Sheet {
    Sheet::new(&["series"], &[case_of(job).words().axis, "mse", "margin", "difference_percent"])
}

fn mse_chart(
    job: &Job,
    reference: &str,
    target_time: Option<f64>,
    result: Option<String>,
) -> Chart {
    match (job.model.rounds(), reference.into()) {
        (Some(_), reference) => Chart::Rounds { reference, last_round: target_time, result },
        (None, reference) => Chart::Mse { reference, target_time },
    }
}

/// The times or rounds that a curve shows: denser at the start, where the error falls fastest.
fn times(job: &Job) -> Vec<f64> {
    let spread = (0..=100).map(|index| job.horizon() * f64::from(index * index) / 1e4);
    match job.model.rounds() {
        None => spread.collect(),
        Some(rounds @ ..=100) => (0..=2 * rounds).map(|round| round as f64).collect(),
        Some(_) => {
            let mut rounds: Vec<f64> = spread.map(f64::round).collect();
            rounds.dedup();
            rounds
        }
    }
}

fn percent_above(value: f64, reference: f64) -> f64 {
    100.0 * (value / reference - 1.0)
}

/// The name of the curve that shows the run's result, unless that is `optimized`.
fn result_name(findings: &Findings) -> Option<String> {
    let result = findings.weightings.iter().find(|weighting| weighting.is_result)?;
    match result.role {
        _ if result.is_copy => Some(result.summary.protocol.name().into()),
        Role::Optimized => None,
        _ => Some(result.name.clone()),
    }
}

pub(super) fn mse(job: &Job, findings: &Findings, weightings: &[&Weighting]) -> Drawing {
    let mut sheet = mse_sheet(job);
    let analysed = || weightings.iter().filter_map(|w| Some((&w.name, w.analysis.as_ref()?)));
    let chart = mse_chart(job, "original", Some(job.model.time()), result_name(findings));
    let reference =
        analysed().next().filter(|_| analysed().count() > 1 && chart.compares_in_percent());
    for (name, analysis) in analysed() {
        for time in times(job) {
            let model = job.model.at(time);
            let samples = analysis.mse_samples(model);
            let margin = standard_error(&samples).map_or(BLANK, |error| BAND * error);
            let difference = reference
                .map_or(BLANK, |(_, first)| percent_above(mean(&samples), first.mse(model)));
            sheet.push(&[name], &[time, mean(&samples), margin, difference]);
        }
    }
    let first_curve = weightings.first().and_then(|first| first.curve.as_ref());
    let first_curve = first_curve.filter(|_| weightings.len() > 1 && chart.compares_in_percent());
    for weighting in weightings {
        let Some(curve) = &weighting.curve else { continue };
        for sample in curve.samples.iter().step_by(curve.samples.len() / 400 + 1) {
            let margin = if weighting.summary.error.is_sampled() {
                BAND * sample.standard_error
            } else {
                BLANK
            };
            let original = match (first_curve, weightings[0].analysis.as_ref()) {
                (Some(curve), _) => curve.at(sample.time).map(|error| error.value),
                (None, Some(analysis)) if chart.compares_in_percent() => {
                    Some(analysis.mse(job.model.at(sample.time)))
                }
                _ => None,
            };
            let difference = original.map_or(BLANK, |original| percent_above(sample.mse, original));
            sheet.push(&[&weighting.name], &[sample.time, sample.mse, margin, difference]);
        }
    }
    let estimated = weightings.iter().any(|weighting| weighting.summary.error.is_sampled());
    let source = if estimated {
        "with a 95% band where it is estimated"
    } else if weightings.iter().all(|weighting| weighting.curve.is_none()) {
        "by the closed form"
    } else {
        "from the exact moments"
    };
    let over = case_of(job).words().span;
    let noise = if job.system().is_ok_and(|system| system.form_for(true) != Form::Papers) {
        "under this model".into()
    } else if job.links.are_perfect() {
        format!("at α = {}", brief(job.model.alpha()))
    } else {
        "on these links".into()
    };
    (format!("The MSE over {over}, {source}, {noise}."), chart, sheet)
}

/// The tracker's error in each round after one step of the readings. Its curve holds their sums.
pub(super) fn step_response(job: &Job, findings: &Findings, weightings: &[&Weighting]) -> Drawing {
    let mut sheet = mse_sheet(job);
    for weighting in weightings {
        for pair in weighting.curve.iter().flat_map(|curve| curve.samples.windows(2)) {
            let error = (pair[1].mse - pair[0].mse) / (pair[1].time - pair[0].time);
            sheet.push(&[&weighting.name], &[pair[0].time, error, BLANK, BLANK]);
        }
    }
    let caption = "The error after each reading has taken one step of variance 1. The lag is its sum \
                   over the rounds.";
    (caption.into(), mse_chart(job, "original", None, result_name(findings)), sheet)
}

pub(super) fn monte_carlo(job: &Job, findings: &Findings) -> Drawing {
    let mut sheet = mse_sheet(job);
    let runs = &findings.simulations;
    let groups: Vec<_> = runs.chunk_by(|a, b| a.summary.alpha == b.summary.alpha).collect();
    let original = &findings.weightings[0];
    for group in &groups {
        let alpha = if groups.len() > 1 {
            format!(", α = {}", brief(group[0].summary.alpha))
        } else {
            "".into()
        };
        let formula =
            if original.summary.error.is_sampled() { "formula (estimated)" } else { "formula" };
        let finest =
            group.iter().max_by_key(|run| run.curve.len()).map_or(&[][..], |run| &run.curve);
        for (sample, exact) in finest.iter().filter(|(_, exact)| !exact.is_nan()) {
            sheet.push(&[&format!("{formula}{alpha}")], &[sample.time, *exact, BLANK, 0.0]);
        }
        for run in *group {
            let steps = (case_of(job).words().of_steps)(run.summary.steps);
            let name = format!("simulated{steps}{alpha}");
            for (sample, exact) in &run.curve {
                let difference = percent_above(sample.mse, *exact);
                sheet.push(
                    &[&name],
                    &[sample.time, sample.mse, BAND * sample.standard_error, difference],
                );
            }
        }
    }

    if let ([run], Some(analysis), true) =
        (runs.as_slice(), &original.analysis, job.model.alpha() > 0.0)
    {
        for (sample, _) in &run.curve {
            let amse = analysis.amse(job.model.at(sample.time));
            amse.into_iter()
                .for_each(|amse| sheet.push(&["AMSE"], &[sample.time, amse, BLANK, BLANK]));
        }
    }
    let samples = runs.first().map_or(0, |run| run.summary.samples);
    let caption = format!(
        "The MSE of {samples} {} paths with its 95% band{}.",
        case_of(job).words().paths,
        if runs.iter().any(|run| run.summary.formula.is_some()) {
            ", beside the closed form"
        } else {
            ""
        }
    );
    (caption, mse_chart(job, "formula", None, None), sheet)
}

pub(super) fn trajectories(
    job: &Job,
    subject: &Weighting,
    observer: &dyn Observer,
) -> Result<Drawing> {
    let mut sheet =
        Sheet::new(&["panel", "node"], &[case_of(job).words().axis, "value", "average"]);
    let shown = &job.graph.names()[..job.graph.node_count().min(SHOWN_NODES)];
    for (model, settings) in job.simulations.chunk_by(|a, b| a.0 == b.0).map(|group| &group[0]) {
        let path =
            walk(job, subject.weights.as_ref().context("no weights")?, *model, settings.steps)?
                .trajectory(settings, shown.len(), observer)?;
        let panel = format!("α = {}", brief(model.alpha()));
        for (node, name) in shown.iter().enumerate() {
            for (time, values) in &path.states {
                sheet.push(&[&panel, name], &[*time, values[node], path.average]);
            }
        }
    }
    let nodes = if shown.len() < job.graph.node_count() {
        format!("the first {SHOWN_NODES} nodes")
    } else {
        "every node".into()
    };
    Ok((
        match job.has_leaders() {
            true => format!("One path of {nodes}, and the leaders' value γ."),
            false => format!("One path of {nodes}, and the average γ of the initial values."),
        },
        case_of(job).words().trajectories,
        sheet,
    ))
}

/// The digits beyond the first six are noise, and would double the file.
fn shortened(value: f64) -> f64 {
    brief(value).parse().unwrap_or(value)
}

pub(super) fn loss(weightings: &[&Weighting]) -> Drawing {
    let trained = weightings.iter().filter(|weighting| weighting.is_trained);
    let mut sheet = Sheet::new(&["series"], &["iteration", "loss", "error", "penalties"]);
    for weighting in trained {
        for (place, &loss) in weighting.history.iter().enumerate() {
            let penalties = weighting.penalties.get(place).copied().unwrap_or(0.0);
            let [loss, error, penalties] = [loss, loss - penalties, penalties].map(shortened);
            sheet.push(&[&weighting.name], &[place as f64 + 1.0, loss, error, penalties]);
        }
    }
    let chart = Chart::Progress { label: "loss".into(), goal: None };
    ("The loss of every training iteration.".into(), chart, sheet)
}

pub(super) fn convergence(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let solved = weightings.iter().filter(|weighting| weighting.summary.proof.is_some());
    let chart = Chart::Progress {
        label: "relative gap".into(),
        goal: job.plan.solver().map(|(exact, _)| exact.gap),
    };
    let caption = "The gap between the best weights so far and the bound on the optimum.";
    let mut sheet = Sheet::new(&["series"], &["iteration", "gap"]);
    for weighting in solved {
        for (iteration, &gap) in (0..).zip(&weighting.history) {
            sheet.push(&[&weighting.name], &[f64::from(iteration), shortened(gap)]);
        }
    }
    (caption.into(), chart, sheet)
}
