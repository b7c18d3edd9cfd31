//! Where the rows of an edge list keep their weights and deliveries.

use anyhow::Result;

use super::columns::Top;
use super::ends::EndColumns;
use crate::base::text::{Numbers, Row, Table, is_number};
use crate::files::formats::meaning::attributes::AttributedLinks;
use crate::files::formats::meaning::roles::{Offer, Roles};
use crate::files::formats::{Builder, ReadOptions};
use crate::network::graph::Ends;

pub(super) enum Values {
    Columns {
        roles: Roles,
        has_header: bool,
    },
    /// NetworkX's trailing `{'weight': 2.0}`.
    Dictionaries(AttributedLinks),
}

impl Values {
    /// Where the ends are known by name, the weight must be too; otherwise it follows them.
    pub(super) fn find(
        table: &Table,
        top: &Top,
        ends: &EndColumns,
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<Self> {
        if table.has_attributes() {
            return Ok(Self::Dictionaries(AttributedLinks::default()));
        }
        let cells = |column: usize| top.body.iter().map(move |row| row.get(column));
        // A column with any number in it is meant as numbers: a stray word is then an error.
        let has_numbers =
            |column| cells(column).any(|cell| is_number(cell) || cell.parse::<f64>().is_ok());
        let next = ends.columns[0].max(ends.columns[1]) + 1;
        // Without a header, the first weight may come after the sampled rows.
        let may_follow = top.header.is_none() && cells(next).all(str::is_empty);
        let width = top.body.iter().chain(&top.header).map(Row::width).max().unwrap_or(0);
        let width = if may_follow { width.max(next + 1) } else { width };

        let mut offers = Vec::new();
        for key in usize::from(top.has_index())..width {
            if !ends.columns.contains(&key) {
                let name = top.header.as_ref().map_or("", |header| header.get(key));
                offers.push(Offer {
                    key,
                    name,
                    number: Some(key + 1),
                    has_numbers: has_numbers(key),
                });
            }
        }
        let is_usable = has_numbers(next) || may_follow;
        let by_position = (!ends.are_named && is_usable).then_some(next);
        let roles = Roles::choose(&offers, by_position, options, builder)?;

        let is_timestamp = |cell: &str| cell.parse().is_ok_and(|time: u64| time > 300_000_000);
        match roles.weight {
            _ if options.weight_column.is_some() || options.ignores_weights() => {}
            Some(_) if may_follow => builder.reading.weight_column = None,
            Some(column) if !top.body.is_empty() && cells(column).all(is_timestamp) => {
                builder.notice("the weights look like timestamps (--unweighted ignores them)");
            }
            None if top.header.is_none() && !is_usable && !roles.reads(next) => {
                builder.notice(format!("every weight is 1; column {} holds no numbers", next + 1));
            }
            _ => {}
        }
        Ok(Self::Columns { roles, has_header: top.header.is_some() })
    }

    pub(super) fn add(
        &mut self,
        ends: Ends,
        row: &Row,
        numbers: Numbers,
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<()> {
        let (roles, has_header) = match self {
            Self::Columns { roles, has_header } => (roles, *has_header),
            Self::Dictionaries(links) => {
                if row.width() > 2 {
                    builder.pass_over(
                        "third fields, since other rows have their attributes in braces",
                    );
                }
                return links.push(ends, row.line, dictionary(row));
            }
        };
        // Under a header, a column must be filled.
        let cell = |column| Some(row.get(column)).filter(|cell| has_header || !cell.is_empty());
        if let Some(column) = roles.weight.filter(|&column| cell(column).is_some()) {
            builder.reading.weight_column.get_or_insert_with(|| format!("column {}", column + 1));
        }
        if ends[0] != ends[1] && (options.is_measured() || !roles.kept.is_empty()) {
            builder.listing.lines.push(row.line);
        }
        roles.link(ends, cell, numbers, options, builder)
    }

    pub(super) fn finish(self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        match self {
            Self::Columns { .. } => Ok(()),
            Self::Dictionaries(links) => {
                links.finish(options, builder, |line| format!("line {line}"))
            }
        }
    }
}

/// The keys and values of a Python dictionary, without the keys of those nested in it.
fn dictionary<'a>(row: &Row<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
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
