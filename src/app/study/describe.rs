//! What there is to say about a sweep.

use std::path::Path;

use super::collect::{OPTIMUM, ORIGINAL, PAPER_OPTIMUM, VIOLATION, main_measure, speed_measure};
use super::{Collected, Study, figures};
use crate::app::record::CONFIG;
use crate::app::report::{NONE, Report, optional, percent, trimmed};
use crate::base::text::Sheet;
use crate::base::wording::{counted, listed, significant};

const CONNECTIVITY: (&str, &str) = ("algebraic_connectivity", "λ₂");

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
    let only_figure =
        || Vec::from_iter((!results.groups.is_empty()).then(|| figures::means(&keys, None)));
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
        notices: idle.collect(),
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
    let (main, main_label) = main_measure(groups);
    let (speed, speed_label) =
        if results.ranks_by_connectivity { CONNECTIVITY } else { speed_measure(groups) };
    let header = [
        "weights",
        "runs",
        "feasible",
        "diverged",
        main_label,
        "gain",
        ORIGINAL,
        OPTIMUM,
        PAPER_OPTIMUM,
        speed_label,
        "violation",
    ];
    let mut table = Sheet::new(&[keys, &header].concat(), &[]);
    let any_diverged = groups.iter().any(|group| group.diverged > 0);
    for group in groups {
        let spread = |measure: &str, digits| {
            let deviation = group.measures.get(measure).and_then(|spread| spread.deviation);
            let deviation = deviation.map(|deviation| format!(" ± {}", significant(deviation, 2)));
            optional(group.mean(measure), digits) + &deviation.unwrap_or_default()
        };
        let cells = [
            group.weighting.clone(),
            group.runs.to_string(),
            format!("{:.0}%", 100.0 * group.feasible_share),
            if any_diverged { group.diverged.to_string() } else { NONE.into() },
            spread(main, 5),
            group.mean("gain").map_or(NONE.into(), percent),
            optional(group.mean(ORIGINAL), 5),
            optional(group.mean(OPTIMUM), 5),
            optional(group.mean(PAPER_OPTIMUM), 5),
            spread(speed, 5),
            spread(VIOLATION, 3),
        ];
        table.rows.push([&group.values[..], &cells].concat());
    }
    if groups.is_empty() { table } else { trimmed(table) }
}

/// The best setting, as the end of a sentence. A key that has no effect is no part of it.
fn winner(keys: &[&str], results: &Collected) -> Option<String> {
    let ((main, label), sign, extreme) = match results.ranks_by_connectivity {
        true => (CONNECTIVITY, -1.0, "greatest"),
        false => (main_measure(&results.groups), 1.0, "least"),
    };
    let reliable = results.groups.iter().filter(|group| group.feasible_share == 1.0);
    let errors = reliable.filter_map(|group| Some((group, group.mean(main)?)));
    let (best, error) = errors.min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))?;
    let has_effect = |key: &str| !results.keys_without_effect.iter().any(|idle| idle == key);
    let place = keys.iter().zip(&best.values).filter(|(key, _)| has_effect(key));
    let place = listed(place.map(|(key, value)| format!("{key} = {value}")), 9);
    (!place.is_empty()).then(|| {
        format!(
            "; where all are feasible, the mean {label} is {extreme} ({}) at {place}",
            significant(error, 5)
        )
    })
}
