//! How one figure looks: the style's sizes, and what the user's keys `figure.NAME` change.

use std::cell::RefCell;

use indexmap::{IndexMap, IndexSet};

use super::lettering::{LETTERS, UNITS_PER_EM, has_glyph};
use super::panel::Axis;
use crate::app::config::keys::FigureKeys;
use crate::app::config::{Config, Labels, Style, symbols};
use crate::base::text::{Group, markup};
use crate::base::wording::{listed, quoted};

/// The size of all text in a paper, in points.
const PAPER_TEXT: f64 = 8.0;

#[derive(Default)]
pub(crate) struct Look {
    style: Style,
    keys: FigureKeys,
    /// For the series and panels whose names say too little.
    full_names: IndexMap<String, String>,
    /// The series and panels that have been looked up, each with the user's label if it has one.
    names: RefCell<IndexMap<String, Option<String>>>,
    /// What could not be drawn as it was asked for.
    faults: RefCell<IndexSet<String>>,
}

impl Look {
    pub(crate) fn of(config: &Config, figure: &str, full_names: &IndexMap<String, String>) -> Self {
        Self {
            style: config.output.style.unwrap_or_default(),
            keys: config.figure.0.get(figure).cloned().unwrap_or_default(),
            full_names: full_names.clone(),
            ..Self::default()
        }
    }

    /// A figure for a paper has one size of text, and no panel but the main one.
    pub(super) fn is_for_paper(&self) -> bool {
        self.style != Style::Screen
    }

    pub(super) fn is_narrow(&self) -> bool {
        self.style == Style::Column
    }

    pub(super) fn inches(&self) -> f64 {
        match self.style {
            Style::Screen => 6.0,
            // Just inside IEEEtran's 252 and 516 TeX points.
            Style::Column => 3.486,
            Style::Page => 7.139,
        }
    }

    pub(super) fn dots_per_inch(&self) -> f64 {
        if self.is_for_paper() { 600.0 } else { 300.0 }
    }

    /// In the units of the canvas. plotters rounds to whole ones, which must be too small to see.
    /// Letters have the same units in every style, so the width decides how large they come out.
    pub(super) fn width(&self) -> f64 {
        let units_per_point = LETTERS / UNITS_PER_EM / PAPER_TEXT;
        let units_per_inch = if self.is_for_paper() { 72.0 * units_per_point } else { 300.0 };
        (self.inches() * units_per_inch).round()
    }

    /// The right edge of a panel that fills the width.
    pub(super) fn right(&self) -> f64 {
        self.width() - 50.0
    }

    /// The height of a panel that has the height `on_screen` there.
    pub(super) fn height(&self, on_screen: f64) -> f64 {
        if self.is_narrow() { 0.7 * on_screen } else { on_screen }
    }

    /// The size of text that is `on_screen` there.
    pub(super) fn letters(&self, on_screen: f64) -> f64 {
        if self.is_for_paper() { LETTERS } else { on_screen }
    }

    pub(super) fn stroke(&self, on_screen: u32) -> u32 {
        if self.is_for_paper() && on_screen < 30 { (on_screen * 7).div_ceil(10) } else { on_screen }
    }

    /// One of the user's texts, with its formulas read.
    fn read(&self, text: &str) -> String {
        let (shown, notices) = markup::read(text);
        self.faults.borrow_mut().extend(notices);
        shown
    }

    pub(super) fn title(&self) -> Option<String> {
        Some(self.read(self.keys.title.as_ref()?))
    }

    pub(super) fn x_label(&self) -> Option<String> {
        Some(self.read(self.keys.x_label.as_ref()?))
    }

    pub(super) fn x_label_width(&self) -> f64 {
        0.72 * self.width()
    }

    /// Whether the user has chosen the scale of the horizontal axis.
    pub(super) fn scales_x(&self) -> bool {
        self.keys.log_x.is_some()
    }

    /// Whether `x` is inside the user's range, and so counts for the vertical scale.
    pub(super) fn shows(&self, x: f64) -> bool {
        self.keys.x_range.is_none_or(|[low, high]| (low..=high).contains(&x))
    }

    /// Notes what keeps `text` from being read at this `size`.
    pub(super) fn check(&self, text: &str, size: f64) {
        let mut faults = self.faults.borrow_mut();
        let characters = markup::spans(text).into_iter().flat_map(|(_, part)| part.chars());
        if !characters.filter(|it| !it.is_control()).all(has_glyph) {
            faults.insert(format!("the font DejaVu Sans lacks some characters of {}, so PNG and PDF show boxes; write it otherwise", quoted(text)));
        }
        if size < 0.99 * self.letters(28.0) {
            faults.insert("some text is smaller than its style's, so that it fits; use a wider style, or table.tex".into());
        }
    }

    /// Once the `figure` is drawn: what the user should know of it.
    pub(super) fn notices(&self, figure: &str) -> Vec<String> {
        let faults = self.faults.borrow();
        let named = faults.iter().take(5).map(|fault| format!("in the figure `{figure}`, {fault}"));
        self.unused_labels(figure).into_iter().chain(named).collect()
    }

    /// Once the figure is drawn: the user's labels by name.
    pub(super) fn labels(&self) -> IndexMap<String, String> {
        self.names.take().into_iter().filter_map(|(name, label)| Some((name, label?))).collect()
    }

    /// What the user calls the series or the panel `name`, which stands at `place` from 0.
    pub(super) fn label(&self, name: &str, place: usize) -> Option<String> {
        let label = self.keys.labels.as_ref().and_then(|labels| labels.of(name, place));
        let label = label.map(|label| self.read(label));
        self.names.borrow_mut().insert(name.into(), label.clone());
        label
    }

    /// `name` in full. It may go on after a comma, as in `optimized-12, piece 1`.
    pub(super) fn full_name(&self, name: &str) -> String {
        let in_parts = || {
            let (first, rest) = name.split_once(", ")?;
            Some(format!("{}, {rest}", self.full_names.get(first)?))
        };
        self.full_names.get(name).cloned().or_else(in_parts).unwrap_or(name.into())
    }

    /// The user's label, or else the full name with its settings in symbols.
    pub(super) fn series_label(&self, name: &str, place: usize) -> String {
        self.label(name, place).unwrap_or_else(|| {
            let full_name = symbols::in_label(&self.full_name(name));
            // The row `optimum` looks too much like `optimized`.
            let parts = full_name.split(", ");
            let parts = parts.map(|part| if part == "optimum" { "proven best" } else { part });
            Vec::from_iter(parts).join(", ")
        })
    }

    /// Once the `figure` is drawn: a notice if the user has labelled names that it does not have.
    fn unused_labels(&self, figure: &str) -> Option<String> {
        let Some(Labels::ByName(labels)) = &self.keys.labels else { return None };
        let names = self.names.borrow();
        let unused = listed(
            labels.keys().filter(|name| !names.contains_key(*name)).map(|name| quoted(name)),
            9,
        );
        let known = listed(names.keys().map(|name| quoted(name)), 20);
        let remedy =
            if known.is_empty() { "remove that".into() } else { format!("its names are {known}") };
        (!unused.is_empty()).then(|| {
            format!(
                "`figure.{figure}.labels` names {unused}, which the figure does not have; {remedy}"
            )
        })
    }

    /// The title of each of the `panels`.
    pub(super) fn panel_titles(&self, panels: &[Group]) -> Vec<String> {
        (0..).zip(panels).map(|(place, (name, _))| self.series_label(name, place)).collect()
    }

    pub(super) fn x_axis(&self, usual: Axis) -> Axis {
        usual.overridden(self.x_label(), self.keys.x_range, self.keys.log_x)
    }

    pub(super) fn y_axis(&self, usual: Axis) -> Axis {
        let label = self.keys.y_label.as_ref().map(|label| self.read(label));
        usual.overridden(label, self.keys.y_range, self.keys.log_y)
    }

    /// Why the keys cannot be followed, if so.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let reaches_zero = |range: Option<[f64; 2]>, is_logarithmic| {
            range.is_some_and(|[low, _]| low <= 0.0) && is_logarithmic == Some(true)
        };
        if reaches_zero(self.keys.x_range, self.keys.log_x) {
            return Some(
                "a logarithmic axis cannot reach 0; raise its x_range, or set log_x = false",
            );
        }
        reaches_zero(self.keys.y_range, self.keys.log_y)
            .then_some("a logarithmic axis cannot reach 0; raise its y_range, or set log_y = false")
    }
}
