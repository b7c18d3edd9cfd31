//! Tables with one number for each node: degrees, initial values and noise.

use anyhow::{Context, Result};

use super::node_names::{NodeNames, Nodes};
use crate::base::error::refuse;
use crate::base::text::{Input, Row, Table, folded, has_word, is_number, unguarded};
use crate::base::wording::{brief, counted, listed, quoted};
use crate::files::formats::containers::tables::read_one;
use crate::files::formats::tables::columns::{Top, column_named};
use crate::network::graph::names::tidy;

pub(super) const NAME: &[&str] = &["node", "name", "id", "nodeid", "label", "vertex"];
const VALUE: &[&str] =
    &["degree", "degrees", "value", "initial", "initialvalue", "x0", "alpha", "noise", "variance"];

/// What a number is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unit {
    /// Neither of the others, such as a degree.
    Plain,
    /// A standard deviation, such as α.
    Deviation,
    Variance,
}

impl Unit {
    /// That which the `title` of a column or a variable names.
    pub(crate) fn named_by(title: &str) -> Self {
        let is_square = title.contains(['²', '^'])
            || folded(title).contains("squared")
            || has_word(title, &["sigma2", "alpha2"]);
        if is_square || folded(title).contains("variance") || has_word(title, &["var", "vars"]) {
            Self::Variance
        } else if folded(title).contains("deviation")
            || has_word(title, &["std", "sd", "stdev", "stddev", "sigma", "alpha", "σ", "α"])
        {
            Self::Deviation
        } else {
            Self::Plain
        }
    }

    /// `values` under this `title`, in this unit.
    fn convert(self, values: Vec<f64>, title: &str, notices: &mut Vec<String>) -> Result<Vec<f64>> {
        let (convert, words): (fn(f64) -> f64, _) = match (Self::named_by(title), self) {
            (Self::Variance, Self::Deviation) => (f64::sqrt, "variances, and took their roots"),
            (Self::Deviation, Self::Variance) => {
                (|value| value * value, "standard deviations, and squared them")
            }
            _ => return Ok(values),
        };
        if let Some(&value) = values.iter().find(|&&value| value < 0.0) {
            refuse!("{} holds {}, which cannot be negative; mend it", quoted(title), brief(value));
        }
        notices.push(format!("read {} as {words}", quoted(title)));
        Ok(values.into_iter().map(convert).collect())
    }
}

/// The values in `input`, in the order of the graph's nodes and in the `unit` that is wanted.
pub(crate) fn node_values(
    input: &Input,
    nodes: Nodes,
    unit: Unit,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let is_meant = |name: &str| {
        VALUE.contains(&folded(name).as_str())
            || (unit != Unit::Plain && Unit::named_by(name) != Unit::Plain)
    };
    read_one(input, is_meant, notices, |text, name, notices| {
        from_text(text, name, nodes, unit, notices)
    })
}

/// `variable` is the name of the array that the `text` comes from, if any.
pub(super) fn from_text(
    text: &str,
    variable: &str,
    nodes: Nodes,
    unit: Unit,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let table = Table::new(text)?;
    let (values, title) = match bare_numbers(&table)? {
        Some((numbers, title)) => (in_order(numbers, &table, nodes, notices)?, title),
        None => by_names(&table, nodes, unit, notices)?,
    };
    unit.convert(values, title.as_deref().unwrap_or(variable), notices)
}

/// The numbers of a table that is one column or one row of them, with its title if it has one.
fn bare_numbers(table: &Table) -> Result<Option<(Vec<f64>, Option<String>)>> {
    let is_column = table.sample.iter().all(|row| row.width() == 1);
    let is_row =
        matches!(&table.sample[..], [row] if row.width() > 2 && row.cells().all(is_number));
    let Some(first) = table.sample.first().filter(|_| is_column || is_row) else { return Ok(None) };
    let title = Some(first.get(0)).filter(|cell| !is_number(cell)).map(String::from);
    if column_named(first, NAME).is_some() {
        refuse!("it names only the nodes; add a column with their values");
    }
    let mut numbers = Vec::new();
    table
        .for_each_row(usize::from(title.is_some()), |row| {
            row.cells()
                .try_for_each(|cell| table.numbers.parse(cell).map(|number| numbers.push(number)))
        })
        .context("each line needs a node's name and its value")?;
    Ok(Some((numbers, title)))
}

/// `numbers` are in the order of the nodes, or in that of a comment.
fn in_order(
    numbers: Vec<f64>,
    table: &Table,
    nodes: Nodes,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let names = nodes
        .of_file()
        .filter(|whole| whole.all.len() == numbers.len())
        .unwrap_or_else(|| NodeNames::of(nodes.graph));
    if numbers.len() != names.all.len() {
        refuse!(
            "it has {} and no names, and the network has {}; give each line a node's name and its value, as in `{} 1.5`",
            counted(numbers.len(), "number"),
            counted(names.all.len(), "node"),
            names.all[0]
        );
    }
    let mut values = numbers.clone();
    match names.order_in_comment(table) {
        Some(order) => {
            order.into_iter().zip(numbers).for_each(|(node, number)| values[node] = number)
        }
        None => notices.extend(names.order_notice()),
    }
    Ok(nodes.kept(values))
}

/// The values of a table that names its nodes, with the title of their column.
fn by_names(
    table: &Table,
    nodes: Nodes,
    unit: Unit,
    notices: &mut Vec<String>,
) -> Result<(Vec<f64>, Option<String>)> {
    if table.usual_width() < 2 {
        refuse!(
            "each line needs a node's name and its value, as in `{} 1.5`",
            nodes.graph.names()[0]
        );
    }
    let column_of_values = |row: &Row| {
        let with = |wanted: &dyn Fn(Unit) -> bool| {
            row.cells().position(|cell| unit != Unit::Plain && wanted(Unit::named_by(cell)))
        };
        with(&|named| named == unit)
            .or(with(&|named| named != Unit::Plain))
            .or(column_named(row, VALUE))
    };
    let known = |row: &Row, _: &[Row]| {
        column_named(row, NAME).is_some()
            && column_of_values(row).is_some()
            && !row.cells().any(is_number)
    };
    let top = Top::find(table, None, known, notices);
    let first = usize::from(top.has_index() && table.usual_width() > 2);
    let name_column = top.column(NAME).unwrap_or(first);
    let numeric = Vec::from_iter(
        (first..table.usual_width())
            .filter(|&column| column != name_column && top.is_numeric(column)),
    );
    let value_column = match (top.header.as_ref().and_then(column_of_values), &numeric[..]) {
        (Some(column), _) | (None, &[column]) => column,
        (None, []) => name_column + 1,
        (None, _) => refuse!("several columns hold numbers; name the right one `value`"),
    };
    let title = |column: usize| top.header.as_ref().map(|header| header.get(column));
    let unused = listed(
        numeric.into_iter().filter(|&column| column != value_column).filter_map(title).map(quoted),
        8,
    );
    if !unused.is_empty() {
        notices.push(format!("did not use the numbers in {unused}: each node has one value, and counts as much as any other"));
    }

    let widest = top.header.as_ref().map_or(table.usual_width(), |header| header.fields.len());
    let names = NodeNames::of(nodes.graph);
    let (mut values, mut strangers) = (vec![None; names.all.len()], 0);
    table.for_each_row(top.skip, |row| {
        if row.width() > widest {
            refuse!("more than {widest} fields; put quotes around text that holds the separator");
        }
        let (name, value) = (row.get(name_column), table.numbers.parse(row.get(value_column))?);
        if nodes.whole.is_some() && names.find(name).is_none() {
            strangers += 1;
        } else if values[names.index_of(name)?].replace(value).is_some() {
            refuse!("{} is listed twice; keep one value", quoted(&tidy(unguarded(name))));
        }
        Ok(())
    })?;
    if strangers > 0 {
        notices
            .push(format!("skipped {} outside the largest component", counted(strangers, "name")));
    }
    let Some(all) = values.iter().copied().collect() else {
        let missing = names.all.iter().zip(&values).filter(|(_, value)| value.is_none());
        refuse!(
            "no value for {}; list every node",
            listed(missing.map(|(name, _)| quoted(name)), 5)
        );
    };
    Ok((all, title(value_column).map(String::from)))
}
