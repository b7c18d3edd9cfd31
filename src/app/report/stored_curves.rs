//! The figure `mse` of a finished run that drew none, from its stored weights.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::app::config::{Settings, Task};
use crate::app::experiment::chart::Figure;
use crate::app::experiment::{self, summary::Summary};
use crate::app::job::{Job, Recipe};
use crate::app::record::{AS_RUN, CONFIG};
use crate::base::text::Sheet;
use crate::files::weights_file;

/// `None` if the weights do not tell the whole result, as for a choice of leaders, or if a training left none.
pub(super) fn mse(path: &Path, summary: &Summary) -> Result<Option<(Figure, Sheet)>> {
    if summary.task == Task::Select {
        return Ok(None);
    }
    let config = Some(path.join(AS_RUN)).filter(|it| it.exists()).unwrap_or(path.join(CONFIG));
    let mut settings = Settings::from_file(&config)?;
    settings.set("output.figures", "mse")?;
    settings.set("device", "cpu")?;
    let mut job = Job::prepare_with(&settings, Vec::new())?;
    job.simulations.clear();
    for stage in job.plan.stages.iter_mut().filter(|it| !matches!(it.method, Recipe::Best)) {
        let stored = summary.weightings.get(&stage.name).and_then(|it| it.weights_file.as_ref());
        let Some(file) = stored else { return Ok(None) };
        stage.method =
            Recipe::Given(weights_file::from_csv(&fs::read(path.join(file))?, Some(&job.graph))?);
        stage.problem = None;
        stage.is_stressed = false;
    }
    let outcome = experiment::run(&job, &mut ())?;
    Ok(outcome.summary.figures.into_iter().zip(outcome.sheets).next())
}
