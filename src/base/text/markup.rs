//! Labels with a little mathematics between `$` signs, as figures and tables both take it.
//!
//! A label is [read](read) once. Its commands become characters, and its subscripts and superscripts
//! get marks from Unicode's private area. So no command of a user's survives to reach LaTeX.

/// Each symbol with its name in LaTeX. Where a symbol has several names, the first is written.
#[rustfmt::skip]
pub(crate) const SYMBOLS: [(char, &str); 84] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "varepsilon"),
    ('ϵ', "epsilon"), ('ζ', "zeta"), ('η', "eta"), ('θ', "theta"), ('ϑ', "vartheta"), ('ι', "iota"),
    ('κ', "kappa"), ('λ', "lambda"), ('μ', "mu"), ('ν', "nu"), ('ξ', "xi"), ('π', "pi"),
    ('ρ', "rho"), ('ϱ', "varrho"), ('σ', "sigma"), ('ς', "varsigma"), ('τ', "tau"),
    ('υ', "upsilon"), ('φ', "varphi"), ('ϕ', "phi"), ('χ', "chi"), ('ψ', "psi"), ('ω', "omega"),
    ('Γ', "Gamma"), ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"),
    ('Σ', "Sigma"), ('Υ', "Upsilon"), ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"),
    ('±', "pm"), ('∓', "mp"), ('×', "times"), ('·', "cdot"), ('÷', "div"), ('∘', "circ"),
    ('⊙', "odot"), ('⊗', "otimes"), ('⊕', "oplus"), ('∗', "ast"), ('⋆', "star"), ('†', "dagger"),
    ('≥', "geq"), ('≥', "ge"), ('≤', "leq"), ('≤', "le"), ('≠', "neq"), ('≠', "ne"),
    ('≈', "approx"), ('∼', "sim"), ('≡', "equiv"), ('∝', "propto"), ('≪', "ll"), ('≫', "gg"),
    ('∈', "in"), ('∞', "infty"), ('∂', "partial"), ('∇', "nabla"), ('∑', "sum"), ('∏', "prod"),
    ('∫', "int"), ('√', "surd"), ('ℓ', "ell"), ('⊤', "top"), ('⊥', "perp"), ('′', "prime"),
    ('‖', "Vert"), ('‖', "|"), ('→', "to"), ('→', "rightarrow"), ('←', "gets"), ('←', "leftarrow"),
    ('↔', "leftrightarrow"), ('…', "ldots"), ('…', "dots"),
];

/// The text after one of these marks has its level, up to the next mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Level {
    Base,
    Below,
    Above,
}

impl Level {
    const ALL: [Self; 3] = [Self::Base, Self::Below, Self::Above];

    pub(crate) fn mark(self) -> char {
        ['\u{E000}', '\u{E001}', '\u{E002}'][self as usize]
    }

    pub(crate) fn of_mark(mark: char) -> Option<Self> {
        Self::ALL.into_iter().find(|level| level.mark() == mark)
    }

    pub(crate) fn around(self, text: &str) -> String {
        format!("{}{text}{}", self.mark(), Self::Base.mark())
    }
}

/// The stretches of `text` that have one level each.
pub(crate) fn spans(text: &str) -> Vec<(Level, &str)> {
    let levels = [Level::Base].into_iter().chain(text.chars().filter_map(Level::of_mark));
    let parts = text.split(|character| Level::of_mark(character).is_some());
    levels.zip(parts).filter(|(_, part)| !part.is_empty()).collect()
}

/// `text` with a true minus sign, and a power of ten in place of an exponent, if it is a number.
pub(crate) fn number(text: &str) -> String {
    if text.parse::<f64>().is_err() {
        return text.into();
    }
    let text = text.replace('-', "−");
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    let power = format!("10{}", Level::Above.around(exponent));
    if digits == "1" { power } else { format!("{digits}·{power}") }
}

/// A user's `label` as it is shown, and a notice for each formula in it that stays text.
pub(crate) fn read(label: &str) -> (String, Vec<String>) {
    let (mut shown, mut notices, mut rest) = (String::new(), Vec::new(), label);
    while let Some((before, after)) = rest.split_once('$') {
        shown += before;
        // A `$` closes a formula only directly behind it, so prices such as "$5 or $6" stay text.
        let closed = after.split_once('$').filter(|(inside, behind)| {
            !inside.is_empty()
                && inside.trim() == *inside
                && !behind.starts_with(|it: char| it.is_ascii_digit())
        });
        let Some((inside, behind)) = closed else {
            shown.push('$');
            rest = after;
            continue;
        };
        shown += &formula(inside, true).unwrap_or_else(|| {
            notices.push(format!(
                "${inside}$ stays text, since a formula may hold only Greek letters, common symbols, subscripts and superscripts"
            ));
            format!("${inside}$")
        });
        rest = behind;
    }
    (shown + rest, notices)
}

/// `None` if `source` holds more than is understood. A script may have none of its own.
fn formula(mut source: &str, may_have_scripts: bool) -> Option<String> {
    let mut shown = String::new();
    while !source.is_empty() {
        let level = [('_', Level::Below), ('^', Level::Above)]
            .into_iter()
            .find(|it| source.starts_with(it.0));
        shown += &match level {
            None => unit(&mut source, may_have_scripts)?,
            Some((_, level)) if may_have_scripts => {
                source = source[1..].trim_start();
                level.around(&unit(&mut source, false)?)
            }
            Some(_) => return None,
        };
    }
    Some(shown)
}

/// Takes one character, command or group in braces from the start of `source`.
fn unit(source: &mut &str, may_have_scripts: bool) -> Option<String> {
    let first = source.chars().next()?;
    *source = &source[first.len_utf8()..];
    match first {
        '{' => {
            let mut depth = 1;
            let end = source.find(|character| {
                depth += i32::from(character == '{') - i32::from(character == '}');
                depth == 0
            })?;
            let inside = &source[..end];
            *source = &source[end + 1..];
            // No label nests deeply, and the stack must not either.
            (inside.matches('{').count() < 20).then(|| formula(inside, may_have_scripts))?
        }
        '\\' => {
            let letters = source.chars().take_while(char::is_ascii_alphabetic).count();
            let (name, rest) = source.split_at_checked(letters.max(1))?;
            *source = rest;
            match name {
                "," | ";" | " " => Some(" ".into()),
                "%" | "{" | "}" | "_" | "&" | "#" | "min" | "max" | "log" | "exp" => {
                    Some(name.into())
                }
                // All text is upright anyway.
                "mathrm" | "text" if source.starts_with('{') => unit(source, may_have_scripts),
                _ => SYMBOLS.iter().find(|it| it.1 == name).map(|it| it.0.into()),
            }
        }
        '}' | '_' | '^' => None,
        '-' => Some("−".into()),
        other => Some(other.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::Level::{Above, Base, Below};
    use super::*;

    #[test]
    fn formulas_become_characters_with_levels() {
        let (shown, notices) = read(r"gap $\lambda_2 \le 10^{-3}$, $w_{\mathrm{max}}$");
        let expected = [
            (Base, "gap λ"),
            (Below, "2"),
            (Base, " ≤ 10"),
            (Above, "−3"),
            (Base, ", w"),
            (Below, "max"),
        ];
        assert_eq!((spans(&shown), notices.len()), (expected.into(), 0));
        assert_eq!(spans(&number("6e-15")), [(Base, "6·10"), (Above, "−15")]);
    }

    #[test]
    fn all_else_stays_text() {
        for label in [r"$\input{x}$", "$a_{b_c}$", "$a_$", "${a$", "$a}$", r"$\é$", r"$\$"] {
            let (shown, notices) = read(label);
            assert_eq!((shown.as_str(), notices.len()), (label, 1));
        }
        for label in ["$5 or $6", "$", "a_b \\alpha", "$$", "$5-$6"] {
            assert_eq!(read(label), (label.into(), Vec::new()));
        }
    }
}
