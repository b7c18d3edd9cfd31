//! Which columns hold the ends, where no header names them.

use anyhow::Result;
use foldhash::HashSet;

use super::columns::Top;
use crate::error::refuse;
use crate::formats::Builder;
use crate::text::{Row, folded, is_integer, is_number};
use crate::wording::{listed, quoted};

/// Whether `column` holds only words and whole numbers.
pub(super) fn holds_names(body: &[Row], column: usize) -> bool {
    let is_name =
        |cell: &str| cell.parse::<f64>().map_or(!is_number(cell), |value| value.fract() == 0.0);
    body.iter().all(|row| is_name(row.get(column)))
}

/// Whether two columns have a name in common, as ends do.
pub(super) fn share_names(body: &[Row], [first, second]: [usize; 2]) -> bool {
    Column::of(body, first).meets(&Column::of(body, second))
}

/// Refuses a table whose first column sorts its rows into kinds, as `gain` and `noise` do.
pub(super) fn ensure_one_kind(body: &[Row]) -> Result<()> {
    let kinds = Column::of(body, 0);
    let are_words = !kinds.values.iter().any(|kind| is_number(kind));
    if !are_words || !(2..=4).contains(&kinds.values.len()) || share_names(body, [0, 1]) {
        return Ok(());
    }
    let holds_links = |kind: &&str| {
        let rows: Vec<Row> = body.iter().filter(|row| row.get(0) == *kind).cloned().collect();
        // Were the kind a node, it would be linked to the same node again and again.
        !Column::of(&rows, 1).never_repeats && holds_names(&rows, 2) && share_names(&rows, [1, 2])
    };
    let Some(links) = kinds.values.iter().copied().filter(holds_links).min() else { return Ok(()) };
    let mut kinds: Vec<String> = kinds.values.iter().map(|kind| quoted(kind)).collect();
    kinds.sort();
    refuse!(
        "the rows are of several kinds, by their first word: {}. Keep only the rows of links, such \
         as those of {}; if all are links, use --ends 2,3",
        listed(kinds, 4),
        quoted(links)
    )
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
pub(super) fn by_evidence(
    top: &Top,
    first: usize,
    width: usize,
    builder: &mut Builder,
) -> [usize; 2] {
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
