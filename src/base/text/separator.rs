//! What parts the fields of a table.

use foldhash::HashSet;

use super::number::is_number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    /// Any run of white space.
    Space,
    Byte(u8),
}

impl Separator {
    /// A separator that makes a better table of `lines` from all over the file than this one does.
    pub(super) fn better(self, lines: &[&str]) -> Option<Self> {
        let bare: Vec<String> = lines.iter().map(|line| outside_quotes(line)).collect();
        let own = Fit::of(self, &bare);
        let all =
            [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b','), Self::Byte(b'|'), Self::Space];
        all.into_iter().filter(|&other| other != self).find(|&other| {
            let fit = Fit::of(other, &bare);
            let is_sound = own.regular_lines == bare.len()
                && own.numeric_columns >= fit.numeric_columns.max(1);
            let links_better = fit.shares_names
                && !own.shares_names
                && !is_sound
                && fit.regular_lines >= own.regular_lines;
            let is_more_regular = other != Self::Space
                && fit.regular_lines > own.regular_lines
                && fit.numeric_columns >= own.numeric_columns
                && (fit.shares_names || !own.shares_names);
            2 * fit.regular_lines > bare.len() && (links_better || is_more_regular)
        })
    }

    /// `#`, if it alone parts the first of the `lines`, and all have as many. Tables of grids use it,
    /// since their cells hold the usual separators.
    pub(super) fn hash(lines: &[&str]) -> Option<Self> {
        let (first, rest) = lines.split_first()?;
        let count = |line: &str| line.matches('#').count();
        let is_alone = count(first) > 0 && !first.contains([',', ';', '\t', '|', ' ']);
        (is_alone && !rest.is_empty() && rest.iter().all(|line| count(line) == count(first)))
            .then_some(Self::Byte(b'#'))
    }

    /// The separator of the sample `lines`, of which a few at the top may be titles.
    pub(super) fn by_first_rows(lines: &[&str]) -> Self {
        let body = &lines[(lines.len() / 2).min(5)..];
        let bare: Vec<String> = body.iter().map(|line| outside_quotes(line)).collect();
        let parts_most_lines = |byte: u8| {
            2 * bare.iter().filter(|line| line.trim_end().contains(byte as char)).count()
                > bare.len()
        };
        // NetworkX writes the nodes of a grid as `(0, 1) (0, 2)`.
        if body.iter().all(|line| line.starts_with('(') && line.contains(") (")) {
            return Self::Space;
        }
        match [b'\t', b';', b',', b'|'].into_iter().find(|&byte| parts_most_lines(byte)) {
            Some(b'\t') if bare.iter().all(|line| line.contains(",\t")) => Self::Byte(b','),
            Some(b'\t') if tabs_only_align(&bare) => Self::Space,
            Some(b',') if bare.iter().all(|line| commas_are_decimal(line)) => Self::Space,
            Some(b';') if bare.iter().all(|line| semicolon_only_ends(line)) => {
                if parts_most_lines(b',') { Self::Byte(b',') } else { Self::Space }
            }
            Some(byte) => Self::Byte(byte),
            None => Self::Space,
        }
    }
}

/// `line` with everything between double quotes replaced by one letter.
fn outside_quotes(line: &str) -> String {
    line.split('"').step_by(2).collect::<Vec<_>>().join("q")
}

/// Whether tabs are mixed with spaces or doubled to line the columns up.
fn tabs_only_align(lines: &[String]) -> bool {
    let mixed = |line: &String| {
        let first = line.split('\t').next().unwrap_or_default();
        first.split_whitespace().count() > 1 && first.split_whitespace().all(is_number)
    };
    let tabs = |line: &String| line.trim_end().matches('\t').count();
    let uneven = lines.iter().any(|line| tabs(line) != tabs(&lines[0]));
    let padded = lines.iter().any(|line| line.contains("\t\t"));
    let fields = |line: &String| line.split_whitespace().count();
    let even_as_words = lines.iter().all(|line| fields(line) == fields(&lines[0]));
    lines.iter().any(mixed)
        || lines.iter().any(|line| tabs(line) == 0 && fields(line) > 1)
        || (uneven && padded && even_as_words)
}

/// As in `a b 0,5`: spaces part the fields, and commas stand only inside numbers.
fn commas_are_decimal(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    let inside_number = |word: &str| is_number(word) && !word.ends_with(',');
    words.len() > 1
        && (words.len() > 2 || is_number(words[0]))
        && words.iter().all(|word| !word.contains(',') || inside_number(word))
}

/// As in MATLAB's `0 1 1;`.
fn semicolon_only_ends(line: &str) -> bool {
    !line.trim_end().trim_end_matches(';').contains(';')
}

/// How much of a table a separator makes of some lines.
struct Fit {
    /// The lines with the usual number of fields, if that is two or more.
    regular_lines: usize,
    numeric_columns: usize,
    /// Whether two of the first three columns vary and have a value in common, as ends do.
    shares_names: bool,
}

impl Fit {
    fn of(separator: Separator, lines: &[String]) -> Self {
        let split = |line| -> Vec<&str> {
            match separator {
                Separator::Space => str::split_whitespace(line).collect(),
                Separator::Byte(byte) => str::trim_end_matches(line, [';', ' '])
                    .split(byte as char)
                    .map(str::trim)
                    .collect(),
            }
        };
        let mut rows: Vec<Vec<&str>> = lines.iter().map(|line| split(line)).collect();
        let count = |width: usize| rows.iter().filter(|row| row.len() == width).count();
        let width = rows.iter().map(Vec::len).max_by_key(|&width| count(width)).unwrap_or(0);
        rows.retain(|row| row.len() == width && width > 1);
        // The first row may be a header.
        let is_numeric =
            |&column: &usize| rows.len() > 1 && rows[1..].iter().all(|row| is_number(row[column]));
        let values = |column: usize| rows.iter().map(|row| row[column]).collect::<HashSet<_>>();
        let varied: Vec<_> =
            (0..width.min(3)).map(values).filter(|values| values.len() > 1).collect();
        Self {
            regular_lines: rows.len(),
            numeric_columns: (0..width.min(100)).filter(is_numeric).count(),
            shares_names: (1..varied.len())
                .any(|i| varied[..i].iter().any(|other| !other.is_disjoint(&varied[i]))),
        }
    }
}
