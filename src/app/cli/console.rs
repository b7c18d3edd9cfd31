//! What the user sees: results on standard output, notices on standard error.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::Status;
use super::flags::Verbosity;
use crate::app::experiment::chart::Chart;
use crate::app::experiment::summary::Summary;
use crate::base::wording::shell_word;

use crate::app::record::{self, REPORT};
use crate::app::report::{self, Report};

/// Writes to standard output. A reader that has gone, as `head` does, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot print the result")
        }
        _ => Ok(()),
    }
}

/// The program as the user called it, for commands that they can paste.
pub(super) fn program() -> String {
    std::env::args_os().next().map_or("noisy-consensus".into(), shell_word)
}

pub(super) fn warn(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

impl Verbosity {
    pub(super) fn note(self, notices: &[String]) {
        notices.iter().filter(|_| !self.quiet).for_each(|notice| warn(&format!("note: {notice}")));
    }

    /// Prints a run's result, with the notices past the `noted` ones that were shown at its start.
    pub(super) fn show_run(
        self,
        summary: &Summary,
        folder: Option<&Path>,
        noted: usize,
    ) -> Result<Status> {
        self.note(summary.notices.get(noted..).unwrap_or_default());
        let mut report = report::describe(summary);
        if let Some(folder) = folder.filter(|_| !self.json && !self.quiet) {
            for figure in
                summary.figures.iter().filter(|figure| matches!(figure.chart, Chart::Table))
            {
                let mut sheet = record::read_sheet(folder, figure)?;
                "weights".clone_into(&mut sheet.header[0]);
                report.tables.push(sheet);
            }
        }
        let status = self.show(&report, summary, folder)?;
        let advice = summary.weightings.values().find_map(|weighting| weighting.advice.as_ref());
        if let (Some(advice), Some(folder), false) = (advice, folder, self.quiet) {
            let config = shell_word(folder.join(record::CONFIG));
            warn(&format!(
                "To follow that advice:\n  {} run {config} {}",
                program(),
                advice.flags()
            ));
        }
        Ok(status)
    }

    pub(super) fn show(
        self,
        report: &Report,
        json: &impl serde::Serialize,
        folder: Option<&Path>,
    ) -> Result<Status> {
        if self.json {
            print(&(serde_json::to_string(json)? + "\n"))?;
        } else if !self.quiet {
            print(&report.to_text())?;
            if let Some(folder) = folder {
                let [files, plots, page] =
                    ["", "plots", REPORT].map(|name| folder.join(name).display().to_string());
                print(&format!("\nResults: {files}\nFigures: {plots}\nReport:  {page}\n"))?;
            }
        }
        report.failures.iter().for_each(|failure| warn(&format!("error: {failure}")));
        Ok(if report.failures.is_empty() { Status::Done } else { Status::OptimizationFailed })
    }
}
