//! The settings of `analyze`, `simulate` and `optimize`, whichever door they come through.

use anyhow::Result;

use super::{Settings, Task, word};

impl Settings {
    /// The settings of `task` on the network `source`, with what `given` lays over them.
    pub(crate) fn for_command(
        task: Task,
        source: &str,
        given: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<Self> {
        let mut settings = Self::default();
        settings.set("task", &word(task))?;
        settings.set("graph.source", &toml::Value::from(source).to_string())?;
        if task == Task::Optimize {
            settings.set("training.unattended", "true")?;
            // Rounds have rules of their own.
            let mut own = Self::default();
            given(&mut own)?;
            if !own.to_config()?.regime().has_rounds() {
                settings.set("problem.compare", "uniform,metropolis")?;
            }
        }
        given(&mut settings)?;
        Ok(settings)
    }
}
