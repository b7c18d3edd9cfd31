//! What to suggest in the place of an unknown key.

use super::keys::{ALL_PENALTIES, KEYS};
use crate::base::wording::typing_errors;

/// The paper's symbols and other usual names, each with the key that it stands for.
const ALIASES: [(&str, &str); 12] = [
    ("rho", ALL_PENALTIES),
    ("rho1", "training.penalties.symmetry"),
    ("rho2", "training.penalties.row_sum"),
    ("rho3", "training.penalties.budget"),
    ("rho4", "training.penalties.mask"),
    ("theta", "problem.tolerance"),
    ("sigma", "dynamics.link_noise"),
    ("tau", "dynamics.delay"),
    ("lr", "training.learning_rate"),
    ("iterations", "training.iterations"),
    ("epochs", "training.iterations"),
    ("bins", "dynamics.steps"),
];

/// The known key or section that `key` was probably meant to be, if any is close.
pub(crate) fn nearest_key(key: &str) -> Option<&'static str> {
    let wanted = last_name(key);
    if let Some((_, meant)) = ALIASES.iter().find(|(alias, _)| *alias == wanted) {
        return Some(meant);
    }
    let scored = |known: &'static str| {
        let in_name = typing_errors(&wanted, &last_name(known))?;
        let in_section = match (figure_of(key), figure_of(known)) {
            (Some(given), Some(figure)) => typing_errors(given, figure)?,
            // All figures have the same keys, so only the figure's name can tell which was meant.
            (Some(_), None) => return None,
            // A right name in the wrong section is one mistake, however long the section's name is.
            (None, _) => usize::from(section_of(known) != section_of(key)),
        };
        Some((2 * in_name + in_section, known))
    };
    let keys = KEYS.iter().map(|known| known.name);
    let sections = keys.clone().filter_map(section_of);
    let nearest = keys.chain(sections).filter_map(scored).min_by_key(|(score, _)| *score);
    nearest.map(|(_, known)| known)
}

fn last_name(key: &str) -> String {
    key.rsplit('.').next().unwrap_or_default().to_lowercase()
}

fn section_of(key: &str) -> Option<&str> {
    key.rsplit_once('.').map(|(section, _)| section)
}

/// The NAME of a key `figure.NAME.…`.
fn figure_of(key: &str) -> Option<&str> {
    section_of(key)?.strip_prefix("figure.")
}

/// The names in the section of `key`. If that is unknown too, they are those of the one around it.
pub(super) fn names_beside(key: &str) -> Vec<&'static str> {
    let section = section_of(key);
    let prefix = section.map_or(String::new(), |section| format!("{section}."));
    let inside =
        KEYS.iter().filter_map(|known| known.name.strip_prefix(&prefix)?.split('.').next());
    let mut names = Vec::from_iter(inside);
    names.dedup();
    match section {
        Some(section) if names.is_empty() => names_beside(section),
        _ => names,
    }
}
