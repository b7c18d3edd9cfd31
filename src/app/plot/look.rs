//! How one figure looks: the style's sizes, and what the user's keys `figure.NAME` change.

use std::cell::RefCell;

use indexmap::IndexSet;

use super::canvas::{LETTERS, UNITS_PER_EM};
use super::panel::Axis;
use crate::app::config::keys::FigureKeys;
use crate::app::config::{Config, Labels, Style};
use crate::base::wording::{listed, quoted};

/// The size of all text in a paper, in points.
const PAPER_TEXT: f64 = 8.0;

#[derive(Default)]
pub(crate) struct Look {
    style: Style,
    keys: FigureKeys,
    /// The series and panels whose label has been looked up.
    names: RefCell<IndexSet<String>>,
}

impl Look {
    pub(crate) fn of(config: &Config, figure: &str) -> Self {
        Self {
            style: config.output.style.unwrap_or_default(),
            keys: config.figure.0.get(figure).cloned().unwrap_or_default(),
            names: RefCell::default(),
        }
    }

    /// The style alone.
    pub(super) fn plain(&self) -> Self {
        Self { style: self.style, ..Self::default() }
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
            Style::Column => 3.5,
            Style::Page => 7.16,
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

    pub(super) fn title(&self) -> Option<&str> {
        self.keys.title.as_deref()
    }

    /// What the user calls the series or the panel `name`, which stands at `place` from 0.
    pub(super) fn label(&self, name: &str, place: usize) -> Option<&str> {
        self.names.borrow_mut().insert(name.into());
        let label = match self.keys.labels.as_ref()? {
            Labels::InOrder(labels) => labels.get(place),
            Labels::ByName(labels) => labels.get(name),
        };
        label.map(String::as_str)
    }

    /// Once the `figure` is drawn: a notice if the user has labelled names that it does not have.
    pub(super) fn unused_labels(&self, figure: &str) -> Option<String> {
        let Some(Labels::ByName(labels)) = &self.keys.labels else { return None };
        let names = self.names.borrow();
        let unused =
            listed(labels.keys().filter(|name| !names.contains(*name)).map(|name| quoted(name)), 9);
        let known = listed(names.iter().map(|name| quoted(name)), 20);
        let remedy =
            if known.is_empty() { "remove that".into() } else { format!("its names are {known}") };
        (!unused.is_empty()).then(|| {
            format!(
                "`figure.{figure}.labels` names {unused}, which the figure does not have; {remedy}"
            )
        })
    }

    pub(super) fn panel_title<'a>(&'a self, name: &'a str, place: usize) -> &'a str {
        self.label(name, place).unwrap_or(name)
    }

    pub(super) fn x_axis(&self, usual: Axis) -> Axis {
        usual.overridden(self.keys.x_label.as_deref(), self.keys.x_range, None)
    }

    pub(super) fn y_axis(&self, usual: Axis) -> Axis {
        usual.overridden(self.keys.y_label.as_deref(), self.keys.y_range, self.keys.log_y)
    }

    /// Why the keys cannot be followed, if so.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let reaches_zero = self.keys.y_range.is_some_and(|[low, _]| low <= 0.0);
        (reaches_zero && self.keys.log_y == Some(true))
            .then_some("a logarithmic axis cannot reach 0; raise its y_range, or set log_y = false")
    }
}
