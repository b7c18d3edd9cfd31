//! From a line to its fields.

use std::borrow::Cow;

use anyhow::Result;

use crate::base::error::refuse;

/// Appends the words of `line` to `fields`. Quotes hold a word together, and so do brackets at
/// the start of a word. After the second word, one that starts with `#` or `%` begins a comment.
pub(crate) fn words<'a>(line: &'a str, fields: &mut Vec<Cow<'a, str>>) -> Result<()> {
    let mut rest = line.trim();
    while let Some(&first) = rest.as_bytes().first() {
        if matches!(first, b'#' | b'%') && fields.len() >= 2 {
            break;
        }
        let plain_end = || rest.find(char::is_whitespace).unwrap_or(rest.len());
        let closed_by = |mark: char| {
            let ends_word =
                |&end: &usize| rest[end..].chars().next().is_none_or(char::is_whitespace);
            // The search is bounded, or a line of lone apostrophes would take quadratic time.
            let marks = rest.char_indices().skip(1).take(1000).filter(|&(_, c)| c == mark);
            marks.map(|(index, _)| index + 1).find(ends_word)
        };
        let (word, end): (Cow<str>, usize) = match first {
            b'"' => match quoted_end(rest) {
                Some(end) if rest[1..end - 1].contains('"') => {
                    (rest[1..end - 1].replace("\"\"", "\"").replace("\\\"", "\"").into(), end)
                }
                Some(end) => (rest[1..end - 1].into(), end),
                None => refuse!("a quote is never closed; add the closing `\"`"),
            },
            b'\'' if let Some(end) = closed_by('\'') => (rest[1..end - 1].into(), end),
            b'(' if let Some(end) = closed_by(')') => (rest[..end].into(), end),
            _ => {
                let end = plain_end();
                (rest[..end].trim_end_matches(';').into(), end)
            }
        };
        fields.push(word);
        rest = rest[end..].trim_start();
    }
    Ok(())
}

/// The end of the word in double quotes that starts `text`. A quote inside it is doubled, or not
/// followed by a space.
fn quoted_end(text: &str) -> Option<usize> {
    let mut place = 1;
    loop {
        place += text[place..].find('"')? + 1;
        match text[place..].chars().next() {
            Some('"') => place += 1,
            Some(next) if !next.is_whitespace() => {}
            _ => return Some(place),
        }
    }
}

/// Splits lines at one byte, by the rules of CSV.
pub(super) struct CsvSplitter {
    separator: u8,
    reader: csv_core::Reader,
    output: Vec<u8>,
}

impl CsvSplitter {
    pub(super) fn new(separator: u8) -> Self {
        let reader = csv_core::ReaderBuilder::new().delimiter(separator).build();
        Self { separator, reader, output: vec![0; 1 << 12] }
    }

    /// Appends the fields of the record that starts `text`, and returns the bytes that it took.
    /// Only a quoted field can carry it past its first `line`.
    pub(super) fn split<'a>(
        &mut self,
        line: &str,
        text: &'a str,
        fields: &mut Vec<Cow<'a, str>>,
    ) -> Result<usize> {
        if !line.contains('"') {
            // As a set, not a `char`, whose search costs more to start than a short cell is long.
            let cells = text[..line.len()].split([self.separator as char]);
            fields.extend(cells.map(|cell| cell.trim().into()));
            return Ok(line.len());
        }
        let (bytes, mut taken, mut field) = (text.as_bytes(), 0, Vec::new());
        self.reader.reset();
        loop {
            if field.is_empty() {
                // People type a space after the comma, which would hide the opening quote.
                taken += bytes[taken..].iter().take_while(|&&byte| byte == b' ').count();
            }
            let start = taken;
            let (outcome, read, written) =
                self.reader.read_field(&bytes[taken..], &mut self.output);
            taken += read;
            field.extend_from_slice(&self.output[..written]);
            let raw = &bytes[start..taken];
            let quotes = raw.iter().filter(|&&byte| byte == b'"').count();
            let ran_on = !matches!(outcome, csv_core::ReadFieldResult::Field { .. });
            if ran_on && raw.starts_with(b"\"") && quotes % 2 == 1 && taken == bytes.len() {
                refuse!("a quote is never closed; add the closing `\"`");
            }
            match outcome {
                csv_core::ReadFieldResult::Field { record_end } => {
                    fields.push(String::from_utf8_lossy(&field).trim().to_owned().into());
                    field.clear();
                    if record_end {
                        return Ok(taken - usize::from(bytes[..taken].ends_with(b"\n")));
                    }
                }
                csv_core::ReadFieldResult::End => return Ok(taken),
                _ => {}
            }
        }
    }
}
