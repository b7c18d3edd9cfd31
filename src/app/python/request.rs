//! A call from Python, as the settings that the same flags would give.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;

use crate::app::config::keys::{Group, KEYS, ProblemKeys};
use crate::app::config::suggestions::nearest_key;
use crate::app::config::{Settings, Task, catalog, word};
use crate::app::job::Job;
use crate::base::error::{bad_input, refuse};
use crate::base::text::Input;
use crate::base::wording::{quoted, typing_errors};

#[derive(Deserialize)]
pub(super) struct Request {
    start: Start,
    /// By the flags' names, with underscores.
    keywords: IndexMap<String, Value>,
    /// By the keys' names, as `--set` takes them.
    set: IndexMap<String, Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Start {
    Command(Task, String),
    File(PathBuf),
    /// All settings come from `set`.
    Nothing,
}

impl Request {
    pub(super) fn job(&self, held: Vec<Input>) -> Result<Job> {
        Job::prepare_with(&self.settings()?, held)
    }

    pub(super) fn settings(&self) -> Result<Settings> {
        let mut settings = match &self.start {
            Start::Command(task, source) => {
                return Settings::for_command(*task, source, |settings| self.apply(settings));
            }
            Start::File(path) => catalog::file_or_experiment(Path::new(path))?,
            Start::Nothing => Settings::default(),
        };
        self.apply(&mut settings)?;
        Ok(settings)
    }

    /// An analysis of the request's network, and the keys that say which weights may be chosen.
    pub(super) fn objective_job(&self, held: Vec<Input>) -> Result<(Job, ProblemKeys)> {
        let Start::Command(task, source) = &self.start else {
            anyhow::bail!("no network was given")
        };
        let mut settings = Settings::for_command(*task, source, |settings| self.apply(settings))?;
        let problem = settings.to_config()?.problem;
        // The user's optimizer keeps the budget and the signs.
        for key in ["problem.kind", "problem.signed", "problem.pieces"] {
            settings.set(key, "")?;
        }
        let mut job = Job::prepare_with(&settings, held)?;
        job.notices.retain(|notice| !notice.contains("problem.asymmetric"));
        Ok((job, problem))
    }

    fn apply(&self, settings: &mut Settings) -> Result<()> {
        let assign = |settings: &mut Settings, key: &str, value: &Value| match value {
            Value::Null => settings.set(key, ""),
            Value::String(text) if !text.is_empty() => settings.set(key, text),
            _ => {
                let value = toml::Value::try_from(value)
                    .map_err(|_| bad_input!("`{key}` cannot be {value}; leave out each None"))?;
                settings.put(key, &value)
            }
        };
        self.set.iter().try_for_each(|(key, value)| assign(settings, key, value))?;
        let mut by_set = Settings::default();
        self.set.iter().try_for_each(|(key, value)| assign(&mut by_set, key, value))?;
        for (keyword, value) in &self.keywords {
            let key = self.key_of(keyword)?;
            if !value.is_null() {
                assign(settings, key, value)?;
            }
        }
        settings.note_replaced(&by_set, ["its keyword", "set="]);
        Ok(())
    }

    fn is_for_radios(&self) -> bool {
        ["rounds", "protocol"]
            .iter()
            .any(|name| self.keywords.get(*name).is_some_and(|it| !it.is_null()))
    }

    fn key_of(&self, keyword: &str) -> Result<&'static str> {
        let (flag, known) = (
            keyword.replace('_', "-"),
            KEYS.iter().filter_map(|key| Some((key.name, key.shortcut?))),
        );
        let Some((key, shortcut)) = known.clone().find(|(_, shortcut)| shortcut.flag == flag)
        else {
            if ["out", "force"].contains(&keyword) {
                refuse!(
                    "there is no keyword {}; nothing is written until you call the result's save()",
                    quoted(keyword)
                );
            }
            refuse!(
                "there is no keyword {}; {}",
                quoted(keyword),
                hint_for(keyword, self.is_for_radios())
            );
        };
        let owners: &[Task] = match shortcut.group {
            Group::Optimize => &[Task::Optimize],
            Group::Simulate => &[Task::Simulate],
            Group::Select => &[Task::Select],
            _ => return Ok(key),
        };
        match self.start {
            Start::Command(task, _) if !owners.contains(&task) => {
                refuse!("only {}() takes {}; leave it out", word(owners[0]), quoted(keyword))
            }
            _ => Ok(key),
        }
    }
}

/// What to write in the place of an unknown `keyword`.
fn hint_for(keyword: &str, is_for_radios: bool) -> String {
    let keywords =
        KEYS.iter().filter_map(|key| Some((key.name, key.shortcut?.flag.replace('-', "_"))));
    let close =
        keywords.clone().filter_map(|(_, known)| Some((typing_errors(keyword, &known)?, known)));
    let key = nearest_key(keyword, is_for_radios);
    let of_key = keywords.clone().find(|(name, _)| Some(*name) == key).map(|(_, known)| known);
    match (close.min().map(|(_, known)| known).or(of_key), key) {
        (Some(known), _) => format!("the nearest is `{known}`"),
        (None, Some(key)) => format!("give that setting as set={{\"{key}\": …}}"),
        (None, None) => {
            "the keywords are the command's flags, and set={KEY: VALUE} gives any other setting"
                .into()
        }
    }
}
