//! Which two columns of a table hold the ends of its edges: by their names, or else by evidence.

use anyhow::Result;

use super::columns::{TITLE_ROWS, Top};
use super::evidence::{best_rival, by_content, doubt, holds_names, outweighs, overlap};
use crate::base::error::refuse;
use crate::base::text::{Row, Table, folded, is_number};
use crate::base::wording::{listed, quoted};
use crate::files::formats::{Builder, ReadOptions};

/// Names for the two ends of an edge that no one gives to nodes.
const END_NAMES: [[&str; 2]; 12] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["src", "tgt"],
    ["src", "trg"],
    ["src", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["origin", "destination"],
    ["origin", "dest"],
    ["sender", "receiver"],
];

/// Names for the two ends that could also be nodes.
const DOUBTFUL_END_NAMES: [[&str; 2]; 9] = [
    ["u", "v"],
    ["first", "second"],
    ["i", "j"],
    ["row", "col"],
    ["row", "column"],
    ["head", "tail"],
    ["start", "end"],
    ["parent", "child"],
    ["source", "sink"],
];

/// Names for the two ends in tables of power grids, roads and radio links.
const TRADE_END_NAMES: [[&str; 2]; 18] = [
    ["f", "t"],
    ["fr", "to"],
    ["hv", "lv"],
    ["0", "1"],
    ["sending", "receiving"],
    ["init", "term"],
    ["initial", "final"],
    ["orig", "dest"],
    ["o", "d"],
    ["upstream", "downstream"],
    ["tx", "rx"],
    ["transmitter", "receiver"],
    ["sender", "recipient"],
    ["emitter", "receiver"],
    ["src", "sink"],
    ["von", "nach"],
    ["begin", "end"],
    ["a", "b"],
];

/// How surely a header names the ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Naming {
    /// By words that no one gives to nodes.
    Certain,
    /// By words that could be nodes, or the columns of a matrix.
    Likely,
    /// By the words of a trade.
    Trade,
}

/// `FromNodeId` without the words that any column of names may carry.
fn stem(cell: &str, fillers: &[&str]) -> String {
    let name = folded(cell);
    let trim = |name: &'_ str, word: &&str| {
        name.strip_suffix(word).or_else(|| name.strip_prefix(word)).unwrap_or(name).to_owned()
    };
    fillers.iter().fold(name, |name, word| trim(&name, word))
}

/// The columns of the two ends, if `row` is a header that names them.
pub(crate) fn named(row: &Row, body: &[Row]) -> Option<([usize; 2], Naming)> {
    const FILLERS: [&str; 14] = [
        "id", "ip", "name", "label", "node", "vertex", "bus", "number", "no", "addr", "mac",
        "station", "zone", "mote",
    ];
    let stems = |fillers: &[&str]| row.cells().map(|cell| stem(cell, fillers)).collect::<Vec<_>>();
    let find = |stems: &[String], pairs: &[[&str; 2]]| {
        let column = |name: &str| stems.iter().position(|stem| stem == name);
        pairs.iter().find_map(|&[first, second]| Some([column(first)?, column(second)?]))
    };
    let are_no_nodes = |ends: &[usize; 2]| {
        let is_node = |name| body.iter().any(|below| ends.iter().any(|&c| below.get(c) == name));
        !body.is_empty()
            && !row.cells().any(is_number)
            && !ends.iter().any(|&c| is_node(row.get(c)))
    };
    // `node1, node2`, `gene_a, gene_b` and the like.
    let numbered = (1..row.width()).map(|second| [second - 1, second]).find(|&[first, second]| {
        let (first, second) = (folded(row.get(first)), folded(row.get(second)));
        [('1', '2'), ('a', 'b')].iter().any(|&(one, two)| {
            first.strip_suffix(one).is_some_and(|stem| {
                let like_the_data = |below: &Row| folded(below.get(0)).starts_with(stem);
                second.strip_suffix(two) == Some(stem) && !body.iter().any(like_the_data)
            })
        })
    });
    // Coefficients `a1, a2` are numbered too.
    let hold_links = |&[u, v]: &[usize; 2]| {
        holds_names(body, u)
            && holds_names(body, v)
            && body.iter().any(|below| below.get(u) != below.get(v))
    };
    let (plain, wide) = (stems(&FILLERS[..7]), stems(&FILLERS));
    let certain = find(&plain, &END_NAMES).filter(|_| !is_sentence(row, body));
    let likely =
        || find(&plain, &DOUBTFUL_END_NAMES).or(numbered.filter(hold_links)).filter(are_no_nodes);
    let trade = || {
        // Short words must stand above names, and not look like those names.
        let fits = |ends: &[usize; 2]| {
            let is_like_data = |&c: &usize| {
                body.iter()
                    .all(|below| below.get(c).len() == row.get(c).len() && !is_number(below.get(c)))
            };
            are_no_nodes(ends)
                && !is_sentence(row, body)
                && !ends.iter().all(is_like_data)
                && ends.iter().all(|&c| holds_names(body, c))
        };
        let pairs = [&END_NAMES[..], &DOUBTFUL_END_NAMES, &TRADE_END_NAMES].concat();
        let mut found =
            pairs.iter().flat_map(|&pair| [find(&plain, &[pair]), find(&wide, &[pair])]);
        found.find_map(|ends| ends.filter(fits))
    };
    let with = |naming| move |ends| (ends, naming);
    certain
        .map(with(Naming::Certain))
        .or_else(|| likely().map(with(Naming::Likely)))
        .or_else(|| trade().map(with(Naming::Trade)))
}

/// A title such as `links from here to there` has the words of a header, but not its width.
fn is_sentence(row: &Row, body: &[Row]) -> bool {
    let spaced = body.iter().all(|below| below.fields.len() == below.width());
    spaced && !body.is_empty() && body.iter().all(|below| below.width() + 1 < row.width())
}

/// How surely one of the table's first rows is a header that names the ends.
pub(crate) fn header_names_ends(table: &Table) -> Option<Naming> {
    let rows = 0..table.sample.len().min(TITLE_ROWS);
    rows.filter_map(|row| named(&table.sample[row], &table.sample[row + 1..]))
        .map(|(_, naming)| naming)
        .next()
}

/// Whether the header names the ends like `V1, V2`, and goes on to count columns that way.
pub(crate) fn header_counts_columns(table: &Table) -> bool {
    let stem = |cell: &str| folded(cell).trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    (0..table.sample.len().min(2)).any(|index| {
        let row = &table.sample[index];
        let Some(([first, _], _)) = named(row, &table.sample[index + 1..]) else { return false };
        row.cells().filter(|cell| stem(cell) == stem(row.get(first))).count() > 4
    })
}

/// The column that `wanted` names in `header`.
pub(crate) fn column_called(header: &Row, wanted: &str) -> Option<usize> {
    let exact = header.cells().position(|cell| cell == wanted);
    exact.or_else(|| {
        header.cells().position(|cell| !folded(cell).is_empty() && folded(cell) == folded(wanted))
    })
}

/// The column that the user calls `wanted`: by its number from 1, or by its name.
fn given_column(table: &Table, top: &Top, wanted: &str) -> Result<usize> {
    let width = top.header.as_ref().map_or(table.usual_width(), Row::width);
    let number = wanted.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
    match (
        number.map(|number| number - 1).or_else(|| column_called(top.header.as_ref()?, wanted)),
        &top.header,
    ) {
        (Some(column), _) => Ok(column),
        (None, Some(header)) => {
            refuse!(
                "--ends: there is no column {}; the file has {}",
                quoted(wanted),
                listed(header.cells().map(quoted), 12)
            )
        }
        (None, None) => refuse!(
            "--ends: there is no column {}; without a header, give a number from 1 to {width}",
            quoted(wanted)
        ),
    }
}

/// The columns of the two ends.
pub(crate) struct EndColumns {
    pub columns: [usize; 2],
    /// Whether their names or the user settled them.
    pub are_named: bool,
    /// A column that holds one word or sign throughout, and so showed where the ends are.
    mark: Option<usize>,
}

impl EndColumns {
    fn new(columns: [usize; 2], are_named: bool) -> Self {
        Self { columns, are_named, mark: None }
    }

    /// Refuses a row of another kind than the sampled ones, which all start with one word.
    pub(crate) fn ensure_same_kind(&self, row: &Row, top: &Top) -> Result<()> {
        let Some(column) = self.mark else { return Ok(()) };
        let usual = top.body[0].get(column);
        if !row.get(column).eq_ignore_ascii_case(usual) {
            refuse!(
                "this row is of the kind {}, and the links above are of the kind {}; keep only the \
                 links, or if all are links use --ends {},{}",
                quoted(row.get(column)),
                quoted(usual),
                self.columns[0] + 1,
                self.columns[1] + 1
            );
        }
        Ok(())
    }
}

pub(crate) fn choose(
    table: &Table,
    top: &Top,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<EndColumns> {
    if let Some([source, target]) = &options.ends {
        let ends = [given_column(table, top, source)?, given_column(table, top, target)?];
        if ends[0] == ends[1] {
            refuse!("--ends names one column twice; give two");
        }
        return Ok(EndColumns::new(ends, top.header.is_some()));
    }
    let first = usize::from(top.has_index() && table.usual_width() > 2);
    let leading = [first, first + 1];
    let by_name = top.header.as_ref().and_then(|header| Some((header, named(header, top.body)?)));
    let Some((header, (ends, naming))) = by_name else {
        if options.format.is_some() || top.body.len() < 2 {
            return Ok(EndColumns::new(leading, false));
        }
        let (ends, reason) = by_content(table, top, first)?;
        if let Some(reason) = reason {
            let [u, v] = ends.map(|end| end + 1);
            builder.notice(format!(
                "took columns {u} and {v} for the ends, since {reason} (--ends A,B takes others)"
            ));
        }
        builder.reading.is_revised |= ends != leading;
        let is_one_word = top.body.iter().all(|row| row.get(first) == top.body[0].get(first));
        let mark = (is_one_word && ends[0] > first).then_some(first);
        return Ok(EndColumns { columns: ends, are_named: false, mark });
    };

    // Words such as `tx, rx` or `Note A, Note B` may also stand above counts and remarks.
    let is_apart =
        |(other, _): &([usize; 2], f64)| !other.iter().any(|column| ends.contains(column));
    if let Some(rival) = best_rival(top.body, ends).filter(is_apart)
        && naming != Naming::Certain
        && ends != leading
        && outweighs(top.body, ends, rival)
    {
        return Err(doubt(
            top,
            "the header names other columns than those that draw on the same names",
            Some(rival.0),
            Some(ends),
        ));
    }
    if let Some(rival) = second_pair(header, top.body, ends) {
        let pair = |ends: [usize; 2]| ends.map(|end| quoted(header.get(end))).join(" and ");
        builder.notice(format!(
            "took {} for the ends, and not {} (--ends A,B takes others)",
            pair(ends),
            pair(rival)
        ));
    }
    if naming != Naming::Trade {
        return Ok(EndColumns::new(ends, true));
    }
    // Where no other numbers compete, those after the ends are the weight, as under any header.
    let has_later_numbers = (first + 3..table.usual_width()).any(|column| top.is_numeric(column));
    if ends == leading && (folded(header.get(first)) == "a" || !has_later_numbers) {
        return Ok(EndColumns::new(ends, false));
    }
    builder.reading.is_revised |=
        ends != leading || (top.is_numeric(first + 2) && !options.unweighted);
    Ok(EndColumns::new(ends, true))
}

/// Another pair of columns that `header` names like ends, beside those that were `taken`.
fn second_pair(header: &Row, body: &[Row], taken: [usize; 2]) -> Option<[usize; 2]> {
    let mut rest = header.clone();
    taken.iter().for_each(|&column| rest.fields[column] = "(taken)".into());
    let (ends, naming) = named(&rest, body)?;
    (naming == Naming::Certain || overlap(body, ends) > 0.0).then_some(ends)
}
