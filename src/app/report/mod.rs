//! Results for people: the words and tables that the terminal and report.html share.

mod cells;
mod comparison;
mod field;
mod html;
mod latex;
mod protocols;
mod rounds;
mod run;
mod selection;
mod stored_curves;
mod tracker;
mod variant;

use std::fs;

use anyhow::Result;
use indexmap::IndexMap;

use crate::app::config::{Config, symbols};
use crate::app::experiment::chart::{Chart, Figure};
use crate::app::plot;
use crate::app::record::{self, CONFIG, Folder, REPORT, TABLE};
use crate::base::text::Sheet;
pub(crate) use cells::{NONE, optional, percent, trimmed, with_budgets};
pub(crate) use comparison::compare;
pub(crate) use run::describe;

/// A result, ready to be shown.
#[derive(Default)]
pub(crate) struct Report {
    pub title: String,
    /// What was run on what.
    pub setting: String,
    /// The result in a sentence.
    pub headline: String,
    pub tables: Vec<Sheet>,
    /// Further findings, each a sentence.
    pub remarks: Vec<String>,
    pub notices: Vec<String>,
    pub failures: Vec<String>,
    pub figures: Vec<Figure>,
    /// What a paper calls the rows and series whose names say too little, such as `optimized-12`.
    pub full_names: IndexMap<String, String>,
    /// The exported files, and the nodes in the order of their ids in exported C.
    pub exported: Vec<String>,
    pub node_ids: Vec<String>,
    /// The command that repeats it, from inside its folder.
    pub command: String,
    pub provenance: String,
}

impl Report {
    /// Draws the figures as the `config` wants them, and writes table.tex and report.html. It returns
    /// a notice for each of the config's wishes that a figure had no use for.
    pub(crate) fn publish(&self, folder: &Folder, config: &Config) -> Result<Vec<String>> {
        let mut notices = Vec::new();
        let mut drawings = Vec::new();
        let mut tables = self.tables.clone();
        let mut labels = self.full_names.clone();
        labels.values_mut().for_each(|label| *label = symbols::in_label(label));
        for figure in &self.figures {
            let (svg, own_labels) =
                plot::draw(folder, figure, config, &self.full_names, &mut notices)?;
            drawings.push(svg);
            labels.extend(own_labels);
            if matches!(figure.chart, Chart::Table) {
                let mut sheet = record::read_sheet(folder.path(), figure)?;
                "weights".clone_into(&mut sheet.header[0]);
                tables.push(sheet);
            }
        }
        folder.add(TABLE, latex::tables(&tables, config, labels, &mut notices).as_bytes())?;
        let settings = fs::read(folder.path().join(CONFIG)).unwrap_or_default();
        folder.write(
            REPORT,
            html::page(self, &drawings, &String::from_utf8_lossy(&settings))?.as_bytes(),
        )?;
        Ok(notices)
    }

    /// HTML for a notebook, with the figures drawn from their `sheets`.
    pub(crate) fn to_fragment(&self, sheets: &[Sheet], config: &Config) -> Result<String> {
        let drawings = self.figures.iter().zip(sheets).map(|(figure, sheet)| {
            plot::svg(&figure.chart, sheet, &plot::Look::of(config, &figure.name, &self.full_names))
        });
        let findings = html::findings(self, &drawings.collect::<Result<Vec<_>>>()?)?;
        Ok(format!(
            "<div style=\"max-width: 46em\">{}</div>",
            findings.replace("<img ", "<img style=\"width: 100%; height: auto\" ")
        ))
    }

    pub(crate) fn to_text(&self) -> String {
        let head = format!("{}\n{}\n", self.title, self.setting);
        let sentences =
            std::iter::once(&self.headline).chain(&self.remarks).map(|line| format!("{line}\n"));
        let blocks: Vec<String> =
            [head].into_iter().chain(self.tables.iter().map(aligned)).collect();
        format!("{}\n{}", blocks.join("\n"), sentences.collect::<String>())
    }
}

/// `sheet` in columns: the first to the left, the others to the right.
pub(crate) fn aligned(sheet: &Sheet) -> String {
    let rows = || std::iter::once(&sheet.header).chain(&sheet.rows);
    let width = |column: usize| rows().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..sheet.header.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| match column {
                0 => format!("  {cell:<width$}"),
                _ => format!("  {cell:>width$}"),
            });
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows().map(line).collect()
}
