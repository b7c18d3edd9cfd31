//! The top of a table: its titles and its header.

use crate::base::text::{Row, Table, folded, is_number};
use crate::base::wording::quoted;

/// The most rows that may stand above a header.
pub(crate) const TITLE_ROWS: usize = 10;

/// Where the data of a table begin.
pub(crate) struct Top<'t, 'a> {
    /// The rows before the data, the header among them.
    pub skip: usize,
    pub header: Option<Row<'a>>,
    /// The sampled rows of data.
    pub body: &'t [Row<'a>],
}

impl<'t, 'a> Top<'t, 'a> {
    /// `known` tells a header by its words. Failing that, a header is text above numbers.
    pub(crate) fn find(
        table: &'t Table<'a>,
        stated: Option<bool>,
        known: impl Fn(&Row, &[Row]) -> bool,
        notices: &mut Vec<String>,
    ) -> Self {
        let sample = table.sample.as_slice();
        let named = (0..sample.len().min(TITLE_ROWS)).find(|&row| {
            stated != Some(false)
                && known(&sample[row], &sample[row + 1..])
                && !follows_data(sample, row)
        });
        let titles = named.unwrap_or_else(|| title_rows(table));
        let has_header = named.is_some()
            || stated.unwrap_or_else(|| text_above_numbers(&sample[titles], &sample[titles + 1..]));
        for row in &sample[..titles] {
            let text = quoted(&row.cells().collect::<Vec<_>>().join(" "));
            notices.push(format!("took line {} ({text}) for a title", row.line));
        }
        let skip = titles + usize::from(has_header);
        let body = &sample[skip..];
        let mut header = has_header.then(|| sample[titles].clone());
        if header.is_none() && stated.is_none() {
            // SNAP and NumPy write the header as a comment.
            let above = table.comments().take_while(|(line, _)| *line < body[0].line);
            header = above
                .map(|(_, text)| table.fields_of(text))
                .filter(|row| row.width() == body[0].width() && known(row, body))
                .last();
        }
        if let Some(header) = &mut header
            && !body.is_empty()
            && body.iter().zip(1..).all(|(row, number)| {
                row.width() == header.fields.len() + 1 && row.get(0) == number.to_string()
            })
        {
            // R numbers the rows in a column that has no header cell.
            header.fields.insert(0, "".into());
        }
        Self { skip, header, body }
    }

    /// Moves the start of the data down by `rows`.
    pub(crate) fn pass(&mut self, rows: usize) {
        self.skip += rows;
        self.body = &self.body[rows..];
    }

    /// The column whose folded name is one of `names`, the earlier name winning.
    pub(crate) fn column(&self, names: &[&str]) -> Option<usize> {
        column_named(self.header.as_ref()?, names)
    }

    /// Whether every filled cell of `column` in the sample is a number, and there is one.
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        let mut cells = self.body.iter().map(|row| row.get(column)).filter(|c| !c.is_empty());
        cells.clone().next().is_some() && cells.all(is_number)
    }

    /// Whether the first column is the row index that pandas and R write.
    pub(crate) fn has_index(&self) -> bool {
        let first = self.header.as_ref().map(|header| folded(header.get(0)));
        first.is_some_and(|name| matches!(name.as_str(), "" | "unnamed0" | "index"))
    }
}

/// Whether the rows above `row` are data like those below it, so that it is no header.
fn follows_data(sample: &[Row], row: usize) -> bool {
    let is_name =
        |cell: &str| sample[row..].iter().any(|below| below.cells().take(2).any(|it| it == cell));
    let is_data =
        |above: &Row| above.width() == sample[row].width() && above.cells().take(2).any(is_name);
    let are_alike = sample[..row].iter().all(|above| above.width() == sample[row].width());
    let recurs = |cell: &str| {
        (0..sample.len()).any(|other| other != row && sample[other].cells().any(|it| it == cell))
    };
    are_alike && sample[..row].iter().any(is_data) && sample[row].cells().any(recurs)
}

pub(crate) fn column_named(header: &Row, names: &[&str]) -> Option<usize> {
    // A unit may follow, as in `x (m)`.
    let stem = |cell: &str| folded(cell.split(['(', '[']).next().unwrap_or(cell));
    names.iter().find_map(|name| header.cells().position(|cell| stem(cell) == *name))
}

/// The leading rows that have neither the table's width nor its numbers.
pub(crate) fn title_rows(table: &Table) -> usize {
    let (sample, width) = (&table.sample, table.usual_width());
    let last = &sample[sample.len() - 1];
    let is_title = |row: usize| {
        let this = &sample[row];
        let text_for_number = |c: usize| is_number(last.get(c)) && !is_number(this.get(c));
        let others_agree =
            || sample[sample.len().min(row + 3)..].iter().all(|r| r.width() == width);
        let wordy = this.cells().any(|cell| !is_number(cell)) && this.attributes.is_none();
        let lone = this.width() == 1 && width > 1;
        let misfit = this.width() != width && (0..width.min(2)).any(text_for_number);
        let recurs =
            |word| sample[row + 1..].iter().any(|below| below.cells().any(|cell| cell == word));
        let sentence = this.width() != width
            && others_agree()
            && !is_number(this.get(2))
            && !this.cells().take(2).any(recurs);
        let above_header = row + 2 < sample.len()
            && sample[row + 1].width() == width
            && !this.cells().all(is_number)
            && text_above_numbers(&sample[row + 1], &sample[row + 2..]);
        // R's header is one cell short, and is no title.
        let short_header = width > 2
            && this.width() + 1 == width
            && last.get(0) == (sample.len() - row - 1).to_string();
        // A header may name columns at the end that no row fills.
        let has_unfilled_columns = this.width() > width
            && sample[row + 1..].iter().all(|below| below.fields.len() == this.width());
        above_header
            || (wordy && !short_header && !has_unfilled_columns && (lone || misfit || sentence))
    };
    (0..(sample.len() - 1).min(TITLE_ROWS)).take_while(|&row| is_title(row)).count()
}

/// Whether `row` has a word in a column of numbers, and looks like no row of data otherwise.
fn text_above_numbers(row: &Row, body: &[Row]) -> bool {
    let numeric = |column: usize| {
        let count = body.iter().filter(|below| is_number(below.get(column))).count();
        !body.is_empty() && count + body.len() / 10 >= body.len()
    };
    let recurs = |name: &str| body.iter().any(|below| below.cells().take(2).any(|c| c == name));
    let is_word = |cell: &str| !cell.is_empty() && cell.parse::<f64>().is_err() && !is_number(cell);
    let counts_columns =
        row.get(0).is_empty() && row.cells().skip(1).zip(0..).all(|(c, n)| c == n.to_string());
    counts_columns
        || (row.cells().enumerate().any(|(column, cell)| is_word(cell) && numeric(column))
            && !row.cells().any(is_number)
            && !row.cells().take(2).any(recurs))
}
