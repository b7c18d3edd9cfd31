//! What there is to say about one run.

use super::cells::{NONE, gain_label, gain_of, mse_of, optional, percent, trimmed, with_budgets};
use super::{Report, field, protocols, rounds, selection, tracker, variant};
use crate::app::config::{Kind, Method, Task, word};
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::job::{ProblemSummary, Role};
use crate::base::evaluation::{DIVERGES, Evaluation, Quantity};
use crate::base::text::Sheet;
use crate::base::wording::{brief, counted, listed, significant};
use crate::design::optimize::Termination;
use crate::radio::Regime;

pub(crate) fn describe(summary: &Summary) -> Report {
    let mut remarks = Vec::new();
    let tracks = summary.dynamics.regime() == Regime::Tracking;
    let (headline, mut table) = match (summary.problem, summary.dynamics.rounds) {
        _ if tracks => tracker::comparison(summary, &mut remarks),
        (Some(_), _)
            if let Some(leaders) = summary.selection.filter(|_| summary.chooses_leaders()) =>
        {
            selection::of_leaders(summary, leaders, &mut remarks)
        }
        (Some(_), _) if let Some(links) = summary.selection => {
            selection::comparison(summary, links, &mut remarks)
        }
        (Some(problem), _) => optimization(summary, problem, &mut remarks),
        _ if summary.task == Task::Simulate => simulation(summary, &mut remarks),
        (None, Some(count)) => rounds::analysis(summary, count),
        (None, None) => analysis(summary),
    };
    if summary.dynamics.protocol.is_some() && summary.task != Task::Simulate && !tracks {
        table = protocols::comparison(summary);
        remarks.extend(protocols::remarks(summary));
    }
    remarks.extend(variant::remarks(summary));
    remarks.extend(rounds::caveats(summary));
    remarks.extend(how_estimated(summary));
    remarks.extend(field::remarks(summary));
    remarks.extend(protocols::pointer(summary));
    remarks.extend(field::misleading_prediction(summary));
    let tables = [table].into_iter().chain(field::tables(summary)).collect();
    Report {
        title: summary.title.clone(),
        setting: setting(summary),
        headline,
        tables,
        remarks,
        notices: summary.notices.clone(),
        failures: summary.failures.clone(),
        figures: summary.figures.clone(),
        full_names: with_budgets(&Vec::from_iter(summary.weightings.keys())),
        exported: summary.exported.clone(),
        node_ids: summary.node_ids.clone(),
        command: "noisy-consensus run config.toml".into(),
        provenance: format!(
            "noisy-consensus {} with libtorch {} on {}, {}, seed {}",
            summary.version,
            summary.libtorch,
            summary.device,
            counted(summary.threads, "thread"),
            summary.seed
        ),
    }
}

fn reference(summary: &Summary) -> WeightingSummary {
    summary.reference().cloned().unwrap_or_default()
}

/// What was run on what.
fn setting(summary: &Summary) -> String {
    let (graph, dynamics) = (&summary.graph, summary.dynamics);
    let mut setting = format!("{}, {}", counted(graph.nodes, "node"), counted(graph.edges, "edge"));
    if let Some(original) = summary.with_role(Role::Original) {
        let facts = original.protocol.facts();
        let column = graph
            .reading
            .weight_column
            .as_deref()
            .or(facts.is_directed.then_some(facts.weight_column));
        setting +=
            &column.map_or(", unit weights".into(), |column| format!(", weights from {column}"));
    }
    let mut alphas: Vec<String> = summary.simulations.iter().map(|run| brief(run.alpha)).collect();
    alphas.push(brief(dynamics.alpha));
    alphas.dedup();
    if dynamics.has_node_noise() {
        alphas = vec!["each node's own".into()];
    }
    if !dynamics.regime().is_tracking() {
        setting += &format!("; α = {}, {}", alphas.join(" and "), moment(summary));
    }
    setting += &rounds::links(summary);
    setting.extend(dynamics.variant.map(variant::setting));
    setting.extend(variant::leaders(&summary.leaders));
    match (dynamics.protocol, summary.problem) {
        (Some(protocols), _) => setting + "; protocol " + &word(protocols),
        (None, Some(problem)) => setting + "; " + problem.kind.label(problem.signed == Some(true)),
        (None, None) => setting,
    }
}

fn optimization(
    summary: &Summary,
    problem: ProblemSummary,
    remarks: &mut Vec<String>,
) -> (String, Sheet) {
    remarks.extend(summary.results().flat_map(|(name, result)| findings(name, result)));
    if let Some(algebra) = summary.results().find_map(|(_, result)| result.proof.as_ref()?.algebra)
    {
        remarks.push(format!("The proof was computed with {} matrices.", word(algebra)));
    }
    let sentences = summary.results().map(|(name, result)| verdict(summary, problem, name, result));
    let table = match summary.dynamics.rounds {
        Some(_) => rounds::comparison(summary),
        None => trimmed(comparison(summary, problem)),
    };
    (sentences.collect::<Vec<_>>().join(" "), table)
}

fn how_estimated(summary: &Summary) -> Option<String> {
    let estimate = summary.weightings.values().find(|weighting| weighting.error.is_sampled())?;
    if summary.task == Task::Simulate && summary.dynamics.variant.is_some() {
        return Some("No formula holds for these weights under this model.".into());
    }
    let is_sampled = estimate.tail.is_some()
        || estimate.tracking.is_some()
        || summary.dynamics.links.is_some()
        || rounds::has_schedule(summary);
    if !is_sampled {
        return Some("The closed form is estimated from random probes at this size; ± is one standard error.".into());
    }
    let mut remark = "A value with ± is estimated from sampled paths that no training saw; ± is one standard error.".to_owned();
    let tail = summary.results().find_map(|(_, result)| result.tail);
    if let (Some(tail), None) = (tail, summary.dynamics.protocol) {
        remark += &format!(
            " The result's {} have the median {} and the 99th percentile {}.",
            counted(tail.paths, "path"),
            significant(tail.mse_median, 3),
            significant(tail.mse_percentile_99, 3)
        );
    }
    Some(remark)
}

/// When the error is evaluated.
fn moment(summary: &Summary) -> String {
    summary
        .dynamics
        .rounds
        .map_or(format!("t = {}", brief(summary.dynamics.time)), |rounds| format!("K = {rounds}"))
}

fn comparison(summary: &Summary, problem: ProblemSummary) -> Sheet {
    let measured = Some(summary.objective())
        .filter(|_| summary.weightings.values().any(|it| it.objective.is_some()));
    let header = [
        "weights",
        measured.map_or("", Quantity::label),
        "MSE",
        "Σ1/λ",
        "λ₂",
        &gain_label(summary),
        "gap",
        "negative",
        "budget",
    ];
    let mut sheet = Sheet::new(&header, &[]);
    for (name, weighting) in &summary.weightings {
        let budget = match &weighting.standing {
            None => NONE.into(),
            Some(standing)
                if weighting.positive_semidefinite == Some(false) && !standing.feasible =>
            {
                "not semidefinite".into()
            }
            Some(standing) => match (standing.feasible, standing.constraint_violation) {
                (_, None) => "diverged".into(),
                (true, Some(miss)) if miss > 1e-8 * weighting.degree_sum.unwrap_or(0.0) => {
                    format!("within {}", significant(miss, 2))
                }
                (true, _) if problem.kind == Kind::Free => "none".into(),
                (true, _) => "met".into(),
                (false, Some(miss)) if miss <= 1e-8 * weighting.degree_sum.unwrap_or(0.0) => {
                    "has negatives".into()
                }
                (false, _) if problem.kind == Kind::A => "breaks the degrees".into(),
                (false, _) => "breaks the sum".into(),
            },
        };
        sheet.rows.push(vec![
            name.clone(),
            measured.map_or(NONE.into(), |quantity| weighting.value(quantity).show(6)),
            mse_of(weighting),
            optional(weighting.inverse_eigenvalue_sum, 6),
            optional(weighting.algebraic_connectivity, 5),
            gain_of(weighting)
                .filter(|_| summary.role_of(name) != Role::Original)
                .unwrap_or(NONE.into()),
            optional(weighting.proof.as_ref().and_then(|proof| proof.gap), 2),
            weighting.negative_weights.to_string(),
            budget,
        ]);
    }
    sheet
}

fn verdict(
    summary: &Summary,
    problem: ProblemSummary,
    name: &str,
    result: &WeightingSummary,
) -> String {
    let (objective, has_protocols) = (summary.objective(), summary.dynamics.protocol.is_some());
    let measure = objective.phrase();
    let [before, after] = [&reference(summary), result].map(|it| it.value(objective).show(6));
    let whose = if problem.kind == Kind::Mixing { "Metropolis's " } else { "" };
    let change = match (before.as_str(), after.as_str()) {
        (_, DIVERGES) => format!("With the {name} weights {measure} diverges"),
        (DIVERGES, _) => format!("The {name} weights take {measure}, which diverged, to {after}"),
        _ => format!("The {name} weights take {measure} from {whose}{before} to {after}"),
    };
    let scope =
        if has_protocols { format!(" for {}", result.protocol.name()) } else { String::new() };
    let feasible = problem.feasible_weights();
    match (&result.proof, problem.method) {
        _ if !result.standing.as_ref().is_some_and(|standing| standing.feasible) => {
            format!("The training of the {name} weights failed.")
        }
        (Some(proof), _) => format!(
            "{change}, {}: no {feasible}{scope} get {} {}.",
            if proof.termination == Termination::Converged {
                "which is optimal within the gap"
            } else {
                "which is not proven optimal"
            },
            if proof.upper_bound.is_some() { "above" } else { "below" },
            optional(proof.lower_bound.or(proof.upper_bound), 6)
        ),
        (None, Method::DuEm) if let Some(excess) = result.excess_over_optimum => {
            format!(
                "{change}, {} {} the optimum.",
                percent(excess.abs()),
                if excess < 0.0 { "below" } else { "above" }
            )
        }
        (None, _) => format!("{change}."),
    }
}

fn findings(name: &str, result: &WeightingSummary) -> Option<String> {
    let idle = &result.proof.as_ref()?.switched_off;
    (!idle.is_empty()).then(|| {
        let edges = listed(idle.iter().map(|ends| ends.join("–")), 20);
        format!("The {name} weights switch off {}: {edges}.", counted(idle.len(), "edge"))
    })
}

fn simulation(summary: &Summary, remarks: &mut Vec<String>) -> (String, Sheet) {
    if summary.simulations.iter().any(|run| run.recursion.is_some()) {
        remarks.push("The column recursion is the exact MSE of so many steps, to which the simulation converges.".into());
    }
    let mut sheet = Sheet::new(
        &["α", "steps", "samples", "simulated MSE", "formula", "recursion", "median", "99%"],
        &[],
    );
    for run in &summary.simulations {
        let mse = run.error().show(5);
        let (steps, samples) = (run.steps.to_string(), run.samples.to_string());
        sheet.rows.push(vec![
            if summary.dynamics.has_node_noise() { NONE.into() } else { brief(run.alpha) },
            steps,
            samples,
            mse,
            optional(run.formula, 5),
            optional(run.recursion, 5),
            optional(run.tail.map(|tail| tail.mse_median), 3),
            optional(run.tail.map(|tail| tail.mse_percentile_99), 3),
        ]);
    }
    if let Some(sampled) = summary.simulations.last().and_then(|run| run.objective) {
        let (original, on_paths) = (reference(summary), Evaluation::from(sampled).show(5));
        let by_formula = original.value(sampled.quantity);
        remarks.push(match sampled.quantity {
            Quantity::Steady => format!(
                "{} At the target time the paths have come to {on_paths}.",
                sentence_of(by_formula)
            ),
            _ if by_formula.is_sampled() => sentence_of(sampled.into()),
            _ => format!("{} The paths give {on_paths}.", sentence_of(by_formula)),
        });
    }
    let time = moment(summary);
    let headline = sheet.rows.last().map(|row| {
        let formula = if row[4] == NONE {
            String::new()
        } else {
            format!(", and the formula gives {}", row[4])
        };
        if row[3] == DIVERGES {
            return format!("The simulated MSE diverges before {time}.");
        }
        format!("At {time} the simulated MSE is {} (one standard error){formula}.", row[3])
    });
    (headline.unwrap_or_default(), trimmed(sheet))
}

/// As in "The steady error is 0.62."
fn sentence_of(value: Evaluation) -> String {
    let subject = value.quantity.phrase().replacen("the ", "The ", 1);
    if value.diverges {
        format!("{subject} diverges.")
    } else {
        format!("{subject} is {}.", value.show(6))
    }
}

/// Under a variant, the quantities that only the paper's model has are left out.
fn analysis(summary: &Summary) -> (String, Sheet) {
    let (weighting, is_variant) = (&reference(summary), summary.dynamics.variant.is_some());
    let objective = weighting.value(summary.objective());
    let mut sheet = Sheet::new(&["quantity", "value"], &[]);
    if weighting.objective.is_some() {
        sheet.push(&[objective.quantity.label(), &objective.show(6)], &[]);
    }
    sheet.push(&["MSE at the target time", &mse_of(weighting)], &[]);
    for (quantity, value) in [
        ("AMSE at the target time", weighting.amse),
        ("Σ1/λ", weighting.inverse_eigenvalue_sum),
        ("Kirchhoff index", weighting.kirchhoff_index),
        ("λ₂ (algebraic connectivity)", weighting.algebraic_connectivity),
        ("λₙ (largest eigenvalue)", weighting.largest_eigenvalue),
        ("degree sum", weighting.degree_sum),
        ("largest stable step, 2/λₙ", weighting.largest_stable_step),
        ("time of the least MSE", weighting.best_time),
        ("least MSE", weighting.least_mse),
    ] {
        if value.is_some() || !is_variant {
            sheet.push(&[quantity, &optional(value, 6)], &[]);
        }
    }
    if let Some(delay) = weighting.largest_stable_delay {
        sheet.push(&["largest stable delay", &significant(delay, 6)], &[]);
    }
    sheet.push(&["negative weights", &weighting.negative_weights.to_string()], &[]);
    for worst in &weighting.worst_nodes {
        sheet.push(
            &[&format!("large error at node {}", worst.node), &significant(worst.mse, 6)],
            &[],
        );
    }
    let stop = weighting.best_time.map(|time| {
        format!("; it is least at t = {}, so stop averaging then", significant(time, 4))
    });
    let headline = match weighting.error.diverges {
        true => "The MSE diverges: it overflows before the target time.".into(),
        false => format!(
            "The MSE at the target time is {}{}.",
            mse_of(weighting),
            stop.unwrap_or_default()
        ),
    };
    match objective.quantity {
        Quantity::Mse => (headline, sheet),
        _ => (format!("{} {headline}", sentence_of(objective)), sheet),
    }
}
