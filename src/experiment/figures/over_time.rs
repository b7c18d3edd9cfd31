//! Figures whose horizontal axis is time or the iteration.

use anyhow::Result;

use super::Drawing;
use crate::dynamics::trajectory;
use crate::experiment::findings::Findings;
use crate::experiment::summary::Chart;
use crate::experiment::weighting::Weighting;
use crate::job::{Job, Work};
use crate::observer::Observer;
use crate::text::Sheet;
use crate::vector::{mean, standard_error};
use crate::wording::brief;

/// Standard errors on each side of a 95% confidence band.
const BAND: f64 = 1.96;
/// Leaves a cell empty.
const BLANK: f64 = f64::NAN;
const SHOWN_NODES: usize = 40;

fn mse_sheet() -> Sheet {
    Sheet::new(&["series"], &["time", "mse", "margin", "difference_percent"])
}

fn percent_above(value: f64, reference: f64) -> f64 {
    100.0 * (value / reference - 1.0)
}

pub(super) fn mse(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let mut sheet = mse_sheet();
    let analysed = || weightings.iter().filter_map(|w| Some((&w.name, w.analysis.as_ref()?)));
    let reference = analysed().next().filter(|_| analysed().count() > 1);
    for (name, analysis) in analysed() {
        // Denser at the start, where the error falls fastest.
        for time in (0..=100).map(|index| job.horizon() * f64::from(index * index) / 1e4) {
            let model = job.model.at(time);
            let samples = analysis.mse_samples(model);
            let margin = standard_error(&samples).map_or(BLANK, |error| BAND * error);
            let difference = reference
                .map_or(BLANK, |(_, first)| percent_above(mean(&samples), first.mse(model)));
            sheet.push(&[name], &[time, mean(&samples), margin, difference]);
        }
    }
    let estimated = weightings.iter().any(|weighting| weighting.summary.estimated);
    let source = if estimated { "estimated, with its 95% band" } else { "by the closed form" };
    let chart = Chart::Mse { reference: "original".into(), target_time: Some(job.model.time()) };
    (format!("The MSE over time, {source}, at α = {}.", brief(job.model.alpha())), chart, sheet)
}

pub(super) fn monte_carlo(job: &Job, findings: &Findings) -> Drawing {
    let mut sheet = mse_sheet();
    let runs = &findings.simulations;
    let groups: Vec<_> = runs.chunk_by(|a, b| a.summary.alpha == b.summary.alpha).collect();
    let original = &findings.weightings[0];
    for group in &groups {
        let alpha = if groups.len() > 1 {
            format!(", α = {}", brief(group[0].summary.alpha))
        } else {
            "".into()
        };
        let formula = if original.summary.estimated { "formula (estimated)" } else { "formula" };
        let finest =
            group.iter().max_by_key(|run| run.curve.len()).map_or(&[][..], |run| &run.curve);
        for (sample, exact) in finest {
            sheet.push(&[&format!("{formula}{alpha}")], &[sample.time, *exact, BLANK, 0.0]);
        }
        for run in *group {
            let name = format!("simulated, N = {}{alpha}", run.summary.steps);
            for (sample, exact) in &run.curve {
                let difference = percent_above(sample.mse, *exact);
                sheet.push(
                    &[&name],
                    &[sample.time, sample.mse, BAND * sample.standard_error, difference],
                );
            }
        }
    }
    let spectrum = original.analysis.as_ref().and_then(|analysis| analysis.spectrum());
    if let ([run], Some(spectrum), true) = (runs.as_slice(), spectrum, job.model.alpha() > 0.0) {
        for (sample, _) in &run.curve {
            let amse = spectrum.amse(job.model.at(sample.time));
            amse.into_iter()
                .for_each(|amse| sheet.push(&["AMSE"], &[sample.time, amse, BLANK, BLANK]));
        }
    }
    let samples = runs.first().map_or(0, |run| run.summary.samples);
    let caption = format!(
        "The MSE of {samples} Euler–Maruyama paths with its 95% band, beside the closed form."
    );
    (caption, Chart::Mse { reference: "formula".into(), target_time: None }, sheet)
}

pub(super) fn trajectories(job: &Job, observer: &dyn Observer) -> Result<Drawing> {
    let mut sheet = Sheet::new(&["panel", "node"], &["time", "value", "average"]);
    let shown = &job.graph.names()[..job.graph.node_count().min(SHOWN_NODES)];
    let runs = if let Work::Simulate(runs) = &job.work { runs.as_slice() } else { &[] };
    for (model, settings) in runs.chunk_by(|a, b| a.0 == b.0).map(|group| &group[0]) {
        let path = trajectory(&job.graph, *model, settings, shown.len(), job.backend, observer)?;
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
        format!("One path of {nodes}, and the average γ of the initial values."),
        Chart::Trajectories,
        sheet,
    ))
}

fn history<'a>(
    weightings: impl Iterator<Item = &'a &'a Weighting>,
    value: &str,
    first: u32,
) -> Sheet {
    let mut sheet = Sheet::new(&["series"], &["iteration", value]);
    for weighting in weightings {
        for (iteration, &value) in (first..).zip(&weighting.history) {
            // The digits beyond these are noise, and would double the file.
            sheet.push(
                &[&weighting.name],
                &[iteration.into(), brief(value).parse().unwrap_or(value)],
            );
        }
    }
    sheet
}

pub(super) fn loss(trained: &[&Weighting]) -> Drawing {
    let chart = Chart::Progress { label: "loss".into(), goal: None };
    ("The loss of every training iteration.".into(), chart, history(trained.iter(), "loss", 1))
}

pub(super) fn convergence(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let solved = weightings.iter().filter(|weighting| weighting.summary.proof.is_some());
    let chart = Chart::Progress {
        label: "relative gap".into(),
        goal: job.work.plan().map(|plan| plan.exact.gap),
    };
    let caption = "The gap between the best weights so far and the bound on the optimum.";
    (caption.into(), chart, history(solved, "gap", 0))
}
