//! What there is to say about one run.

use super::cells::{NONE, gain_of, mse_of, optional, percent, with_error};
use super::{Report, rounds};
use crate::config::{Kind, Method, Task, word};
use crate::experiment::summary::{Summary, WeightingSummary};
use crate::job::ProblemSummary;
use crate::optimize::exact::{Objective, Termination};
use crate::text::Sheet;
use crate::wording::{brief, counted, listed, significant};

pub(crate) fn describe(summary: &Summary) -> Report {
    let (graph, in_rounds) = (&summary.graph, summary.dynamics.rounds);
    let reference = if in_rounds.is_some() && summary.task == Task::Optimize {
        "metropolis"
    } else {
        "original"
    };
    let original = summary.weightings.get(reference).cloned().unwrap_or_default();
    let weights = graph
        .reading
        .weight_column
        .as_ref()
        .map_or("unit weights".into(), |c| format!("weights from {c}"));
    let weights = if summary.weightings.contains_key("original") {
        format!(", {weights}")
    } else {
        String::new()
    };
    let mut alphas: Vec<String> = summary.simulations.iter().map(|run| brief(run.alpha)).collect();
    alphas.push(brief(summary.dynamics.alpha));
    alphas.dedup();
    let mut setting = format!(
        "{}, {}{weights}; α = {}, {}",
        counted(graph.nodes, "node"),
        counted(graph.edges, "edge"),
        if summary.dynamics.links.is_some_and(|links| links.node_noise) {
            "each node's own".into()
        } else {
            alphas.join(" and ")
        },
        moment(summary)
    );
    setting += &rounds::links(summary);
    let mut remarks = Vec::new();
    let (headline, table) = match (summary.task, summary.problem) {
        (Task::Optimize, Some(problem)) => {
            setting += match problem.kind {
                Kind::A => "; Problem A",
                Kind::B => "; Problem B",
                Kind::Mixing if problem.signed == Some(true) => "; signed weights",
                Kind::Mixing => "; W ≥ 0",
            };
            remarks.extend(summary.results().flat_map(|(name, result)| findings(name, result)));
            let algebra = summary.results().find_map(|(_, result)| result.proof.as_ref()?.algebra);
            remarks.extend(
                algebra.map(|algebra| {
                    format!("The proof was computed with {} matrices.", word(algebra))
                }),
            );
            let sentences =
                summary.results().map(|(name, result)| verdict(name, result, &original, problem));
            (
                sentences.collect::<Vec<_>>().join(" "),
                if in_rounds.is_some() {
                    rounds::comparison(summary)
                } else {
                    comparison(summary, problem)
                },
            )
        }
        (Task::Simulate, _) => simulation(summary),
        _ => {
            in_rounds.map_or_else(|| analysis(&original), |count| rounds::analysis(summary, count))
        }
    };
    remarks.extend(rounds::caveats(summary));
    let is_sampled = summary.dynamics.links.is_some() || rounds::has_schedule(summary);
    if summary.weightings.values().any(|weighting| weighting.estimated) {
        let source = if is_sampled {
            "The MSE is estimated from sampled paths"
        } else {
            "The closed form is estimated from random probes"
        };
        remarks.push(format!("{source} at this size; ± is one standard error."));
    }
    Report {
        title: summary.title.clone(),
        setting,
        headline,
        tables: vec![table],
        remarks,
        notices: summary.notices.clone(),
        failures: summary.failures.clone(),
        figures: summary.figures.clone(),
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

/// When the error is judged.
fn moment(summary: &Summary) -> String {
    summary
        .dynamics
        .rounds
        .map_or(format!("t = {}", brief(summary.dynamics.time)), |rounds| format!("K = {rounds}"))
}

fn comparison(summary: &Summary, problem: ProblemSummary) -> Sheet {
    let mut sheet =
        Sheet::new(&["weights", "MSE", "Σ1/λ", "λ₂", "gain", "gap", "negative", "budget"], &[]);
    for (name, weighting) in &summary.weightings {
        let budget = match &weighting.standing {
            None => NONE.into(),
            Some(_) if weighting.positive_semidefinite == Some(false) => "not semidefinite".into(),
            Some(standing) => match (standing.feasible, standing.constraint_violation) {
                (_, None) => "diverged".into(),
                (true, Some(miss)) if miss > 1e-8 * weighting.degree_sum.unwrap_or(0.0) => {
                    format!("within {}", significant(miss, 2))
                }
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
            mse_of(weighting),
            optional(weighting.inverse_eigenvalue_sum, 6),
            optional(weighting.algebraic_connectivity, 5),
            gain_of(weighting).filter(|_| name != "original").unwrap_or(NONE.into()),
            optional(weighting.proof.as_ref().and_then(|proof| proof.gap), 2),
            weighting.negative_weights.to_string(),
            budget,
        ]);
    }
    sheet
}

fn verdict(
    name: &str,
    result: &WeightingSummary,
    original: &WeightingSummary,
    problem: ProblemSummary,
) -> String {
    let measure = match problem.objective {
        Objective::Mse => "the MSE",
        Objective::Amse if problem.kind == Kind::Mixing => "Σ1/(1−μ²)",
        Objective::Amse => "Σ1/λ",
        Objective::Connectivity => "λ₂",
        Objective::Rate => "the rate",
    };
    let [before, after] =
        [original, result].map(|weighting| optional(weighting.objective(problem.objective), 6));
    let whose = if problem.kind == Kind::Mixing { "Metropolis's " } else { "" };
    let change = format!("The {name} weights take {measure} from {whose}{before} to {after}");
    match (&result.proof, problem.method) {
        _ if !result.standing.as_ref().is_some_and(|standing| standing.feasible) => {
            format!("The training of the {name} weights failed.")
        }
        (Some(proof), _) => format!(
            "{change}, {}: no feasible weights get {} {}.",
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

fn simulation(summary: &Summary) -> (String, Sheet) {
    let mut sheet = Sheet::new(&["α", "steps", "samples", "simulated MSE", "formula"], &[]);
    for run in &summary.simulations {
        let mse =
            with_error(optional(run.mse, 5), run.standard_error.map(|error| significant(error, 2)));
        let (steps, samples) = (run.steps.to_string(), run.samples.to_string());
        sheet.rows.push(vec![brief(run.alpha), steps, samples, mse, optional(run.formula, 5)]);
    }
    let time = moment(summary);
    let headline = sheet.rows.last().map(|row| {
        format!(
            "At {time} the simulated MSE is {} (one standard error), and the formula gives {}.",
            row[3], row[4]
        )
    });
    (headline.unwrap_or_default(), sheet)
}

fn analysis(weighting: &WeightingSummary) -> (String, Sheet) {
    let mut sheet = Sheet::new(&["quantity", "value"], &[]);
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
        sheet.push(&[quantity, &optional(value, 6)], &[]);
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
    (
        format!("The MSE at the target time is {}{}.", mse_of(weighting), stop.unwrap_or_default()),
        sheet,
    )
}
