//! What the content of a table says of its ends. Two columns are ends if they draw on the same
//! names. Where that evidence is missing or points two ways, the table is refused.

use anyhow::Result;
use foldhash::HashSet;

use super::columns::Top;
use crate::base::error::{bad_input, refuse};
use crate::base::text::{Row, Table, has_word, is_number, is_time};
use crate::base::wording::{listed, quoted, shortened};

/// A list whose two sides share no name is believed only up to this width: ends, weight and time.
const CLEAN_WIDTH: usize = 4;
/// Columns that share less of their names are not offered as ends.
const LEAST_OFFERED: f64 = 0.3;

/// The rows from all over a doubtful table that are looked at, and the columns.
const SPREAD_ROWS: usize = 5000;
const MOST_COLUMNS: usize = 24;

/// Whether `column` holds only words and whole numbers.
pub(super) fn holds_names(body: &[Row], column: usize) -> bool {
    let is_name =
        |cell: &str| cell.parse::<f64>().map_or(!is_number(cell), |value| value.fract() == 0.0);
    body.iter().all(|row| is_name(row.get(column)))
}

fn values<'r>(rows: &'r [Row], column: usize) -> HashSet<&'r str> {
    rows.iter().map(|row| row.get(column)).collect()
}

/// The share of two columns' names that stand in both.
pub(super) fn overlap(rows: &[Row], [u, v]: [usize; 2]) -> f64 {
    let (left, right) = (values(rows, u), values(rows, v));
    left.intersection(&right).count() as f64 / left.union(&right).count().max(1) as f64
}

/// The columns other than `taken` that draw most on the same names, with their overlap. Numbers that
/// agree by chance also meet in a row, which ends do not.
pub(super) fn best_rival(rows: &[Row], taken: [usize; 2]) -> Option<([usize; 2], f64)> {
    let width = rows.iter().map(Row::width).max()?.min(MOST_COLUMNS);
    let is_filled =
        |&column: &usize| holds_names(rows, column) && !values(rows, column).contains("");
    let columns = Vec::from_iter((0..width).filter(is_filled));
    let pairs =
        columns.iter().flat_map(|&u| columns.iter().filter(move |&&v| v > u).map(move |&v| [u, v]));
    let loops = |&[u, v]: &[usize; 2]| rows.iter().filter(|row| row.get(u) == row.get(v)).count();
    let rivals = pairs.filter(|pair| *pair != taken && loops(pair) <= rows.len() / 100);
    let scored = rivals.map(|pair| (pair, overlap(rows, pair))).filter(|(_, share)| *share > 0.0);
    scored.min_by(|a, b| b.1.total_cmp(&a.1))
}

/// Whether `rival` draws on the same names far more clearly than the `taken` columns do.
pub(super) fn outweighs(
    rows: &[Row],
    taken: [usize; 2],
    (rival, share): ([usize; 2], f64),
) -> bool {
    let own = overlap(rows, taken);
    rows.len() >= 3 && share >= 0.75 && share > 1.5 * own && !(own > 0.0 && count_rows(rows, rival))
}

/// Whether both `columns` rise from row to row, as indices and ranks do. They then share their
/// numbers without being ends.
fn count_rows(rows: &[Row], columns: [usize; 2]) -> bool {
    let number = |row: &Row, column: usize| row.get(column).parse::<i64>().ok();
    columns
        .iter()
        .all(|&column| rows.windows(2).all(|it| number(&it[0], column) < number(&it[1], column)))
}

/// Whether the column `own` holds times, and so no names. `other` would be the other end.
fn holds_times(top: &Top, rows: &[Row], [own, other]: [usize; 2]) -> bool {
    const WORDS: [&str; 10] =
        ["time", "timestamp", "datetime", "date", "ts", "seq", "seqno", "counter", "asn", "epoch"];
    let is_named = top.header.as_ref().is_some_and(|header| has_word(header.get(own), &WORDS));
    let number = |row: &Row| row.get(own).parse::<f64>().ok();
    // Long ids are as large as Unix times, but they do not rise, or the other end has them too.
    let rises = rows.windows(2).all(|pair| number(&pair[0]) <= number(&pair[1]));
    let are_times = |column: usize| rows.iter().all(|row| is_time(row.get(column)));
    overlap(rows, [own, other]) == 0.0
        && (is_named || (rises && are_times(own) && !are_times(other)))
}

/// The ends of a table whose header does not name them, and why, unless they are the two columns from `first` on.
pub(super) fn by_content(
    table: &Table,
    top: &Top,
    first: usize,
) -> Result<([usize; 2], Option<String>)> {
    let (leading, width) = ([first, first + 1], table.usual_width() - first);
    ensure_no_list_of_nodes(table, top)?;
    let mut rows = top.body.to_vec();
    if width > 3 && table.row_count() > rows.len() + top.skip {
        // The first rows of a log may all be from one sender.
        let (stride, mut seen) = (table.row_count().div_ceil(SPREAD_ROWS), 0);
        rows.clear();
        table.for_each_row(top.skip, |row| {
            rows.extend((seen % stride == 0).then(|| row.clone()));
            seen += 1;
            Ok(())
        })?;
    }
    ensure_one_kind(&rows, table.usual_width())?;
    let rival = best_rival(&rows, leading);
    // Advice is obeyed, so it needs evidence too.
    let is_sound = |&([u, v], share): &([usize; 2], f64)| {
        share >= LEAST_OFFERED
            && !count_rows(&rows, [u, v])
            && !holds_times(top, &rows, [u, v])
            && !holds_times(top, &rows, [v, u])
    };
    let offered = rival.filter(is_sound).map(|rival| rival.0);
    let refusal = |cause: &str| doubt(top, cause, offered, Some(leading));
    if let Some(ends) =
        [leading, [first + 1, first]].into_iter().find(|&it| holds_times(top, &rows, it))
    {
        let cause = format!("column {} holds times or counts, and no nodes", ends[0] + 1);
        return Err(doubt(top, &cause, offered, None));
    }
    if width > 2
        && let Some((ends, reason)) = past_a_label(top, &rows, first, rival.map(|rival| rival.0))
    {
        return Ok((ends, Some(reason)));
    }
    if rival.is_some_and(|rival| outweighs(&rows, leading, rival)) {
        return Err(refusal("other columns than the first two draw on the same names"));
    }
    let is_star = leading.iter().any(|&column| values(&rows, column).len() == 1) && rival.is_none();
    if width > CLEAN_WIDTH && overlap(&rows, leading) == 0.0 && !is_star {
        return Err(refusal("the first two columns have no name in common"));
    }
    Ok((leading, None))
}

/// The ends beside a column that only labels the rows: `a -> b`, `e 1 2`, or `line7 1 2`.
fn past_a_label(
    top: &Top,
    rows: &[Row],
    first: usize,
    rival: Option<[usize; 2]>,
) -> Option<([usize; 2], String)> {
    let [one, two, three] = [0, 1, 2].map(|offset| values(rows, first + offset));
    let (around, after) = ([first, first + 2], [first + 1, first + 2]);
    let is_word =
        |cells: &HashSet<&str>| cells.len() == 1 && !cells.iter().any(|cell| is_number(cell));
    let is_sign =
        two.iter().all(|cell| !cell.is_empty() && cell.chars().all(|c| "-<>=~:|→←↔–—".contains(c)));
    let is_keyword =
        |cell: &&str| ["e", "edge", "link", "arc"].contains(&cell.to_lowercase().as_str());
    // The hub of a star is one word throughout too, but its other end never repeats.
    let are_words = !three.iter().any(|cell| is_number(cell));
    let is_no_star = |other_end: &HashSet<&str>| are_words || other_end.len() < rows.len();
    let mark = |column: usize| quoted(rows[0].get(column));
    if is_sign
        || (is_word(&two)
            && ((rival == Some(around) && is_no_star(&one)) || (is_word(&one) && are_words)))
    {
        return Some((around, format!("{} stands between them", mark(first + 1))));
    }
    if is_word(&one) && (one.iter().all(is_keyword) || (rival == Some(after) && is_no_star(&two))) {
        return Some((after, format!("every row starts with {}", mark(first))));
    }
    let ids = ["id", "name", "line", "link", "edge", "branch", "no", "nr"];
    let is_id = top.header.as_ref().is_some_and(|header| has_word(header.get(first), &ids));
    let has_loops = rows.iter().any(|row| row.get(first) == row.get(first + 1));
    let counts_rows =
        (0..2).any(|from| rows.iter().zip(from..).all(|(row, n)| row.get(first) == n.to_string()));
    let names_rows =
        is_id || (one.is_disjoint(&two) && two.len() > 1) || (counts_rows && has_loops);
    let ends = rival.filter(|ends| ends[0] > first && one.len() == rows.len() && names_rows)?;
    Some((ends, format!("column {} never repeats, as names of rows do", first + 1)))
}

/// The refusal that shows the first rows, and the `--ends` that would fit.
pub(super) fn doubt(
    top: &Top,
    cause: &str,
    likely: Option<[usize; 2]>,
    other: Option<[usize; 2]>,
) -> anyhow::Error {
    let mut shown = String::new();
    for row in top.header.iter().chain(top.body.iter().take(3)) {
        let cells = row
            .cells()
            .zip(1..)
            .map(|(cell, number)| format!("[{number}] {}", shortened(cell, 24)));
        shown += &format!("\n  line {}: {}", row.line, listed(cells, 10));
    }
    let flag = |[u, v]: [usize; 2]| format!("--ends {},{}", u + 1, v + 1);
    let advice = match likely {
        Some(ends) => {
            format!("{} would fit, or that pair turned round, with the sender first", flag(ends))
        }
        None => "No two columns clearly draw on the same names. If this is a list of links, name its ends with --ends A,B".into(),
    };
    let insistence =
        other.map(|ends| format!("; {} insists on those", flag(ends))).unwrap_or_default();
    bad_input!("cannot tell the ends of the links, since {cause}:{shown}\n{advice}{insistence}")
}

/// Refuses rows that a keyword sorts into several kinds.
fn ensure_one_kind(all: &[Row], width: usize) -> Result<()> {
    for column in 0..width.saturating_sub(2).min(2) {
        let kinds = values(all, column);
        let is_name =
            [column + 1, 1 - column].iter().any(|&other| overlap(all, [column, other]) > 0.0);
        let holds_links = |kind: &&str| {
            let rows = Vec::from_iter(all.iter().filter(|row| row.get(column) == *kind).cloned());
            // Were the kind a node, it would be linked to the same node again and again.
            let repeats = values(&rows, column + 1).len() < rows.len();
            !is_number(kind)
                && repeats
                && holds_names(&rows, column + 2)
                && overlap(&rows, [column + 1, column + 2]) > 0.5
        };
        if (2..=6).contains(&kinds.len())
            && !is_name
            && let Some(links) = kinds.iter().copied().filter(holds_links).min()
        {
            refuse!(
                "the rows are of several kinds, by the word in column {}, so they are not one table. \
                 Keep only the rows of links, such as those of {}, and use --ends {},{}",
                column + 1,
                quoted(links),
                column + 2,
                column + 3
            );
        }
    }
    Ok(())
}

/// Refuses nodes above links. They count up from the first row, below at most one row of counts.
fn ensure_no_list_of_nodes(table: &Table, top: &Top) -> Result<()> {
    let counts = usize::from(top.body[0].width() < table.usual_width());
    let Ok(start @ 0..=1) = top.body[counts].get(0).parse::<i64>() else { return Ok(()) };
    let is_node =
        |cell: &str, nodes: i64| cell.parse().is_ok_and(|id| (start..start + nodes).contains(&id));
    let looks_so = top
        .body
        .iter()
        .skip(counts)
        .take(3)
        .zip(start..)
        .all(|(row, id)| row.width() > 2 && row.get(0) == id.to_string());
    let (mut seconds, mut links, mut line) = (Vec::new(), Some(0), 0);
    table.for_each_row(if looks_so { top.skip + counts } else { return Ok(()) }, |row| {
        let nodes = seconds.len() as i64;
        if links == Some(0) && row.get(0) == (start + nodes).to_string() {
            seconds.push(row.get(1).to_owned());
            line = row.line;
        } else {
            links = links
                .filter(|_| is_node(row.get(0), nodes) && is_node(row.get(1), nodes))
                .map(|count| count + 1);
        }
        Ok(())
    })?;
    let strangers = seconds.iter().filter(|cell| !is_node(cell, seconds.len() as i64)).count();
    if links.is_some_and(|links| links + 1 >= seconds.len()) && 2 * strangers > seconds.len() {
        refuse!(
            "the rows are of two kinds, so they are not one table: nodes up to line {line}, and then \
             links. Keep only the links, or if all rows are links, use --ends 1,2"
        );
    }
    Ok(())
}
