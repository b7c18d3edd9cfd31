//! Where the rows of an edge list keep their weights.

use anyhow::Result;

use super::columns::Top;
use super::{Builder, ReadOptions, WeightChoice};
use crate::text::{Numbers, Row, Table, folded, is_number};
use crate::wording::{listed, quoted};

pub(super) enum WeightPlace {
    Nowhere,
    Column(usize),
    /// A key of NetworkX's dictionary.
    Attribute(String),
}

impl WeightPlace {
    /// The columns in `taken` hold something else, the ends first. Where those are known by
    /// name, the weight must be too; otherwise it follows them.
    pub(super) fn find(
        table: &Table,
        top: &Top,
        taken: &[usize],
        ends_are_named: bool,
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<Self> {
        if options.unweighted {
            return Ok(Self::Nowhere);
        }
        let mut choice = WeightChoice::new(options);
        if top.body.iter().any(|row| row.attributes.is_some()) {
            table.for_each_row(top.skip, |row| {
                attributes(row).for_each(|(key, _)| choice.offer(key));
                Ok(())
            })?;
            choice.conclude(builder)?;
            return Ok(choice.chosen().map_or(Self::Nowhere, |key| Self::Attribute(key.into())));
        }

        let name_of = |column: usize| top.header.as_ref().map_or("", |header| header.get(column));
        let width = top.body.iter().chain(&top.header).map(Row::width).max().unwrap_or(0);
        let others = || (0..width).filter(|c| !taken.contains(c) && (*c > 0 || !top.has_index()));
        let is_offered = |&column: &usize| {
            options.weight_column.is_some()
                || top.is_numeric(column)
                || WeightChoice::is_usual(name_of(column))
        };
        others()
            .filter(is_offered)
            .map(name_of)
            .filter(|name| !name.is_empty())
            .for_each(|name| choice.offer(name));
        let next = taken[0].max(taken[1]) + 1;
        let column = match (choice.chosen(), &options.weight_column) {
            (Some(name), _) => others().find(|&column| name_of(column) == name),
            (None, Some(wanted)) => others().find(|column| Ok(column + 1) == wanted.parse()),
            (None, None) if ends_are_named || taken.contains(&next) => None,
            (None, None) => {
                // A column with any number in it is meant as numbers: a stray word is then an error.
                let cells =
                    || top.body.iter().map(|row| row.get(next)).filter(|cell| !cell.is_empty());
                let numeric = cells().any(|cell| is_number(cell) || cell.parse::<f64>().is_ok());
                let usable = numeric || (top.header.is_none() && cells().next().is_none());
                if !usable && top.header.is_none() {
                    builder
                        .notice(format!("every weight is 1; column {} holds no numbers", next + 1));
                }
                usable.then_some(next)
            }
        };
        let Some(column) = column else {
            choice.conclude(builder)?;
            return Ok(Self::Nowhere);
        };
        builder.reading.weight_column =
            Some(name_of(column).to_owned()).filter(|name| !name.is_empty());

        let is_timestamp =
            |row: &Row| row.get(column).parse().is_ok_and(|time: u64| time > 300_000_000);
        if options.weight_column.is_none()
            && !top.body.is_empty()
            && top.body.iter().all(is_timestamp)
        {
            builder.notice("the weights look like timestamps (--unweighted ignores them)");
        }
        let unused = others().filter(|&other| {
            other != column && top.is_numeric(other) && folded(name_of(other)) != "id"
        });
        let title = |other| {
            Some(name_of(other))
                .filter(|name| !name.is_empty())
                .map_or(format!("column {}", other + 1), quoted)
        };
        let unused = listed(unused.map(title), 12);
        if !unused.is_empty() {
            builder.notice(format!(
                "did not use the numbers in {unused} (--weight-column takes other weights)"
            ));
        }
        Ok(Self::Column(column))
    }

    /// The digits before a percent sign in `row`.
    pub(super) fn percentage<'a>(&self, row: &'a Row) -> Option<&'a str> {
        let Self::Column(column) = self else { return None };
        row.get(*column).strip_suffix(['%', '％']).map(str::trim_end)
    }

    /// The weight in `row`. Under a header, a column must be filled.
    pub(super) fn weight(
        &self,
        row: &Row,
        numbers: Numbers,
        has_header: bool,
    ) -> Result<Option<f64>> {
        match self {
            Self::Nowhere => Ok(None),
            Self::Column(column) if !has_header && row.get(*column).is_empty() => Ok(None),
            Self::Column(column) => numbers.parse(row.get(*column)).map(Some),
            Self::Attribute(key) => {
                let value = attributes(row).find(|(name, _)| name == key);
                value.map(|(_, value)| Numbers::Unknown.parse(value)).transpose()
            }
        }
    }
}

/// The keys and values of a Python dictionary, without the keys of those nested in it.
fn attributes<'a>(row: &Row<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
    let (mut depth, mut quote) = (0, None);
    let parts_entries = move |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\'' | '"') => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    row.attributes.unwrap_or_default().split(parts_entries).filter_map(|entry| {
        let (key, value) = entry.split_once(':')?;
        // NumPy 2 prints its numbers as `np.float64(2.0)`.
        let value = value.trim().trim_end_matches(')').rsplit('(').next()?;
        Some((key.trim().trim_matches(['\'', '"']), value.trim_matches(['\'', '"'])))
    })
}
