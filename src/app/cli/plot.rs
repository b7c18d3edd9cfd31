//! `plot`

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::flags::Verbosity;
use super::key_flags::FigureFlags;
use super::{Status, console, resume};
use crate::app::config::{Config, Settings};
use crate::app::record::{self, AS_RUN, CONFIG, Destination, Folder, REPORT, RESULT};
use crate::app::report;
use crate::app::study::{self, Study};
use crate::base::error::refuse;
use crate::base::wording::{listed, quoted};

/// Draw the figures of a run or a sweep again, or compare several runs in the same figures
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus plot runs/karate --style column --set figure.mse.title=Karate
  noisy-consensus plot runs/karate runs/karate-2 --out runs/both")]
pub(super) struct Arguments {
    /// A run folder or a sweep folder, or several run folders
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<PathBuf>,
    /// The folder for a comparison [default: runs/comparison, then runs/comparison-2, …]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Set a key of the section `figure` or `table`, as in figure.mse.y_range=0.5,2 (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    figures: FigureFlags,
    #[command(flatten)]
    verbosity: Verbosity,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let (folder, json) = match (self.runs.as_slice(), &self.out) {
            ([path], None) => (path.clone(), self.redraw(path)?),
            _ => self.compare()?,
        };
        if self.verbosity.json {
            console::print(&(json + "\n"))?;
        } else if !self.verbosity.quiet {
            let (what, path) = match folder.join("plots") {
                plots if plots.exists() => ("Figures", plots),
                _ => ("Report", folder.join(REPORT)),
            };
            console::print(&format!("{what}: {}\n", path.display()))?;
        }
        Ok(Status::Done)
    }

    /// `config` with the flags laid over it.
    fn overlaid(&self, config: &Config) -> Result<Config> {
        let mut settings = Settings::from_config(config)?;
        self.figures.apply(&mut settings)?;
        for assignment in &self.set {
            settings.assign(assignment)?;
            if settings.to_config()?.without_appearance() != config.without_appearance() {
                refuse!(
                    "`plot` changes only how the figures and tables look, and {} needs a new run; give it to `run`",
                    quoted(assignment)
                );
            }
        }
        settings.to_config()
    }

    /// Returns the result as JSON.
    fn redraw(&self, path: &Path) -> Result<String> {
        let sweep = path.join(study::RECORD);
        let (report, json) = if sweep.exists() {
            let study = Study::read_finished(path)?;
            (study::describe(&study), serde_json::to_string(&study)?)
        } else {
            ensure_finished(path)?;
            let summary = record::read_summary(path)?;
            (report::describe(&summary), serde_json::to_string(&summary)?)
        };
        let config = record::read_config(path)?;
        self.verbosity.note(&Vec::from_iter(edits_without_effect(path, &config)?));
        self.publish(&report, &Folder::lock(path, false)?, &config)?;
        Ok(json)
    }

    fn publish(&self, report: &report::Report, folder: &Folder, config: &Config) -> Result<()> {
        let config = self.overlaid(config)?;
        let is_drawn = |name: &&String| report.figures.iter().any(|figure| figure.name == **name);
        let absent = listed(config.figure.0.keys().filter(|name| !is_drawn(name)), 9);
        if !absent.is_empty() {
            let drawn = listed(report.figures.iter().map(|figure| &figure.name), 20);
            self.verbosity
                .note(&[format!("there is no figure {absent} here; the figures are: {drawn}")]);
        }
        self.verbosity.note(&report.publish(folder, &config)?);
        Ok(())
    }

    /// Returns the folder, and the table as JSON.
    fn compare(&self) -> Result<(PathBuf, String)> {
        for (place, path) in self.runs.iter().enumerate() {
            if path.join(study::RECORD).exists() {
                refuse!(
                    "{0} is a sweep; plot it alone and without --out, or compare runs in {0}/runs",
                    path.display()
                );
            }
            if self.runs[..place].contains(path) {
                refuse!("{} is given twice; remove one", path.display());
            }
            ensure_finished(path)?;
        }
        // The figures look as the first run's do.
        let config = record::read_config(&self.runs[0])?;
        self.overlaid(&config)?;
        let (report, sheets) = report::compare(&self.runs)?;
        let destination = match &self.out {
            Some(path) if path.join(CONFIG).exists() || path.join(RESULT).exists() => {
                refuse!("{} holds a run or a sweep; choose another --out", path.display())
            }
            Some(path) => Destination::Given { path: path.clone(), force: false },
            None => Destination::Fresh("runs/comparison".into()),
        };
        let mut files = vec![REPORT.to_owned()];
        files.extend(report.figures.iter().flat_map(|figure| record::figure_files(&figure.name)));
        let folder = Folder::create(&destination, &files)?;
        for (figure, sheet) in report.figures.iter().zip(sheets) {
            folder.write(&record::figure_files(&figure.name)[0], &sheet.to_csv())?;
        }
        self.verbosity.note(&report.notices);
        self.publish(&report, &folder, &config)?;
        if !self.verbosity.json && !self.verbosity.quiet {
            console::print(&(report.to_text() + "\n"))?;
        }
        let table = &report.tables[0];
        let json = serde_json::json!({ "columns": table.header, "rows": table.rows, "figures": report.figures });
        Ok((folder.path().to_owned(), json.to_string()))
    }
}

fn ensure_finished(path: &Path) -> Result<()> {
    if !path.join(RESULT).exists() {
        resume::ensure_run_folder(path)?;
        refuse!("the run in {} has not finished; continue it with `resume`", path.display());
    }
    Ok(())
}

/// A notice of the keys that were edited since the run, and that only a new run can apply.
fn edits_without_effect(path: &Path, config: &Config) -> Result<Option<String>> {
    let Ok(before) = Settings::from_file(&path.join(AS_RUN)) else { return Ok(None) };
    let as_text = |config: Config| -> Result<Vec<_>> {
        let config = Config { name: None, ..config.without_appearance() };
        Ok(Settings::from_config(&config)?.as_text().collect())
    };
    let (before, now) = (as_text(before.to_config()?)?, as_text(config.clone())?);
    let changed = before.iter().chain(&now).filter(|it| !(before.contains(it) && now.contains(it)));
    let keys = listed(indexmap::IndexSet::<_>::from_iter(changed.map(|(key, _)| key)), 9);
    Ok((!keys.is_empty()).then(|| {
        format!("{CONFIG} was edited in {keys}, which `plot` cannot apply; give that file to `run` or `sweep`")
    }))
}
