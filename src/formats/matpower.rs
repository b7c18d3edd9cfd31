//! MATPOWER and PYPOWER cases: the buses, linked by the branches that are in service.

use anyhow::Result;

use super::{Builder, Format, ReadOptions, Reader, WeightChoice};
use crate::error::refuse;
use crate::graph::builder::Direction;
use crate::text::{Numbers, at_line};
use crate::wording::{counted, lossless, quoted};

pub(super) const FORMAT: Format =
    Format { name: "matpower", flags: &["--weight-column"], reader: Reader::Text(is_it, read) };

/// The columns of the branch matrix, as MATPOWER's case files name them.
const COLUMNS: [&str; 11] =
    ["fbus", "tbus", "r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "status"];
const STATUS: usize = 10;
/// The type of a bus that is out of service.
const ISOLATED: f64 = 4.0;

/// A row of a matrix, with its line or its number.
pub(super) type Row = (usize, Vec<f64>);

fn is_it(text: &super::Text) -> bool {
    let is_case = |line: &str| line.starts_with("function ") || line.starts_with("def ");
    text.content().take(200).any(|line| line.starts_with("mpc.") || line.starts_with("ppc["))
        || (is_case(text.first()) && text.lines().any(|line| opens(line, "bus").is_some()))
}

/// What follows the bracket, if `line` begins the matrix `name`.
fn opens<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let (target, value) = line.split_once('=')?;
    let field = target.trim().trim_end_matches(['"', '\'', ']']).rsplit(['.', '"', '\'']).next()?;
    (field == name).then_some(value.split_once('[')?.1)
}

/// The matrix `name`. A cell that is a formula, as some in the bus matrix are, is NaN.
fn matrix(text: &str, name: &str) -> Result<Option<Vec<Row>>> {
    let lines =
        (1..).zip(text.lines().map(|line| line.split(['%', '#']).next().unwrap_or_default()));
    let mut lines = lines.skip_while(|(_, line)| opens(line, name).is_none());
    let Some((first, line)) = lines.next() else { return Ok(None) };
    let (mut rows, mut cells, mut depth) = (Vec::new(), Vec::new(), 1);
    for (number, line) in [(first, opens(line, name).unwrap_or_default())].into_iter().chain(lines)
    {
        let (line, goes_on) =
            line.split_once("...").map_or((line, false), |(line, _)| (line, true));
        for part in line.split_inclusive([';', ']']) {
            let words = part.split([' ', '\t', ',', ';', '[', ']']).filter(|word| !word.is_empty());
            cells.extend(words.map(|word| Numbers::Unknown.parse(word).unwrap_or(f64::NAN)));
            if !cells.is_empty() && (!goes_on || part.ends_with([';', ']'])) {
                rows.push((number, std::mem::take(&mut cells)));
            }
            depth = depth + part.matches('[').count() - usize::from(part.ends_with(']'));
            if depth == 0 {
                return Ok(Some(rows));
            }
        }
    }
    refuse!(
        "line {first}: the matrix {} is never closed with `]`; fetch the file again",
        quoted(name)
    )
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let Some(branches) = matrix(text, "branch")? else {
        refuse!(
            "this MATPOWER case has no matrix `mpc.branch = [ … ]`; write it out with savecase"
        );
    };
    if text.lines().any(|line| line.trim_start().starts_with("mpc.branch(")) {
        builder
            .notice("the code that changes mpc.branch was not run; savecase writes its result out");
    }
    read_case(&matrix(text, "bus")?.unwrap_or_default(), &branches, options, builder)
}

pub(super) fn read_case(
    buses: &[Row],
    branches: &[Row],
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    let number = options.weight_column.as_ref().and_then(|wanted| wanted.parse::<usize>().ok());
    let by_number = number.and_then(|number| COLUMNS.get(number.checked_sub(1)?));
    let weight_column = by_number.map(|&name| name.into()).or(options.weight_column.clone());
    let options = ReadOptions { weight_column, ..options.clone() };
    let mut choice = WeightChoice::new(&options);
    COLUMNS[2..STATUS].iter().for_each(|name| choice.offer(name));
    choice.conclude(builder)?;
    let weight_column = COLUMNS.iter().position(|name| Some(*name) == choice.chosen());

    builder.direction = Direction::Undirected;
    let mut isolated = foldhash::HashSet::default();
    for (line, bus) in buses {
        if bus.get(1) == Some(&ISOLATED) {
            isolated.insert(bus[0].to_bits());
        } else {
            at_line(*line, node(bus[0], builder))?;
        }
    }
    let mut idle = 0;
    for (line, branch) in branches {
        let mut add = || {
            if branch.len() < weight_column.unwrap_or(1) + 1 {
                refuse!("a branch has too few columns; it starts with fbus, tbus, r, x, b");
            }
            if branch.get(STATUS) == Some(&0.0)
                || branch[..2].iter().any(|bus| isolated.contains(&bus.to_bits()))
            {
                idle += 1;
                return Ok(());
            }
            let ends = [node(branch[0], builder)?, node(branch[1], builder)?];
            builder.link(ends, weight_column.map(|column| branch[column]))
        };
        at_line(*line, add())?;
    }
    for (count, what) in [(idle, "of the branches"), (isolated.len(), "of the buses")] {
        if count > 0 {
            builder.notice(format!("left out {} {what}, as out of service", counted(count, "row")));
        }
    }
    Ok(())
}

fn node(bus: f64, builder: &mut Builder) -> Result<u32> {
    if bus.fract() != 0.0 {
        refuse!("a bus number is not a whole number; write the case out with savecase");
    }
    builder.node(&lossless(bus))
}
