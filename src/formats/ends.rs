//! Which two columns of a table hold the ends of its edges: by their names, or else by evidence.

use anyhow::Result;
use foldhash::HashSet;

use super::columns::{TITLE_ROWS, Top};
use super::{Builder, ReadOptions};
use crate::error::refuse;
use crate::text::{Row, Table, folded, is_integer, is_number};
use crate::wording::{listed, quoted};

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
const DOUBTFUL_END_NAMES: [[&str; 2]; 8] = [
    ["u", "v"],
    ["i", "j"],
    ["row", "col"],
    ["row", "column"],
    ["head", "tail"],
    ["start", "end"],
    ["parent", "child"],
    ["source", "sink"],
];

/// Names for the two ends in tables of power grids, roads and radio links.
const TRADE_END_NAMES: [[&str; 2]; 17] = [
    ["f", "t"],
    ["fr", "to"],
    ["hv", "lv"],
    ["0", "1"],
    ["sending", "receiving"],
    ["init", "term"],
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
pub(super) enum Naming {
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
pub(super) fn named(row: &Row, body: &[Row]) -> Option<([usize; 2], Naming)> {
    const FILLERS: [&str; 13] = [
        "id", "name", "label", "node", "vertex", "bus", "number", "no", "addr", "mac", "station",
        "zone", "mote",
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
    let (plain, wide) = (stems(&FILLERS[..6]), stems(&FILLERS));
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
pub(super) fn header_names_ends(table: &Table) -> Option<Naming> {
    let rows = 0..table.sample.len().min(TITLE_ROWS);
    rows.filter_map(|row| named(&table.sample[row], &table.sample[row + 1..]))
        .map(|(_, naming)| naming)
        .next()
}

/// The column that `wanted` names in `header`.
pub(super) fn column_called(header: &Row, wanted: &str) -> Option<usize> {
    let exact = header.cells().position(|cell| cell == wanted);
    exact.or_else(|| {
        header.cells().position(|cell| !folded(cell).is_empty() && folded(cell) == folded(wanted))
    })
}

/// The column that the user calls `wanted`: by its number from 1, or by its name.
pub(super) fn given_column(table: &Table, top: &Top, wanted: &str, flag: &str) -> Result<usize> {
    let width = top.header.as_ref().map_or(table.usual_width(), Row::width);
    let number = wanted.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
    match (
        number.map(|number| number - 1).or_else(|| column_called(top.header.as_ref()?, wanted)),
        &top.header,
    ) {
        (Some(column), _) => Ok(column),
        (None, Some(header)) => {
            refuse!(
                "{flag}: there is no column {}; the file has {}",
                quoted(wanted),
                listed(header.cells().map(quoted), 12)
            )
        }
        (None, None) => refuse!(
            "{flag}: there is no column {}; without a header, give a number from 1 to {width}",
            quoted(wanted)
        ),
    }
}

/// The two columns, and whether their names or the user settled them.
pub(super) fn choose(
    table: &Table,
    top: &Top,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<([usize; 2], bool)> {
    if let Some([source, target]) = &options.ends {
        let ends = [
            given_column(table, top, source, "--ends")?,
            given_column(table, top, target, "--ends")?,
        ];
        if ends[0] == ends[1] {
            refuse!("--ends names one column twice; give two");
        }
        return Ok((ends, top.header.is_some()));
    }
    let first = usize::from(top.has_index() && table.usual_width() > 2);
    let leading = [first, first + 1];
    let has_later_numbers = (first + 3..table.usual_width()).any(|column| top.is_numeric(column));
    let is_generic = top.header.as_ref().is_some_and(|header| folded(header.get(first)) == "a");
    match top.header.as_ref().and_then(|header| named(header, top.body)) {
        // Where no other numbers compete, those after the ends are the weight, as under any header.
        Some((ends, Naming::Trade)) if ends == leading && (is_generic || !has_later_numbers) => {
            Ok((ends, false))
        }
        Some((ends, Naming::Trade)) => {
            builder.reading.is_revised |=
                ends != leading || (top.is_numeric(first + 2) && !options.unweighted);
            Ok((ends, true))
        }
        Some((ends, _)) => Ok((ends, true)),
        None if options.format.is_some() || top.body.len() < 2 => Ok((leading, false)),
        None => {
            let ends = by_evidence(top, first, table.usual_width(), builder);
            builder.reading.is_revised |= ends != leading;
            Ok((ends, false))
        }
    }
}

/// Whether `column` holds only words and whole numbers.
fn holds_names(body: &[Row], column: usize) -> bool {
    let is_name =
        |cell: &str| cell.parse::<f64>().map_or(!is_number(cell), |value| value.fract() == 0.0);
    body.iter().all(|row| is_name(row.get(column)))
}

/// What the sampled values of one column show.
struct Column<'a> {
    values: HashSet<&'a str>,
    never_repeats: bool,
    /// Whether it is one word or sign throughout, or only signs such as `->` and `--`.
    is_mark: bool,
    is_sign: bool,
}

impl<'a> Column<'a> {
    fn of(body: &'a [Row], column: usize) -> Self {
        let values: HashSet<&str> = body.iter().map(|row| row.get(column)).collect();
        let is_sign = values
            .iter()
            .all(|value| !value.is_empty() && value.chars().all(|c| "-<>=~:|→←↔–—".contains(c)));
        let is_word = values.len() == 1 && !values.iter().any(|value| is_number(value));
        Self {
            never_repeats: values.len() == body.len(),
            is_mark: is_sign || is_word,
            is_sign,
            values,
        }
    }

    fn meets(&self, other: &Self) -> bool {
        !self.values.is_disjoint(&other.values)
    }
}

/// The two columns from `first` on, unless they do not explain the table and two others do.
fn by_evidence(top: &Top, first: usize, width: usize, builder: &mut Builder) -> [usize; 2] {
    let (body, leading) = (top.body, [first, first + 1]);
    if width < first + 3 {
        return leading;
    }
    let columns: Vec<Column> = (0..width.min(32)).map(|column| Column::of(body, column)).collect();
    let [one, two, three] = [0, 1, 2].map(|offset| &columns[first + offset]);
    let has_loops = |[u, v]: [usize; 2]| body.iter().any(|row| row.get(u) == row.get(v));
    let could_be_ends = |ends @ [u, v]: [usize; 2]| {
        [u, v].iter().all(|&end| holds_names(body, end) && !columns[end].values.contains(""))
            && columns[u].meets(&columns[v])
            && !has_loops(ends)
    };
    let flag = |[u, v]: [usize; 2]| format!("--ends {},{}", u + 1, v + 1);
    let (around, after) = ([first, first + 2], [first + 1, first + 2]);

    // A mark between the ends, as in `a -> b`, or before them, as in `e 1 2`. The hub of a star
    // looks like one, but then the other end never repeats.
    let mark = |column: &Column| quoted(column.values.iter().min().unwrap_or(&""));
    let is_keyword = ["e", "edge", "link", "arc"]
        .iter()
        .any(|word| one.values.iter().all(|value| value.eq_ignore_ascii_case(word)));
    let are_words = !three.values.iter().any(|value| is_number(value));
    let later = (first + 1..columns.len() - 1)
        .map(|column| [column, column + 1])
        .find(|&ends| could_be_ends(ends));
    let counts_rows = body.windows(2).all(|pair| {
        let [above, below] = [0, 1].map(|row| pair[row].get(first).parse::<i64>().ok());
        above.is_some() && above.and_then(|number| number.checked_add(1)) == below
    });
    let is_id = top.header.as_ref().is_some_and(|header| {
        ["id", "name", "line", "link", "edge", "branch", "no", "nr"]
            .contains(&folded(header.get(first)).as_str())
    });
    let (ends, reason) =
        match later {
            _ if two.is_sign
                || (two.is_mark && could_be_ends(around) && (are_words || !one.never_repeats))
                || (two.is_mark && one.is_mark && three.never_repeats && are_words) =>
            {
                (around, format!("{} stands between them", mark(two)))
            }
            _ if one.is_mark
                && (is_keyword || could_be_ends(after) && (!two.never_repeats || are_words)) =>
            {
                (after, format!("every row starts with {}", mark(one)))
            }
            Some(ends)
                if one.never_repeats
                    && (!one.meets(two) && !two.is_mark
                        || is_id
                        || counts_rows && has_loops(leading)) =>
            {
                (ends, format!("column {} never repeats, as names of rows do", first + 1))
            }
            _ => {
                let rival = later.filter(|_| {
                    one.never_repeats
                        || !one.meets(two)
                            && body.iter().all(|row| is_integer(row.get(first)) || one.is_mark)
                });
                if let Some(rival) =
                    rival.or((two.is_mark && could_be_ends(around)).then_some(around))
                {
                    builder.notice(format!(
                    "took columns {} and {} for the ends, though {} would fit too; {} confirms it",
                    first + 1, first + 2, flag(rival), flag(leading)
                ));
                }
                return leading;
            }
        };
    builder.notice(format!(
        "took columns {} and {} for the ends, since {reason} (--ends A,B takes others)",
        ends[0] + 1,
        ends[1] + 1
    ));
    ends
}
