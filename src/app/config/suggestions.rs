//! What to suggest in the place of an unknown key.

use super::keys::{ALL_PENALTIES, KEYS, Key};
use crate::base::wording::typing_errors;
use crate::radio::Regime;

/// The paper's symbols and other usual names, each with the key that it stands for.
const ALIASES: &[(&str, &str)] = &[
    ("lr_schedule", "training.decay"),
    ("lr_scheduler", "training.decay"),
    ("scheduler", "training.decay"),
    ("lr_decay", "training.decay"),
    ("init", "training.start"),
    ("initialization", "training.start"),
    ("beta1", "training.betas"),
    ("beta2", "training.betas"),
    ("grad_clip", "training.clip"),
    ("max_norm", "training.clip"),
    ("dtype", "training.precision"),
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

/// A run is for radios if it has one of these keys.
pub(super) const RADIO_SWITCHES: [&str; 2] = ["dynamics.rounds", "dynamics.protocol"];

/// The keys that a run can use.
fn keys(is_for_radios: bool) -> impl Iterator<Item = &'static str> + Clone {
    let is_usable = move |key: &&Key| {
        is_for_radios
            || key.regimes.contains(&Regime::Continuous)
            || RADIO_SWITCHES.contains(&key.name)
    };
    KEYS.iter().filter(is_usable).map(|key| key.name)
}

/// The known key or section that `key` was probably meant to be, if any is close.
pub(crate) fn nearest_key(key: &str, is_for_radios: bool) -> Option<&'static str> {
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
    let keys = keys(is_for_radios);
    // The figures have short names, which are near to much else.
    let sections = keys
        .clone()
        .filter_map(section_of)
        .filter(|it| !it.contains('.') || section_of(it) == section_of(key));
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
pub(super) fn names_beside(key: &str, is_for_radios: bool) -> Vec<&'static str> {
    let section = section_of(key);
    let prefix = section.map_or(String::new(), |section| format!("{section}."));
    let inside =
        keys(is_for_radios).filter_map(|known| known.strip_prefix(&prefix)?.split('.').next());
    let mut names = Vec::from_iter(inside);
    names.dedup();
    match section {
        Some(section) if names.is_empty() => names_beside(section, is_for_radios),
        _ => names,
    }
}
