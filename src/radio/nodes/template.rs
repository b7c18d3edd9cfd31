//! C text: templates with marked parts, and values as C spells them.

use anyhow::{Context, Result};

use crate::base::wording::lossless;

/// C that compiles as it stands. Each part lies between a line `begin NAME` and a line `end NAME`.
pub(super) struct Template(pub &'static str);

impl Template {
    /// With each of its `parts` replaced. What is put in is never searched again.
    pub(super) fn filled(&self, parts: &[(&str, String)]) -> Result<String> {
        let mut text = String::new();
        let mut lines = self.0.lines();
        while let Some(line) = lines.next() {
            let Some(name) = mark(line).strip_prefix("begin ") else {
                text.extend([line, "\n"]);
                continue;
            };
            let (_, part) = parts.iter().find(|part| part.0 == name).context("an unknown part")?;
            text += part;
            lines.find(|line| mark(line).strip_prefix("end ") == Some(name));
        }
        Ok(text)
    }
}

fn mark(line: &str) -> &str {
    line.trim_matches(['/', '*', ' '])
}

pub(super) fn number(value: f64) -> String {
    format!("NC_NUMBER({})", lossless(value))
}

/// `text` as a C string in ASCII. Octal escapes leave no quote, trigraph or comment mark in it.
pub(super) fn literal(text: &str) -> String {
    let spelled = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b" .,:;_-+()[]".contains(&byte) => {
            char::from(byte).into()
        }
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(spelled).collect::<String>())
}
