//! Which of a table's columns go into a paper.

use super::{Column, fit};
use crate::app::report::NONE;
use crate::base::wording::{listed, quoted};

/// Checks, each with the cells that say that all is well. A check is shown only if it has found something.
const CHECKS: [(&str, &[&str]); 5] = [
    ("runs", &["1"]),
    ("negative", &["0"]),
    ("budget", &["met", "none"]),
    ("feasible", &["yes", "100%"]),
    ("diverged", &["0"]),
];
/// These go, in this order, while the table is too wide.
const OPTIONAL: [&str; 10] = [
    "runs",
    "λ₂",
    "Σ1/λ",
    "Σ1/(1−μ²)",
    "negative",
    "gap",
    "median",
    "99%",
    "paper-optimum",
    "original",
];
/// Names that are easier to type.
const SPELLINGS: [(&str, &str); 2] = [("amse", "Σ1/λ"), ("connectivity", "λ₂")];

fn says_nothing(column: &Column) -> bool {
    let values = &column.cells[1..];
    let is_well = |fine: &[&str]| {
        values.iter().all(|it| it == NONE || fine.contains(&&**it) || it.starts_with("within"))
    };
    // The column `feasible` tells whether a violation matters.
    column.name == "violation"
        || CHECKS.iter().any(|(name, fine)| column.name == *name && is_well(fine))
}

/// Those that a reader needs, and as many of the others as fit into `width`.
pub(super) fn usual(mut columns: Vec<Column>, width: f64) -> Vec<Column> {
    let is_constant = |column: &Column| {
        column.cells.len() > 2 && column.cells[2..].iter().all(|it| *it == column.cells[1])
    };
    if columns.iter().filter(|column| column.is_stub).count() > 1 {
        let names_weights = columns.iter().position(|column| column.name == "weights");
        if let Some(place) = names_weights.filter(|&place| is_constant(&columns[place])) {
            columns.remove(place);
        }
    }
    // In a matrix, a node may happen to have the name of a check.
    if columns.iter().any(|column| column.name == "node") {
        return columns;
    }
    columns.retain(|column| column.is_stub || !says_nothing(column));
    for name in OPTIONAL {
        let gain = format!(" in {name}");
        let is_objective =
            columns.iter().flat_map(|it| &it.cells).any(|cell| cell.ends_with(&gain));
        if fit::natural_width(&columns) > width && !is_objective {
            columns.retain(|column| column.is_stub || column.name != name);
        }
    }
    columns
}

/// Those of `table.columns`, in its order. Unless it names one that tells the rows apart, those come first.
pub(super) fn named(
    columns: Vec<Column>,
    names: &[String],
    notices: &mut Vec<String>,
) -> Vec<Column> {
    let mut places = Vec::new();
    for name in names {
        let spelled = SPELLINGS.iter().find(|(easy, _)| easy == name).map_or(&**name, |it| it.1);
        // `gain` also means `gain in λ₂`, and `alpha` also `dynamics.alpha`.
        let is_meant = |it: &Column| {
            let own = it.name.split(" in ").next().and_then(|own| own.rsplit('.').next());
            [Some(&*it.name), own]
                .into_iter()
                .flatten()
                .any(|own| own.eq_ignore_ascii_case(spelled))
        };
        match columns.iter().position(is_meant) {
            Some(place) => places.push(place),
            None => notices.push(format!(
                "`table.columns` names {}, which the table does not have; its columns are {}",
                quoted(name),
                listed(columns.iter().map(|column| quoted(&column.name)), 20)
            )),
        }
    }
    if !places.iter().any(|&place| columns[place].is_stub) {
        places.splice(..0, (0..columns.len()).filter(|&place| columns[place].is_stub));
    }
    let mut columns = Vec::from_iter(columns.into_iter().map(Some));
    places.into_iter().filter_map(|place| columns[place].take()).collect()
}
