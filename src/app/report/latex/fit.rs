//! Makes a table fit a width: first by wrapping its cells, then by setting its columns in several blocks.

use super::Column;
use crate::app::config::Style;
use crate::base::text::markup::{Level, spans};
use crate::base::vector::largest;
use crate::base::wording::wrapped;

/// On each side of a column, in points.
pub(super) const PADDING: f64 = 4.0;
/// IEEEtran's `\footnotesize`, in points.
const EM: f64 = 8.0;

/// IEEEtran's column or page, in points.
pub(super) fn width_of(style: Style) -> f64 {
    if style == Style::Page { 516.0 } else { 252.0 }
}

/// An upper estimate of the width of `text` in Times, in points.
fn text_width(text: &str) -> f64 {
    let ems = |character: char| match character {
        ' ' | '.' | ',' => 0.25,
        'i' | 'j' | 'l' | 't' | '/' | ':' | ';' => 0.28,
        'f' | 'r' | 'I' | '(' | ')' | '[' | ']' | '·' => 0.34,
        'a' | 'c' | 'e' | 's' | 'z' | '₀'..='₉' => 0.45,
        'm' | 'w' | '%' | '&' | '<' | '>' | '±' | '−' | '-' => 0.84,
        'M' | 'W' | '@' => 0.95,
        'A'..='Z' | 'α'..='ω' => 0.73,
        '0'..='9' | 'a'..='z' | '–' => 0.5,
        _ if character.is_ascii() => 0.6,
        _ => 1.0,
    };
    let span = |(level, part): (Level, &str)| {
        part.chars().map(ems).sum::<f64>() * if level == Level::Base { 1.0 } else { 0.85 }
    };
    1.02 * EM * spans(text).into_iter().map(span).sum::<f64>()
}

/// A column with the lines of each cell.
#[derive(Clone)]
pub(super) struct Wrapped {
    pub is_stub: bool,
    pub cells: Vec<Vec<String>>,
}

impl Wrapped {
    /// Lines are at most `limit` wide, as far as spaces allow. Numbers stay on one line with their errors.
    fn new(column: &Column, limit: f64) -> Self {
        /// A wider word is cut.
        const WIDEST_WORD: f64 = 110.0;
        let lines = |cell: &String| {
            let is_number = !cell.contains(char::is_alphabetic);
            let fits = |line: &str| {
                let own_limit =
                    if line.contains(' ') && !is_number { limit } else { limit.max(WIDEST_WORD) };
                text_width(line) <= own_limit
            };
            // A setting stays on one line.
            let lines = wrapped(&cell.replace(" = ", "\u{A0}=\u{A0}"), fits);
            lines.iter().map(|line| line.replace('\u{A0}', " ")).collect()
        };
        Self { is_stub: column.is_stub, cells: column.cells.iter().map(lines).collect() }
    }

    fn width(&self) -> f64 {
        largest(self.cells.iter().flatten().map(|line| text_width(line)))
    }
}

fn total(columns: &[Wrapped]) -> f64 {
    columns.iter().map(|column| column.width() + 2.0 * PADDING).sum::<f64>() - 2.0 * PADDING
}

fn at_limit(columns: &[Column], limit: f64) -> Vec<Wrapped> {
    columns.iter().map(|column| Wrapped::new(column, limit)).collect()
}

/// The width if no cell is wrapped.
pub(super) fn natural_width(columns: &[Column]) -> f64 {
    total(&at_limit(columns, f64::INFINITY))
}

/// Blocks of which each fits `width`, and repeats the columns that tell the rows apart.
pub(super) fn blocks(columns: &[Column], width: f64) -> Vec<Vec<Wrapped>> {
    const LIMITS: [f64; 6] = [f64::INFINITY, 150.0, 100.0, 70.0, 50.0, 30.0];
    let mut attempts = LIMITS.into_iter().map(|limit| at_limit(columns, limit));
    if let Some(whole) = attempts.find(|attempt| total(attempt) <= width) {
        return vec![whole];
    }
    let (stubs, values): (Vec<_>, Vec<_>) =
        at_limit(columns, 50.0).into_iter().partition(|it| it.is_stub);
    let mut blocks = vec![stubs.clone()];
    for column in values {
        match blocks.last_mut() {
            Some(block)
                if block.len() == stubs.len()
                    || total(block) + column.width() + 2.0 * PADDING <= width =>
            {
                block.push(column)
            }
            _ => blocks.push([&stubs[..], &[column]].concat()),
        }
    }
    blocks
}
