//! A text file as rows of fields, without its comments and empty rows.

use std::borrow::Cow;
use std::cell::OnceCell;

use anyhow::Result;

use super::at_line;
use super::number::{Numbers, is_number};
use super::separator::Separator;
use super::split::{CsvSplitter, words};

/// The rows that are looked at to learn a file's form.
const SAMPLE_ROWS: usize = 200;
/// Bounds the sample where rows are very wide, as in a large matrix.
const SAMPLE_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Row<'a> {
    pub line: usize,
    pub fields: Vec<Cow<'a, str>>,
    /// What stood between the braces of NetworkX's trailing `{'weight': 2.0}`.
    pub attributes: Option<&'a str>,
}

impl Row<'_> {
    /// The field in `column`; empty past the end of the row.
    pub(crate) fn get(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }

    /// The number of fields up to the last one that is not empty.
    pub(crate) fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.fields[..self.width()].iter().map(|field| &**field)
    }
}

pub(crate) struct Table<'a> {
    pub text: &'a str,
    /// The file's extension, where it has one.
    pub extension: &'a str,
    separator: Separator,
    /// Whether the first rows alone suggest another separator than the whole file does.
    pub first_separator_misled: bool,
    row_count: OnceCell<usize>,
    /// Columns on the left that are empty in every row, as when a sheet starts at B2.
    margin: usize,
    pub numbers: Numbers,
    /// The first rows.
    pub sample: Vec<Row<'a>>,
}

impl<'a> Table<'a> {
    pub(crate) fn new(text: &'a str) -> Result<Self> {
        let mut bytes = 0;
        let lines: Vec<&str> = text
            .lines()
            .filter(|line| !is_skipped(line))
            .take(SAMPLE_ROWS)
            .enumerate()
            .take_while(|(index, line)| {
                bytes += line.len();
                *index < 12 || bytes < SAMPLE_BYTES
            })
            .map(|(_, line)| without_comment(split_attributes(line).0))
            .collect();
        let declared = text.lines().next().and_then(declared_separator).map(Separator::Byte);
        let declared = declared.or_else(|| Separator::hash(&lines));
        let first = declared.unwrap_or_else(|| Separator::by_first_rows(&lines));
        let spread = || [&lines[..], &later_lines(text, &lines)].concat();
        let better = declared.is_none().then(|| first.better(&spread())).flatten();
        let separator = better.unwrap_or(first);
        let mut table = Self {
            text,
            extension: "",
            separator,
            first_separator_misled: better.is_some(),
            row_count: OnceCell::new(),
            margin: 0,
            numbers: Numbers::Unknown,
            sample: Vec::new(),
        };
        let mut sample = Vec::new();
        table.scan(|row| {
            sample.push(row.clone());
            Ok(sample.len() < lines.len())
        })?;
        let indent = |row: &Row| row.fields.iter().take_while(|field| field.is_empty()).count();
        table.margin = sample.iter().map(indent).min().unwrap_or(0);
        sample.iter_mut().for_each(|row| drop(row.fields.drain(..table.margin)));
        let fields = sample.iter().flat_map(Row::cells);
        table.numbers = Numbers::of(fields, separator == Separator::Byte(b';'));
        table.sample = sample;
        Ok(table)
    }

    pub(crate) fn with_extension(self, extension: &'a str) -> Self {
        Self { extension, ..self }
    }

    /// Whether spaces or tabs part the fields.
    pub(crate) fn is_spaced(&self) -> bool {
        matches!(self.separator, Separator::Space | Separator::Byte(b'\t'))
    }

    /// Calls `visit` with every row after the first `skip`. An error gets the row's line.
    pub(crate) fn for_each_row(
        &self,
        skip: usize,
        mut visit: impl FnMut(&Row<'a>) -> Result<()>,
    ) -> Result<()> {
        let mut seen = 0;
        self.scan(|row| {
            seen += 1;
            if seen > skip { visit(row).map(|()| true) } else { Ok(true) }
        })
    }

    pub(crate) fn row_count(&self) -> usize {
        *self.row_count.get_or_init(|| self.text.lines().filter(|line| !is_skipped(line)).count())
    }

    /// Whether any row ends in NetworkX's braces.
    pub(crate) fn has_attributes(&self) -> bool {
        let has_braces = |line: &str| !is_skipped(line) && split_attributes(line).1.is_some();
        self.text.contains('}') && self.text.lines().any(has_braces)
    }

    /// The most common number of fields in the sample; the lowest row breaks a tie.
    pub(crate) fn usual_width(&self) -> usize {
        let count = |width| self.sample.iter().filter(|row| row.width() == width).count();
        self.sample.iter().map(Row::width).max_by_key(|&width| count(width)).unwrap_or(0)
    }

    /// The comments, each with its line and without its mark.
    pub(crate) fn comments(&self) -> impl Iterator<Item = (usize, &'a str)> {
        let last = self.text.rfind('#').max(self.text.rfind('%'));
        let lines = (1..)
            .zip(self.text.lines())
            .take(last.map_or(0, |last| super::line_of(self.text, last)));
        lines.filter_map(|(number, line)| {
            Some((number, line.trim_start().strip_prefix(['#', '%'])?))
        })
    }

    /// The fields that `text` would have as a row of this table.
    pub(crate) fn fields_of(&self, text: &'a str) -> Row<'a> {
        let mut row = Row::default();
        match self.separator {
            Separator::Byte(byte) if text.contains(byte as char) => {
                row.fields.extend(text.split(byte as char).map(|cell| cell.trim().into()));
            }
            _ => row.fields.extend(text.split_whitespace().map(Cow::from)),
        }
        row
    }

    /// Visits rows until `visit` returns false.
    fn scan(&self, mut visit: impl FnMut(&Row<'a>) -> Result<bool>) -> Result<()> {
        let mut splitter = match self.separator {
            Separator::Byte(byte) => Some(CsvSplitter::new(byte)),
            Separator::Space => None,
        };
        let (mut rest, mut row, mut number) = (self.text, Row::default(), 1);
        while !rest.is_empty() {
            let line = &rest[..rest.find('\n').unwrap_or(rest.len())];
            let mut taken = line.len();
            row.line = number;
            if !is_skipped(line) {
                row.fields.clear();
                let (body, attributes) = split_attributes(line);
                row.attributes = attributes;
                if let Some(splitter) = &mut splitter {
                    let body = without_comment(body);
                    let reach = if body.len() < line.len() { body } else { rest };
                    taken =
                        taken.max(at_line(number, splitter.split(body, reach, &mut row.fields))?);
                    number += rest[line.len()..taken].matches('\n').count();
                } else {
                    at_line(number, words(body, &mut row.fields))?;
                }
                if row.fields.iter().take(self.margin).all(|field| field.is_empty()) {
                    row.fields.drain(..self.margin.min(row.fields.len()));
                }
                if row.width() > 0 && !at_line(row.line, visit(&row))? {
                    break;
                }
            }
            rest = rest.get(taken + 1..).unwrap_or_default();
            number += 1;
        }
        Ok(())
    }
}

/// Lines at even distances through what follows the `sample`.
fn later_lines<'a>(text: &'a str, sample: &[&str]) -> Vec<&'a str> {
    let (Some(last), SAMPLE_ROWS) = (sample.last(), sample.len()) else { return Vec::new() };
    let rest = &text[last.as_ptr().addr() - text.as_ptr().addr()..];
    let starts =
        (0..SAMPLE_ROWS).map(|index| rest.floor_char_boundary(index * rest.len() / SAMPLE_ROWS));
    let lines = starts.filter_map(|start| rest[start..].lines().nth(1));
    let is_plain = |line: &&str| !is_skipped(line) && line.len() < SAMPLE_BYTES / SAMPLE_ROWS;
    lines.filter(is_plain).map(|line| without_comment(split_attributes(line).0)).collect()
}

/// Excel's `sep=;` line.
fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[byte] => Some(byte),
        _ => None,
    }
}

fn is_skipped(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
        || line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
        || declared_separator(line).is_some()
}

/// Cuts a trailing `# comment`. The mark must stand between spaces or follow a number, so that
/// `C#` and `Room #2` stay names.
fn without_comment(line: &str) -> &str {
    if line.bytes().all(|byte| byte != b'#' && byte != b'%') || line.contains('"') {
        return line;
    }
    let mut marks = line.match_indices(['#', '%']).take(16).map(|(index, _)| line.split_at(index));
    let comment = marks.find(|(before, after)| {
        let mut earlier = before.trim_end().rsplit([',', ';', '\t']);
        let previous = earlier.next().unwrap_or_default();
        let two_fields_precede = earlier.next().is_some() || before.split_whitespace().count() > 1;
        before.ends_with(' ')
            && two_fields_precede
            && (after[1..].starts_with(' ') || is_number(previous))
    });
    comment.map_or(line, |(before, _)| before)
}

/// Parts `a b {'weight': 2.0}` into `a b` and `'weight': 2.0`.
fn split_attributes(line: &str) -> (&str, Option<&str>) {
    let parts = line.trim_end().strip_suffix('}').and_then(|line| line.split_once('{'));
    match parts {
        Some((body, inner)) if inner.is_empty() || inner.starts_with(['\'', '"']) => {
            (body.trim_end_matches([' ', '\t', ',', ';']), Some(inner))
        }
        _ => (line, None),
    }
}
