//! Text in figures: its font, its width, its lines, and its subscripts and superscripts.

use std::sync::{LazyLock, Once};

use plotters::style::{FontDesc, FontFamily, FontStyle};

use crate::base::text::markup::{Level, spans};

/// plotters' size of text that has a size of 1 in the SVG.
pub(super) const UNITS_PER_EM: f64 = 1.24;
pub(super) const LETTERS: f64 = 42.0;
pub(super) const SMALL_LETTERS: f64 = 36.0;
/// From one line of a wrapped text to the next.
pub(super) const LINE: f64 = 46.0;
/// The size of a subscript or a superscript.
const SCRIPT: f64 = 0.75;
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

pub(super) fn font() -> &'static [u8] {
    dejavu::sans::regular()
}

pub(super) fn lettering(size: f64) -> FontDesc<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED
        .call_once(|| drop(plotters::style::register_font(FAMILY, FontStyle::Normal, font())));
    FontDesc::new(FontFamily::Name(FAMILY), size, FontStyle::Normal)
}

pub(super) fn has_glyph(character: char) -> bool {
    static FACE: LazyLock<Option<ttf_parser::Face>> =
        LazyLock::new(|| ttf_parser::Face::parse(font(), 0).ok());
    FACE.as_ref().is_none_or(|face| face.glyph_index(character).is_some())
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let width = |(level, part): (Level, &str)| {
        let size = if level == Level::Base { size } else { SCRIPT * size };
        lettering(size).box_size(part).map_or(0.0, |(width, _)| f64::from(width))
    };
    spans(text).into_iter().map(width).sum()
}

/// The lines of `text`, of which none is wider than `width`.
pub(super) fn wrapped(text: &str, width: f64) -> Vec<String> {
    crate::base::wording::wrapped(text, |line| text_width(line, LETTERS) <= width)
}

/// The height that the longest of `texts` takes beyond its first line, at this `width`.
pub(super) fn further_lines(texts: impl IntoIterator<Item = impl AsRef<str>>, width: f64) -> f64 {
    let lines = texts.into_iter().map(|text| wrapped(text.as_ref(), width).len());
    LINE * lines.max().unwrap_or(1).saturating_sub(1) as f64
}

/// `text` as plotters takes it. Every script is closed, and XML cannot carry control characters.
pub(super) fn for_plotters(text: &str) -> String {
    let closed = |(level, part): (Level, &str)| {
        if level == Level::Base { part.into() } else { level.around(part) }
    };
    spans(text).into_iter().map(closed).collect::<String>().replace(char::is_control, " ")
}

/// plotters knows no scripts, so their marks are replaced in its finished `svg`.
pub(super) fn with_scripts(svg: &str) -> String {
    let opening =
        |shift| format!("<tspan baseline-shift=\"{shift}\" font-size=\"{}%\">", 100.0 * SCRIPT);
    svg.replace(Level::Below.mark(), &opening("-20%"))
        .replace(Level::Above.mark(), &opening("40%"))
        .replace(Level::Base.mark(), "</tspan>")
}
