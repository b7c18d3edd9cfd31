//! Text files as people save them: any encoding, any line ending, any kind of table.

mod decode;
pub(crate) mod markup;
mod number;
mod separator;
mod sheet;
mod split;
mod table;
mod time;

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

pub(crate) use decode::{Input, decode, ensure_unpacked_size};
pub(crate) use number::{Numbers, id_text, is_integer, is_number};
pub(crate) use sheet::{Group, Sheet, unguarded};
pub(crate) use split::words;
pub(crate) use table::{Row, Table};
pub(crate) use time::{Times, Timescale, is_time};

/// Names the line at fault in an error.
pub(crate) fn at_line<T>(line: usize, result: anyhow::Result<T>) -> anyhow::Result<T> {
    result.map_err(|error| error.context(format!("line {line}")))
}

/// The line, counted from 1, that holds byte `offset` of `text`.
pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// A column name in the form that is compared: `From Node_ID` becomes `fromnodeid`.
pub(crate) fn folded(name: &str) -> String {
    normalized(name).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// `text` in Unicode's form C, with full-width and half-width characters at their usual width.
/// Form KC would go too far: it makes `x²` into `x2`.
pub(crate) fn normalized(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let mut usual = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '\u{3000}' | '\u{FF00}'..='\u{FFEF}' => usual.extend(letter.nfkc()),
            _ => usual.push(letter),
        }
    }
    usual.nfc().collect::<String>().into()
}

/// Whether one of `words` stands in `name`, as `tq` does in `source_tq` and in `sourceTq`.
pub(crate) fn has_word(name: &str, words: &[&str]) -> bool {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    spaced.split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&folded(word).as_str()))
}
