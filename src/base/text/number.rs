//! Numbers as spreadsheets write them.

use anyhow::Result;

use crate::base::error::{bad_input, refuse};
use crate::base::wording::{lossless, quoted};

/// How one file writes its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Numbers {
    /// Nothing shows what a comma means.
    Unknown,
    /// Semicolons part the fields, so a comma is the decimal mark.
    CommaLikely,
    /// Some number, such as `0,5`, can only have a decimal comma.
    CommaProven,
}

impl Numbers {
    pub(super) fn of<'a>(fields: impl IntoIterator<Item = &'a str>, semicolons: bool) -> Self {
        let proves = |field: &str| {
            field.rfind(',') > field.rfind('.') && !is_grouped(field, ',') && is_number(field)
        };
        match (fields.into_iter().any(proves), semicolons) {
            (true, _) => Self::CommaProven,
            (false, true) => Self::CommaLikely,
            (false, false) => Self::Unknown,
        }
    }

    /// The finite number in `field`. One that could be read in two ways is refused.
    pub(crate) fn parse(self, field: &str) -> Result<f64> {
        if self != Self::CommaProven
            && let Some(value) = field.parse().ok().filter(|x: &f64| x.is_finite())
        {
            return Ok(value);
        }
        let field = &*super::normalized(field);
        let ambiguous = match self {
            Self::Unknown => is_grouped(field, ','),
            Self::CommaLikely => false,
            Self::CommaProven => is_grouped(field, '.'),
        };
        if ambiguous {
            refuse!(
                "{} may hold a decimal mark or a thousands separator; write numbers like 1234.5",
                quoted(field)
            );
        }
        lenient(field).filter(|value| value.is_finite()).ok_or_else(|| match field {
            "" => bad_input!("a number is missing; fill it in"),
            _ => bad_input!("{} is not a finite number; write one like 1.5", quoted(field)),
        })
    }
}

pub(crate) fn is_number(field: &str) -> bool {
    lenient(field).is_some_and(f64::is_finite)
}

/// A float that may be a node's id, as text. One too long to be exact shows its exponent, by which
/// it is later refused as an id.
pub(crate) fn id_text(value: f64) -> String {
    const EXACT_BELOW: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    if value.abs() < EXACT_BELOW { lossless(value) } else { format!("{value:.16e}") }
}

pub(crate) fn is_integer(field: &str) -> bool {
    field.parse::<i128>().is_ok()
}

/// Whether `field` is digits in groups of three, like `1,234`.
fn is_grouped(field: &str, separator: char) -> bool {
    let Some((head, tail)) = field.trim_start_matches('-').split_once(separator) else {
        return false;
    };
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&head.len())
        && digits(head)
        && !head.starts_with('0')
        && tail.split(separator).all(|group| group.len() == 3 && digits(group))
}

fn lenient(field: &str) -> Option<f64> {
    if let Ok(value) = field.parse() {
        return Some(value);
    }
    let field = &*super::normalized(field);
    if !field.starts_with(|c: char| c.is_ascii_digit() || "+-−,.".contains(c)) {
        return None;
    }
    // Fortran writes the exponent with a D.
    let text = field.replace('−', "-").replace("D+", "e+").replace("D-", "e-");
    let (whole, fraction) = text.rsplit_once([',', '.']).unwrap_or((&text, ""));
    let mark = text[whole.len()..].chars().next();
    let separator = [',', '.', '\'', '\u{A0}', '\u{202F}']
        .into_iter()
        .find(|&separator| Some(separator) != mark && is_grouped(whole, separator));
    let whole = whole.replace(|c| Some(c) == separator, "");
    if mark.is_some() { format!("{whole}.{fraction}") } else { whole }.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreadsheet_numbers_are_understood() {
        for (text, value) in [
            ("0,5", 0.5),
            ("−1,5e-1", -0.15),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1.5D+01", 15.0),
        ] {
            assert_eq!(Numbers::Unknown.parse(text).unwrap(), value, "{text}");
        }
        assert_eq!(Numbers::CommaLikely.parse("1,234").unwrap(), 1.234);
    }

    #[test]
    fn doubtful_numbers_are_refused() {
        for text in ["1,234", "nan", "inf", "1e999", "1.2.3", "1,2,3", "", "5 kg"] {
            assert!(Numbers::Unknown.parse(text).is_err(), "{text}");
        }
        assert!(Numbers::CommaProven.parse("1.234").is_err());
    }
}
