//! Edge lists: two names on a line, and perhaps a weight. Any table looks like one at first sight,
//! so this reading is refused where it leaves the rows or the columns unexplained.

use anyhow::Result;

use super::columns::Top;
use super::ends::{self, Naming, column_called};
use super::values::Values;
use super::{positions, preamble};
use crate::base::error::refuse;
use crate::base::text::{Row, Table, id_text, is_integer, is_number, unguarded};
use crate::base::wording::{counted, quoted};
use crate::files::formats::{Builder, Format, ReadOptions, Reader};

pub(crate) const FORMAT: Format = Format {
    name: "edge-list",
    flags: &["--weight-column", "--ends"],
    reader: Reader::Table(|_, _, _| Ok(true), read),
};

const ACCEPTED: &str = "An edge list has `source target [weight]` on each row";

fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let known = |row: &Row, body: &[Row]| {
        let is_named =
            |wanted: &String| !is_integer(wanted) && column_called(row, wanted).is_some();
        options.ends.iter().flatten().any(is_named) || ends::named(row, body).is_some()
    };
    // A column that a flag names shows the header too, though not the ends.
    let is_header = |row: &Row, body: &[Row]| {
        let is_title = |name: &str| !is_integer(name.trim()) && column_called(row, name).is_some();
        let mut given = options.measured_columns().map(|(_, _, names)| names);
        known(row, body) || given.any(|names| is_title(names) || names.split(',').all(is_title))
    };
    let mut top = Top::find(table, options.header, is_header, &mut builder.reading.notices);
    let mut counts = Vec::new();
    if top.header.is_none() && options.header.is_none() {
        counts = preamble::lone_counts(table, &top);
        top.pass(counts.len());
        if counts.is_empty() && preamble::starts_with_size_line(table, &top)? {
            builder.notice(format!(
                "took line {} for the counts of nodes and edges",
                top.body[0].line
            ));
            top.pass(1);
        }
    }
    let measures = options.measured_columns().flat_map(|(_, _, names)| names.split(','));
    let usual = measures
        .filter_map(|number| number.parse().ok())
        .fold(table.usual_width().max(3), usize::max);
    let widest = top.header.as_ref().map_or(usual, |header| header.fields.len());
    let is_settled =
        options.ends.is_some() || top.header.as_ref().is_some_and(|header| known(header, top.body));
    let must_earn = !is_settled && options.format.is_none();
    let chosen = ends::choose(table, &top, options, builder)?;
    if must_earn {
        ensure_regular(&top, widest)?;
        let is_uneven = top.body.iter().any(|row| row.width() != top.body[0].width());
        if is_uneven && top.header.is_none() && top.body.iter().flat_map(Row::cells).all(is_integer)
        {
            builder.notice("read rows of unequal length as edges; --format adjlist or --format metis reads lists of neighbours");
        }
    }
    let ends = chosen.columns;
    if must_earn && ends[0] + 1 == ends[1] && ends[0] <= usize::from(top.has_index()) {
        positions::warn_of_lookalike(table, &top, &mut builder.reading.notices)?;
    }
    if !is_settled {
        note_first_row(table, &top, ends, options, builder);
    }
    let mut values = Values::find(table, &top, &chosen, options, builder)?;
    let prefixes = preamble::read_declarations(table, &top, builder);
    let floats = column_of_floats(&top, ends, builder);

    let mut rows = 0;
    let mut last_line = top.body.first().map_or(0, |row| row.line);
    table.for_each_row(top.skip, |row| {
        let follows_gap = row.line > std::mem::replace(&mut last_line, row.line) + 1;
        let may_be_header = follows_gap && !row.cells().any(|cell| builder.has(cell));
        if may_be_header && ends::named(row, &[]).is_some_and(|named| named.1 == Naming::Certain) {
            refuse!("a second table begins with this header; give each table a file of its own");
        }
        if options.format.is_none() {
            chosen.ensure_same_kind(row, &top)?;
        }
        if ends.iter().any(|&column| row.get(column).is_empty()) {
            if options.may_lack_ends {
                builder.pass_over("rows without a sender or a receiver");
                return Ok(());
            }
            if ends.iter().all(|&column| row.get(column).is_empty()) {
                refuse!("this row names no node, like a total or another summary; remove it");
            }
            refuse!("an edge needs two node names, parted as on the other lines");
        }
        if options.format.is_none() && ends.iter().any(|&column| row.get(column) == "-") {
            builder
                .pass_over("rows with `-` for a node, which --format edge-list takes for a name");
            return Ok(());
        }
        if row.width() > widest {
            refuse!(
                "{} fields where the other rows have at most {widest}; put quotes around a name \
                 that holds the separator, and list one edge on each line (--format adjlist reads \
                 a node and its neighbours)",
                row.width()
            );
        }
        if top.header.as_ref().is_some_and(|header| header.fields == row.fields) {
            refuse!("the header stands here a second time; remove it");
        }
        let mut nodes = [0; 2];
        for side in 0..2 {
            let name = unguarded(row.get(ends[side]));
            nodes[side] = match prefixes {
                Some(prefixes) => builder.node(&format!("{}{name}", prefixes[side]))?,
                None if floats == Some(side) => builder.node(&whole_number(name, table)?)?,
                None => builder.node(name)?,
            };
        }
        rows += 1;
        values.add(nodes, row, table.numbers, options, builder)
    })?;
    values.finish(options, builder)?;
    builder.reading.has_other_columns = table.usual_width() > 2;
    if options.format.is_none() {
        ensure_no_lists(builder)?;
    }
    preamble::check_counts(&counts, rows, builder)?;
    if must_earn && !options.is_measured() && (rows > 1 || !options.unweighted) {
        ensure_explained(rows, table.usual_width(), builder)
    } else {
        Ok(())
    }
}

/// Refuses a name such as `2,4` whose parts are all nodes too.
fn ensure_no_lists(builder: &Builder) -> Result<()> {
    const SEPARATORS: [char; 3] = [',', ';', '|'];
    let is_list = |name: &&str| {
        let mut parts = name.trim_matches(['[', ']', '{', '}']).split(SEPARATORS);
        name.contains(SEPARATORS) && parts.all(|part| builder.has(part.trim_matches([' ', '\''])))
    };
    match (0..builder.node_count() as u32).map(|node| builder.id(node)).find(is_list) {
        Some(name) => refuse!(
            "{} is a list of several nodes, and no node; give each a row of its own (--format edge-list takes it for a name)",
            quoted(name)
        ),
        None => Ok(()),
    }
}

/// `3.0` as `3`. The digits are kept as they are, since a float would round a long id.
fn whole_number(cell: &str, table: &Table) -> Result<String> {
    match cell.trim_end_matches('0').strip_suffix('.').map(str::parse::<i128>) {
        Some(Ok(number)) => Ok(number.to_string()),
        _ => table.numbers.parse(cell).map(id_text),
    }
}

/// Refuses rows of one field, or of many lengths.
fn ensure_regular(top: &Top, widest: usize) -> Result<()> {
    let widths = || top.body.iter().map(Row::width);
    let (least, most) = (widths().min().unwrap_or(2), widths().max().unwrap_or(2));
    if most == 1 {
        refuse!(
            "every row is one field, such as {}. {ACCEPTED}, parted by spaces, tabs, commas or semicolons",
            quoted(top.body[0].get(0))
        );
    }

    let misfits = widths().filter(|width| !(2..=widest).contains(width)).count();
    let is_scattered = top.header.is_none()
        && widths().collect::<foldhash::HashSet<_>>().len() > 3
        && 2 * widths().filter(|&width| width == widest).count() <= top.body.len();
    if is_scattered || (misfits > 1 && 5 * misfits > top.body.len()) {
        refuse!(
            "the rows have from {least} to {most} fields, so this is no edge list and no square \
             matrix. {ACCEPTED}, with quotes around names that hold spaces. --format adjlist reads \
             a node and its neighbours, and --format metis the neighbours of node 1, 2, …"
        );
    }
    Ok(())
}

/// Refuses a network that accounts for next to nothing of its `rows` of `width` fields.
fn ensure_explained(rows: usize, width: usize, builder: &Builder) -> Result<()> {
    const CHOICE: &str = "Name the columns of the ends with --ends A,B, or confirm the first two with --format edge-list";
    let (nodes, loops) = (builder.node_count(), builder.reading.changes.loops_dropped);
    if rows >= 4 && (nodes <= 2 || (nodes <= 3 && width > 3 && rows > 4) || 4 * loops > 3 * rows) {
        refuse!(
            "as edges, these {rows} rows of {width} columns give only {} and {}, so this looks \
             like another table, such as a matrix that is not square. {CHOICE}",
            counted(nodes, "node"),
            counted(loops, "loop")
        );
    }
    if rows >= 3 && nodes == 2 * rows {
        refuse!(
            "no name stands twice, so this looks like a list of nodes. {CHOICE}; --radius R links positions"
        );
    }
    if rows == 1 && width > 2 && builder.reading.weight_column.is_none() {
        refuse!(
            "the file has one row of {width} fields, which looks like a header without data. {ACCEPTED}"
        );
    }
    Ok(())
}

/// Says how a first row was taken that could be a header or an edge.
fn note_first_row(
    table: &Table,
    top: &Top,
    ends: [usize; 2],
    options: &ReadOptions,
    builder: &mut Builder,
) {
    match (&top.header, top.body) {
        (Some(header), _) => builder.notice(format!(
            "took line {} for a header, with the ends in {} and {} (--ends A,B takes others, and \
             --header false reads it as an edge)",
            header.line,
            quoted(header.get(ends[0])),
            quoted(header.get(ends[1]))
        )),
        (None, [row, rest @ ..]) if options.header.is_none() => {
            let recurs = |name: &str| {
                rest.iter().any(|other| ends.iter().any(|&end| other.get(end) == name))
            };
            let counts_columns =
                row.cells().zip(0..).all(|(cell, column)| cell == column.to_string());
            let is_pandas =
                counts_columns && !table.is_spaced() && (row.width() > 2 || !recurs("0"));
            let is_words = row.attributes.is_none()
                && !row.cells().any(|cell| is_number(cell) || recurs(cell));
            if !rest.is_empty() && (is_pandas || is_words) {
                let doubt =
                    if is_pandas { ", though pandas numbers its columns like that" } else { "" };
                builder.notice(format!(
                    "read line {} as an edge{doubt} (--header true makes it a header)",
                    row.line
                ));
            }
        }
        _ => {}
    }
}

/// The end, if any, that pandas or a spreadsheet has turned from `3` into `3.0`.
fn column_of_floats(top: &Top, ends: [usize; 2], builder: &mut Builder) -> Option<usize> {
    let all = |side: usize, test: &dyn Fn(&str) -> bool| {
        top.body.iter().all(|row| test(row.get(ends[side])))
    };
    let is_float = |cell: &str| {
        !is_integer(cell)
            && cell.contains('.')
            && cell.parse::<f64>().is_ok_and(|value| value.fract() == 0.0)
    };
    let side = (0..2)
        .find(|&side| !top.body.is_empty() && all(side, &is_float) && all(1 - side, &is_integer))?;
    builder.notice(format!(
        "column {} writes its node numbers like 3.0, which was read as the node 3",
        ends[side] + 1
    ));
    builder.reading.is_revised = true;
    Some(side)
}
