//! JSON as Python writes it, which has `NaN` and `Infinity` beside the standard's numbers.

use anyhow::Result;
use serde_json::Value;

use crate::base::backend::memory;
use crate::base::error::{bad_input, refuse};
use crate::files::formats::DEPTH_LIMIT;

/// The memory that a byte of JSON takes once it is parsed.
const BYTES_PER_BYTE: f64 = 20.0;

pub(super) fn parse(text: &str) -> Result<Value> {
    let bytes = BYTES_PER_BYTE * text.len() as f64;
    memory::ensure_on_host(bytes, "this JSON", "write its links as CSV, which takes far less")?;
    let text = with_words_quoted(text)?;
    let mut documents = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
    serde_json::from_str(&text).map_err(|error| match documents.nth(1) {
        Some(Ok(_)) => bad_input!(
            "this is JSON Lines, with several documents; keep the one with the network, or write \
             the links as CSV, with --time-column for their times"
        ),
        _ => bad_input!("the JSON is not well formed ({error}); mend it or export it again"),
    })
}

/// `text` with `NaN` and `Infinity` as strings. Refuses nesting past the limit.
fn with_words_quoted(text: &str) -> Result<String> {
    let mut mended = String::with_capacity(text.len());
    let mut copied = 0;
    let mut depth = 0_usize;
    let mut in_string = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((place, byte)) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => _ = bytes.next(),
            _ if in_string || place < copied => {}
            b'[' | b'{' if depth >= DEPTH_LIMIT => {
                refuse!("values are nested deeper than the limit of {DEPTH_LIMIT}; flatten them")
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'N' | b'I' | b'-' => {
                let words = ["NaN", "Infinity", "-Infinity"];
                if let Some(word) = words.into_iter().find(|word| text[place..].starts_with(word)) {
                    mended.extend([&text[copied..place], "\"", word, "\""]);
                    copied = place + word.len();
                }
            }
            _ => {}
        }
    }
    Ok(mended + &text[copied..])
}
