//! Figures as the cells of a table show them.

use indexmap::IndexMap;

use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::base::evaluation::Quantity;
use crate::base::text::Sheet;
use crate::base::wording::significant;

pub(crate) const NONE: &str = "–";

pub(crate) fn optional(value: Option<f64>, digits: usize) -> String {
    value.map_or(NONE.into(), |value| significant(value, digits))
}

pub(crate) fn percent(share: f64) -> String {
    // Adding zero turns −0.00 into 0.00.
    format!("{:.2}%", (1e4 * share).round() / 100.0 + 0.0)
}

pub(super) fn with_error(value: String, error: Option<String>) -> String {
    error.map_or(value.clone(), |error| format!("{value} ± {error}"))
}

pub(super) fn mse_of(weighting: &WeightingSummary) -> String {
    weighting.error.show(6)
}

/// A rate is a property of W alone, so beside other links its column must say which it is for.
pub(super) fn rate_label(summary: &Summary) -> &'static str {
    match summary.dynamics.links {
        Some(links) if links.dead_directions > 0 => "rate on perfect two-way links",
        Some(links) if links.loss > 0.0 => "rate on perfect links",
        _ => "rate",
    }
}

/// The head of the column of gains. It names their quantity, unless that is the run's error.
pub(super) fn gain_label(summary: &Summary) -> String {
    match summary.objective() {
        objective if objective == summary.dynamics.regime().quantity() => "gain".into(),
        // These have the first column of the table.
        Quantity::Steady | Quantity::TimeAverage | Quantity::WorstNode => "gain".into(),
        objective => format!("gain in {}", objective.label()),
    }
}

pub(super) fn gain_of(weighting: &WeightingSummary) -> Option<String> {
    let standing = weighting.standing.as_ref()?;
    let gain = standing.gain?;
    if gain < -9.0 {
        return Some(format!("{} times worse", significant(1.0 - gain, 2)));
    }
    Some(with_error(percent(gain), standing.gain_standard_error.map(percent)))
}

pub(super) fn whole(count: Option<usize>) -> String {
    count.map_or(NONE.into(), |count| count.to_string())
}

/// `sheet` without the columns that no row fills.
pub(crate) fn trimmed(mut sheet: Sheet) -> Sheet {
    for column in (0..sheet.header.len()).rev() {
        if sheet.rows.iter().all(|row| row[column] == NONE) {
            for row in sheet.rows.iter_mut().chain([&mut sheet.header]) {
                row.remove(column);
            }
        }
    }
    sheet
}

/// The full names of those `rows` that end in one of several budgets: `optimized-12` is `optimized, D = 12`.
pub(crate) fn with_budgets(rows: &[&String]) -> IndexMap<String, String> {
    let sums = rows.iter().filter_map(|name| name.strip_prefix("optimized-"));
    let sums = Vec::from_iter(sums.filter(|sum| sum.parse::<f64>().is_ok()));
    let with_budget = |&name: &&String| {
        sums.iter().find_map(|sum| {
            let row = name.strip_suffix(sum)?.strip_suffix('-')?;
            Some((name.clone(), format!("{row}, degree_sum = {sum}")))
        })
    };
    rows.iter().filter_map(with_budget).collect()
}
