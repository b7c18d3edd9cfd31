//! MATPOWER and PYPOWER cases: the buses, linked by the branches that are in service.

use anyhow::{Context, Result};
use foldhash::HashSet;

use crate::base::error::refuse;
use crate::base::text::{Numbers, id_text, is_integer};
use crate::base::wording::{counted, quoted};
use crate::files::formats::meaning::roles::{Offer, Roles};
use crate::files::formats::tables::matlab_code::{Row, assigned, matrix};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "matpower", flags: &["--weight-column"], reader: Reader::Text(is_it, read) };

/// The columns of the branch matrix, as MATPOWER's case files name them.
const COLUMNS: [&str; 11] =
    ["fbus", "tbus", "r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "status"];
const STATUS: usize = 10;
/// The type of a bus that is out of service.
const ISOLATED: f64 = 4.0;

pub(crate) struct Case {
    pub buses: Vec<Row>,
    pub branches: Vec<Row>,
}

fn is_it(text: &Text) -> bool {
    let is_function = text.first().starts_with("function ") || text.first().starts_with("def ");
    text.content().take(200).any(|line| line.starts_with("mpc.") || line.starts_with("ppc["))
        || (is_function && text.lines().any(|line| assigned(line, "bus").is_some()))
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let Some(branches) = matrix(text, "branch", builder)? else {
        refuse!(
            "this MATPOWER case has no matrix `mpc.branch = [ … ]`; write it out with savecase"
        );
    };
    if matrix(text, "dcline", builder)?.is_some() {
        builder.notice("did not use the DC lines in mpc.dcline");
    }
    if matrix(text, "ne_branch", builder)?.is_some() {
        builder.notice("did not use the candidate branches in mpc.ne_branch; to choose among them, list their buses in a file for --candidates");
    }
    let buses = matrix(text, "bus", builder)?.unwrap_or_default();
    Case { buses, branches }.read(options, builder, "line")
}

impl Case {
    /// `unit` is what the rows' numbers count, for the messages.
    pub(crate) fn read(
        &self,
        options: &ReadOptions,
        builder: &mut Builder,
        unit: &str,
    ) -> Result<()> {
        let offer =
            |key| Offer { key, name: COLUMNS[key], number: Some(key + 1), has_numbers: true };
        let offers: Vec<Offer> = (2..STATUS).map(offer).collect();
        let roles = Roles::choose(&offers, None, options, builder)?;

        builder.direction = Direction::Undirected;
        let mut isolated = HashSet::default();
        for (place, bus) in &self.buses {
            let id = bus_id(bus.first()).with_context(|| format!("{unit} {place}"))?;
            if bus.get(1).is_some_and(|kind| kind.parse() == Ok(ISOLATED)) {
                isolated.insert(id);
            } else {
                builder.node(&id)?;
            }
        }
        let mut idle = 0;
        for (place, branch) in &self.branches {
            let mut add = || {
                let width = self.branches[0].1.len();
                if branch.len() != width {
                    refuse!(
                        "this branch has {} columns and the first has {width}; write numbers only, \
                         or write the case out with savecase",
                        branch.len()
                    );
                }
                let ids = [bus_id(branch.first())?, bus_id(branch.get(1))?];
                let status = branch.get(STATUS).map(|cell| Numbers::Unknown.parse(cell));
                if status.transpose()? == Some(0.0) || ids.iter().any(|id| isolated.contains(id)) {
                    idle += 1;
                    return Ok(());
                }
                let ends = [builder.node(&ids[0])?, builder.node(&ids[1])?];
                let cell = |column: usize| Some(branch.get(column).map_or("", String::as_str));
                roles.link(ends, cell, Numbers::Unknown, options, builder)
            };
            add().with_context(|| format!("{unit} {place}"))?;
        }
        for (count, what) in [(idle, "of the branches"), (isolated.len(), "of the buses")] {
            if count > 0 {
                builder.notice(format!(
                    "left out {} {what}, as out of service",
                    counted(count, "row")
                ));
            }
        }
        Ok(())
    }
}

fn bus_id(cell: Option<&String>) -> Result<String> {
    let cell = cell.map_or("", String::as_str);
    match Numbers::Unknown.parse(cell) {
        _ if is_integer(cell) => Ok(cell.parse::<i128>()?.to_string()),
        Ok(number) if number.fract() == 0.0 => Ok(id_text(number)),
        _ => refuse!(
            "the bus {} is not a whole number; write the case out with savecase",
            quoted(cell)
        ),
    }
}
