//! What a paper calls a setting: its symbol, or words in place of its key.

use super::keys::{ALL_PENALTIES, KEYS};

/// A key, its symbol, and the words that an axis puts before that.
const SYMBOLS: [(&str, &str, &str); 16] = [
    ("dynamics.alpha", "α", "noise intensity"),
    ("dynamics.time", "t", "target time"),
    ("dynamics.rounds", "K", "rounds"),
    ("dynamics.loss", "q", "message loss"),
    ("dynamics.link_noise", "σ", "link noise"),
    ("dynamics.delay", "τ", "delay"),
    ("dynamics.leader_gain", "κ", "leader gain"),
    ("problem.degree_sum", "D", "degree sum"),
    (ALL_PENALTIES, "ρ", "penalties"),
    ("training.penalties.symmetry", "ρ₁", "penalty"),
    ("training.penalties.row_sum", "ρ₂", "penalty"),
    ("training.penalties.budget", "ρ₃", "penalty"),
    ("training.penalties.mask", "ρ₄", "penalty"),
    ("graph.source", "network", ""),
    ("problem.kind", "problem", ""),
    ("training.batch", "batch size", ""),
];

/// The symbol and the words of the key that is `name`, or ends in it.
fn lookup(name: &str) -> Option<(String, &'static str)> {
    let is_meant =
        |key: &str| key.strip_suffix(name).is_some_and(|it| it.is_empty() || it.ends_with('.'));
    if let Some((_, symbol, words)) = SYMBOLS.iter().find(|(key, ..)| is_meant(key)) {
        return Some(((*symbol).into(), words));
    }
    let last = name.rsplit('.').next()?;
    KEYS.iter().any(|key| is_meant(key.name)).then(|| (last.replace('_', " "), ""))
}

/// For the head of a column, if `name` is a key with its section.
pub(crate) fn of_key(name: &str) -> Option<String> {
    lookup(name).filter(|_| name.contains('.')).map(|(symbol, _)| symbol)
}

/// For an axis, as in `link noise σ`. Other text than a key stays as it is.
pub(crate) fn on_axis(name: &str) -> String {
    let found = lookup(name).filter(|_| name.contains('.'));
    found.map_or(name.into(), |(symbol, words)| format!("{words} {symbol}").trim().into())
}

/// `label` with symbols in its settings: `link_noise = 0.1, time = 2` becomes `σ = 0.1, t = 2`.
pub(crate) fn in_label(label: &str) -> String {
    let setting = |part: &str| {
        let (name, value) = part.split_once(" = ")?;
        Some(format!("{} = {}", lookup(name)?.0, crate::base::text::markup::number(value)))
    };
    Vec::from_iter(label.split(", ").map(|part| setting(part).unwrap_or(part.into()))).join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_go_by_their_symbols_and_other_text_stays() {
        let label = "optimized, link_noise = 0.14, learning_rate = 0.01, my_key = 2";
        assert_eq!(in_label(label), "optimized, σ = 0.14, learning rate = 0.01, my_key = 2");
        assert_eq!(["dynamics.delay", "loss"].map(on_axis), ["delay τ", "loss"]);
        assert!(SYMBOLS.iter().all(|(key, ..)| super::super::keys::rule_of(key).is_some()));
    }
}
