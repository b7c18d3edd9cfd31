//! Text in LaTeX, so that it prints as itself.

use unicode_normalization::UnicodeNormalization;

use crate::base::text::markup::{Level, SYMBOLS, spans};

/// Greek letters that LaTeX has no command for, since they look like these Latin ones.
const LOOKALIKES: [&str; 2] = ["ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"];
const LOWERED: [&str; 2] = ["₀₁₂₃₄₅₆₇₈₉ₙᵢⱼ", "0123456789nij"];
const RAISED: [&str; 2] = ["⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᵀ", "0123456789-T"];

/// Whether pdfLaTeX prints `character` without any package.
pub(super) fn is_known(character: char) -> bool {
    const NEED_A_PACKAGE: &str = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";
    let is_latin = ('À'..='ſ').contains(&character) && !NEED_A_PACKAGE.contains(character);
    character.is_ascii() || is_latin || "—‘’“”°§£€µ".contains(character)
}

fn translated([from, to]: [&str; 2], character: char) -> Option<char> {
    from.chars().zip(to.chars()).find(|(known, _)| *known == character).map(|(_, plain)| plain)
}

/// `character` in mathematics, if it belongs there.
fn in_mathematics(character: char) -> Option<String> {
    if let Some((_, name)) = SYMBOLS.iter().find(|(symbol, _)| *symbol == character) {
        return Some(format!("\\{name}"));
    }
    let script = |table, sign| translated(table, character).map(|it| format!("{{}}{sign}{it}"));
    let accented = || match Vec::from_iter([character].into_iter().nfd())[..] {
        [base @ 'Α'..='ω', '\u{301}'] => Some(format!("\\acute{{{}}}", in_mathematics(base)?)),
        _ => None,
    };
    match character {
        '−' => Some("-".into()),
        '<' | '>' | '|' => Some(character.into()),
        _ => translated(LOOKALIKES, character)
            .map(|latin| format!("\\mathrm{{{latin}}}"))
            .or_else(|| script(LOWERED, '_'))
            .or_else(|| script(RAISED, '^'))
            .or_else(accented),
    }
}

pub(super) fn escaped(text: &str) -> String {
    let span = |(level, part): (Level, &str)| match level {
        Level::Base => plain(part),
        Level::Below => format!("\\textsubscript{{{}}}", plain(part)),
        Level::Above => format!("\\textsuperscript{{{}}}", plain(part)),
    };
    // After a line's end or a rule, LaTeX would take these for an argument.
    let guard = if text.trim_start().starts_with(['[', '*', '(']) { "{}" } else { "" };
    spans(text).into_iter().map(span).fold(guard.into(), |latex, part| latex + &part)
}

fn plain(text: &str) -> String {
    let mut latex = String::new();
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => latex.extend(['\\', character]),
            '\\' => latex += r"\textbackslash{}",
            '~' => latex += r"\textasciitilde{}",
            '^' => latex += r"\textasciicircum{}",
            '–' => latex += "--",
            '-' if latex.is_empty() && characters.peek().is_some_and(char::is_ascii_digit) => {
                latex += "$-$"
            }
            // Two of them would become a dash.
            '-' if characters.peek() == Some(&'-') => latex += "-{}",
            _ if character.is_control() => latex.push(' '),
            _ => {
                latex += &in_mathematics(character).map_or(character.into(), |it| format!("${it}$"))
            }
        }
    }
    latex
}
