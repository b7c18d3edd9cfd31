//! What there is to say about a sweep.

use std::path::Path;

use super::results::{Collected, Column, GAIN, Group, VIOLATION};
use super::{Study, figures};
use crate::app::record::CONFIG;
use crate::app::report::{NONE, Report, percent, trimmed, with_budgets};
use crate::base::evaluation::Quantity;
use crate::base::text::Sheet;
use crate::base::wording::{counted, listed};

/// Two sampled means are told apart if they differ by so many standard errors.
const STANDARD_ERRORS: f64 = 2.0;

pub(crate) fn describe(study: &Study) -> Report {
    let results = study.results.clone().unwrap_or_default();
    let keys: Vec<&str> = study.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
    let succeeded = results.runs - results.failed.len() - results.missing.len();
    let trouble = [(&results.failed, "failed to optimize"), (&results.missing, "left no result")];
    let failures =
        trouble.into_iter().filter(|(labels, _)| !labels.is_empty()).map(|(labels, what)| {
            format!("{} {what}: {}", counted(labels.len(), "run"), listed(labels, 3))
        });
    let idle = results.keys_without_effect.iter().map(|key| {
        format!("`{key}` has no effect: all its values gave the same results. Check that this config uses it")
    });
    let mixture = results.mixes_devices.then(|| {
        "some runs were made on the CPU and others with CUDA, which draws other noise from the same seed; \
         see the column `device` of runs.csv".to_owned()
    });
    let only_figure = || {
        Vec::from_iter(
            (!results.groups.is_empty()).then(|| figures::means(&keys, &results.groups, None)),
        )
    };
    Report {
        title: format!("Sweep of {}", study.title),
        setting: format!(
            "{} from {} for each setting; ± is one standard deviation",
            counted(study.grid.seeds, "seed"),
            study.grid.first_seed
        ),
        headline: format!(
            "{succeeded} of {} succeeded{}.",
            counted(results.runs, "run"),
            winner(&keys, &results).unwrap_or_default()
        ),
        tables: vec![table(&keys, &results)],
        full_names: with_budgets(&Vec::from_iter(results.groups.iter().map(|it| &it.weighting))),
        notices: idle.chain(mixture).collect(),
        failures: failures.collect(),
        figures: results.figures.clone().unwrap_or_else(only_figure),
        command: format!(
            "noisy-consensus {}",
            study.arguments(Path::new(CONFIG), Path::new("again"))
        ),
        provenance: format!("noisy-consensus {}", env!("CARGO_PKG_VERSION")),
        ..Report::default()
    }
}

fn table(keys: &[&str], results: &Collected) -> Sheet {
    let groups = &results.groups;
    let errors = [Quantity::Mse, Quantity::Lag].map(Column::of);
    let side = results.side_column();
    let are_gains_plain = matches!(results.shared_objective(), Some(Quantity::Mse | Quantity::Lag));
    let mut header = [keys, &["weights", "runs", "feasible", "diverged"]].concat();
    header.extend(errors.map(|error| error.quantity.label()));
    header.push(GAIN);
    let references = results.references();
    header.extend(references.values());
    header.extend([side.quantity.label(), "violation"]);
    let mut table = Sheet::new(&header, &[]);
    let any_diverged = groups.iter().any(|group| group.diverged > 0);
    for group in groups {
        let gain = group.mean(GAIN).map(|gain| match are_gains_plain {
            true => percent(gain),
            false => format!("{} in {}", percent(gain), results.objective_of(group).label()),
        });
        let mut row = group.values.clone();
        row.extend([
            group.weighting.clone(),
            group.runs.to_string(),
            format!("{:.0}%", 100.0 * group.feasible_share),
            if any_diverged { group.diverged.to_string() } else { NONE.into() },
        ]);
        row.extend(errors.map(|error| group.show(error.measure, 5)));
        row.push(gain.unwrap_or(NONE.into()));
        let reference =
            |name| group.measures.get(name).map_or(NONE.into(), |it| it.evaluation().show(5));
        row.extend(references.keys().copied().map(reference));
        row.extend([group.show(side.measure, 5), group.show(VIOLATION, 3)]);
        table.rows.push(row);
    }
    if groups.is_empty() { table } else { trimmed(table) }
}

/// The best setting, as the end of a sentence. A key that has no effect is no part of it.
fn winner(keys: &[&str], results: &Collected) -> Option<String> {
    let Column { quantity, measure } = results.ranking()?;
    let (sign, extreme) = if quantity.is_maximized() { (-1.0, "greatest") } else { (1.0, "least") };
    let competes =
        |group: &&Group| group.feasible_share == 1.0 && group.diverged == 0 && !group.is_aside;
    let entries = results.groups.iter().filter(competes);
    let mut ranked =
        Vec::from_iter(entries.filter_map(|it| Some((it, *it.measures.get(measure)?))));
    ranked.sort_by(|a, b| (sign * a.1.mean).total_cmp(&(sign * b.1.mean)));
    let &(best, value) = ranked.first()?;

    let has_effect = |key: &str| !results.keys_without_effect.iter().any(|idle| idle == key);
    let place = keys.iter().zip(&best.values).filter(|(key, _)| has_effect(key));
    let place = listed(place.map(|(key, value)| format!("{key} = {value}")), 9);
    let is_close = ranked.get(1).is_some_and(|(_, next)| {
        let margin = STANDARD_ERRORS * value.sampling_error().hypot(next.sampling_error());
        (next.mean - value.mean).abs() < margin
    });
    let caveat = match value.evaluation().is_lower_bound() {
        true => ", but that is only a lower bound",
        false if is_close => ", but the next setting is within the sampling error",
        false => "",
    };
    let (label, value) = (quantity.label(), value.evaluation().show(5));
    (!place.is_empty()).then(|| {
        format!(
            "; where all are feasible, the mean {label} is {extreme} ({value}) at {place}{caveat}"
        )
    })
}
