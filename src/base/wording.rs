//! Numbers and lists as they read in messages, tables and figures.

/// `1 edge`, `2 edges`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first `limit` items, then how many more there are.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>, limit: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(limit).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `value` to `digits` significant digits, with an exponent only when it is far from one.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.rsplit('e').next().and_then(|exponent| exponent.parse::<i32>().ok()) {
        Some(exponent @ -3..=6) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
}

/// `value` to at most six significant digits, without trailing zeros.
pub(crate) fn brief(value: f64) -> String {
    let text = significant(value, 6);
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    if digits.contains('.') {
        format!("{}{exponent}", digits.trim_end_matches('0').trim_end_matches('.'))
    } else {
        text
    }
}

/// The shortest text that reads back as `value`.
pub(crate) fn lossless(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-5..1e16 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A time as an estimate reads: `40 seconds`, `3 hours`.
pub(crate) fn duration(seconds: f64) -> String {
    let units = [(86_400.0, "day"), (3600.0, "hour"), (60.0, "minute")];
    let (size, unit) =
        units.into_iter().find(|(size, _)| seconds >= 1.5 * size).unwrap_or((1.0, "second"));
    counted((seconds / size).round().max(1.0) as usize, unit)
}

pub(crate) fn gigabytes(bytes: f64) -> String {
    format!("{} GB", significant(bytes / 1e9, 3))
}

/// A user's text cut to `limit` characters.
pub(crate) fn shortened(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// A user's text as a message shows it: short, in backticks and without control characters.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", shortened(text, 60).replace(char::is_control, " "))
}

/// A user's text as a name that is safe for a file on every system.
pub(crate) fn file_stem(text: &str) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || matches!(c, '.' | '_' | '-');
    let safe: String = text.chars().take(60).map(|c| if is_safe(c) { c } else { '-' }).collect();
    Some(safe.trim_matches(['.', '-'])).filter(|stem| !stem.is_empty()).unwrap_or("run").into()
}

/// `text` in parts between which a line may break. A relation such as `σ = 0.1` is one part.
fn phrases(text: &str) -> Vec<String> {
    let is_sign = |word: &str| ["=", "<", ">", "≤", "≥", "≈", "±"].contains(&word);
    let words = Vec::from_iter(text.split(' '));
    words.chunk_by(|a, b| is_sign(a) || is_sign(b)).map(|phrase| phrase.join(" ")).collect()
}

/// `text` in lines of which each `fits`. A relation or a word is cut only if it does not fit into a line of its own.
pub(crate) fn wrapped(text: &str, fits: impl Fn(&str) -> bool) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    let phrases = phrases(text);
    let words = phrases.iter().flat_map(|phrase| match fits(phrase) {
        true => vec![phrase.as_str()],
        false => phrase.split(' ').collect(),
    });
    for word in words {
        let longer = if line.is_empty() { word.into() } else { format!("{line} {word}") };
        if fits(&longer) {
            line = longer;
            continue;
        }
        lines.extend((!line.is_empty()).then(|| std::mem::take(&mut line)));
        for character in word.chars() {
            if !line.is_empty() && !fits(&format!("{line}{character}")) {
                lines.push(std::mem::take(&mut line));
            }
            line.push(character);
        }
    }
    lines.push(line);
    lines
}

/// `text` as one word of a shell command.
pub(crate) fn shell_word(text: impl AsRef<std::ffi::OsStr>) -> String {
    let text = text.as_ref().to_string_lossy().replace('\0', "");
    shlex::try_quote(&text).map_or_else(|_| text.clone(), String::from)
}

/// The typing errors between `word` and `known`; `None` if they are too many for a slip. To cut a
/// word short, or to go on after it, counts as one.
pub(crate) fn typing_errors(word: &str, known: &str) -> Option<usize> {
    let typed = strsim::damerau_levenshtein(word, known);
    let is_abridged =
        word.len().min(known.len()) > 3 && (known.starts_with(word) || word.starts_with(known));
    let errors = if is_abridged { typed.min(1) } else { typed };
    (errors <= word.chars().count().max(3) / 3).then_some(errors)
}

/// The candidate that is fewest typing errors away from `word`.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    candidates.into_iter().min_by_key(|candidate| strsim::damerau_levenshtein(word, candidate))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_at_every_scale() {
        assert_eq!(significant(0.898_586, 4), "0.8986");
        assert_eq!(significant(9.9996, 4), "10.00");
        assert_eq!(significant(1.5e-7, 2), "1.5e-7");
        assert_eq!([156.0, 0.3, 1e-9, 100.0].map(brief), ["156", "0.3", "1e-9", "100"]);
        assert_eq!([-0.0, 2.0, 1e-300].map(lossless), ["0", "2", "1e-300"]);
    }

    #[test]
    fn a_line_breaks_inside_a_relation_only_if_it_must() {
        let lines = |most| wrapped("optimized, σ = 0.14", |line| line.chars().count() <= most);
        assert_eq!(lines(15), ["optimized,", "σ = 0.14"]);
        assert_eq!(lines(5), ["optim", "ized,", "σ =", "0.14"]);
    }

    #[test]
    fn long_lists_are_cut() {
        assert_eq!(listed(1..=5, 2), "1, 2 and 3 more");
    }
}
