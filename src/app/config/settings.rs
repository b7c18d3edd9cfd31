//! Keys and values as the user gave them: a file, with flags laid over it.

use std::path::Path;

use anyhow::{Context, Result};
use indexmap::IndexMap;
use toml::de::DeTable;
use toml::{Table, Value};

use super::keys::{KEYS, Key, rule_of};
use super::suggestions::{RADIO_SWITCHES, names_beside, nearest_key};
use super::{Config, FORMAT, Rule};
use crate::base::error::{bad_input, refuse};
use crate::base::text::{Input, line_of};
use crate::base::wording::{listed, quoted, shortened};

const SYNTAX: &str = "Write `key = value` once for each key, with straight quotes around text and a point in numbers";
const BACKSLASHES: &str = "Between double quotes a backslash begins an escape, so write a Windows \
    path in single quotes, as in 'C:\\data\\links.csv', or with forward slashes";

/// Values by their dotted keys. Each was checked when it came in.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Settings {
    values: IndexMap<&'static str, Value>,
    /// Of keys that were given twice.
    pub notices: Vec<String>,
}

/// A fault in the value at a dotted key.
struct Fault {
    key: String,
    message: String,
}

impl Settings {
    /// Reads a config file. Its paths are relative to it, and its name is the run's by default.
    pub(crate) fn from_file(path: &Path) -> Result<Self> {
        let input = Input::read(path)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let read = || Self::from_toml(&input.text(&mut Vec::new())?, folder);
        let mut settings = read().with_context(|| input.name.clone())?;
        if let Some(stem) = path.file_stem().filter(|stem| *stem != "-") {
            settings.values.entry("name").or_insert(stem.to_string_lossy().as_ref().into());
        }
        Ok(settings)
    }

    pub(crate) fn from_toml(text: &str, folder: &Path) -> Result<Self> {
        let table: Table = text.parse().map_err(|error: toml::de::Error| {
            let line = line_of(text, error.span().map_or(0, |span| span.start));
            let faulty = text.lines().nth(line - 1).unwrap_or_default().trim();
            let advice = if faulty.contains('\\') { BACKSLASHES } else { SYNTAX };
            bad_input!("line {line}: {} in {}. {advice}", error.message(), quoted(faulty))
        })?;
        if let Some(format) = table.get("format").and_then(Value::as_integer)
            && format > i64::from(FORMAT)
        {
            refuse!("this config has format {format}, and this program reads {FORMAT}; upgrade it");
        }
        let mut settings = Self::default();
        // These decide what is suggested for an unknown key, wherever that stands.
        for key in RADIO_SWITCHES {
            let given =
                key.split_once('.').and_then(|(section, name)| table.get(section)?.get(name));
            given.into_iter().for_each(|value| drop(settings.insert(key, value, folder)));
        }
        for (key, value) in &table {
            if let Err(Fault { key, message }) = settings.insert(key, value, folder) {
                refuse!("line {}: {message}", line_of(text, key_offset(text, &key)));
            }
        }
        Ok(settings)
    }

    pub(crate) fn from_config(config: &Config) -> Result<Self> {
        let mut settings = Self::default();
        for (key, value) in &Table::try_from(config)? {
            settings.put(key, value)?;
        }
        Ok(settings)
    }

    /// Sets `key` from text on a command line. Empty text restores the default.
    pub(crate) fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let key = key.trim();
        if text.is_empty() && rule_of(key).is_some() {
            self.values.retain(|known, _| !covers(key, known));
            return Ok(());
        }
        if let Some((figure, name)) = key.split_once(".labels.") {
            let key = format!("{figure}.labels");
            let mut labels =
                self.values.get(&*key).and_then(Value::as_table).cloned().unwrap_or_default();
            labels.insert(name.into(), Rule::Text.interpret(text));
            return self.put(&key, &labels.into());
        }
        let value = rule_of(key).unwrap_or(Rule::Flag).interpret(text);
        self.put(key, &value)
    }

    /// Sets a key, or from a table the keys of a section.
    pub(crate) fn put(&mut self, key: &str, value: &Value) -> Result<()> {
        self.insert(key, value, Path::new("")).map_err(|fault| bad_input!("{}", fault.message))
    }

    /// Sets a key from `KEY=VALUE`.
    pub(crate) fn assign(&mut self, assignment: &str) -> Result<()> {
        match assignment.split_once('=') {
            Some((key, text)) => self.set(key, text),
            None => refuse!("{} has no `=`; write it like dynamics.alpha=0.2", quoted(assignment)),
        }
    }

    pub(crate) fn set_if_absent(&mut self, key: &str, text: &str) -> Result<()> {
        if self.has(key) { Ok(()) } else { self.set(key, text) }
    }

    /// Notes each key to which `losing` gave a value that another has replaced since. `doors` names
    /// where the winning value came from, and where the losing one did.
    pub(crate) fn note_replaced(&mut self, losing: &Self, [winner, loser]: [&str; 2]) {
        for (key, lost) in &losing.values {
            let kept = self.values.get(key);
            if kept != Some(lost) {
                let kept =
                    kept.map_or("its default".into(), |value| shortened(&value.to_string(), 60));
                let lost = shortened(&lost.to_string(), 60);
                self.notices.push(format!(
                    "`{key}` is given twice: {winner} gives {kept}, which holds, and {loser} {lost}"
                ));
            }
        }
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &'static str> {
        self.values.keys().copied()
    }

    /// Each key with its value, as a label shows it.
    pub(crate) fn as_text(&self) -> impl Iterator<Item = (&'static str, String)> + use<> {
        fn shown(value: &Value) -> String {
            match value {
                Value::String(text) => text.clone(),
                Value::Float(number) => crate::base::wording::lossless(*number),
                Value::Array(items) => Vec::from_iter(items.iter().map(shown)).join(" "),
                other => other.to_string(),
            }
        }
        self.values.clone().into_iter().map(|(key, value)| (key, shown(&value)))
    }

    /// Whether `key`, or any key in the section of that name, is set.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.values.keys().any(|known| covers(key, known))
    }

    fn insert(&mut self, key: &str, value: &Value, folder: &Path) -> Result<(), Fault> {
        let fault = |message: String| Fault { key: key.into(), message };
        let covered = KEYS.iter().map(|known| known.name).filter(|known| covers(key, known));
        let Some(first) = covered.clone().next() else {
            let is_for_radios = RADIO_SWITCHES.iter().any(|key| self.has(key));
            let hint = match nearest_key(key, is_for_radios) {
                Some(nearest) => format!("the nearest is `{nearest}`"),
                None => {
                    format!("the keys there are {}", listed(names_beside(key, is_for_radios), 30))
                }
            };
            return Err(fault(format!("unknown key {}; {hint}", quoted(key))));
        };
        if let (Value::Table(table), true) = (value, first != key) {
            let mut entries = table.iter();
            return entries.try_for_each(|(name, value)| {
                self.insert(&format!("{key}.{name}"), value, folder)
            });
        }
        let Some(rule) = rule_of(key) else {
            return Err(fault(format!("`{key}` is a section; set a key in it, such as `{first}`")));
        };
        let Some(mut admitted) = rule.admit(value) else {
            let (given, allowed) = (shortened(&value.to_string(), 60), rule.describe());
            return Err(fault(format!("`{key}` is {given}; it must be {allowed}")));
        };
        let items = match (rule, &mut admitted) {
            (Rule::List(_), Value::Array(items)) => items.as_mut_slice(),
            (_, single) => std::slice::from_mut(single),
        };
        for item in items {
            let Some(path) = item.as_str().filter(|text| rule.is_path(text) && *text != "-") else {
                continue;
            };
            // As from "C:\new\table.csv", whose escapes happen to be valid.
            if path.contains(char::is_control) {
                return Err(fault(format!("`{key}` holds a control character. {BACKSLASHES}")));
            }
            *item = folder.join(path).to_string_lossy().as_ref().into();
        }
        self.values.extend(covered.map(|known| (known, admitted.clone())));
        Ok(())
    }

    /// Nested by section, in the order of the keys.
    fn to_table(&self, show: impl Fn(Rule, &Value) -> Value) -> Table {
        fn place(table: &mut Table, key: &str, value: Value) {
            match key.split_once('.') {
                None => drop(table.insert(key.into(), value)),
                Some((section, rest)) => {
                    if let Value::Table(inner) = table.entry(section).or_insert(Table::new().into())
                    {
                        place(inner, rest, value);
                    }
                }
            }
        }
        let mut table = Table::new();
        for Key { name: key, rule, .. } in KEYS.iter() {
            self.values
                .get(key)
                .into_iter()
                .for_each(|value| place(&mut table, key, show(*rule, value)));
        }
        table
    }

    pub(crate) fn to_config(&self) -> Result<Config> {
        Ok(self.to_table(|_, value| value.clone()).try_into()?)
    }

    pub(super) fn to_toml(&self) -> Result<String> {
        let mut table =
            self.to_table(|rule, value| match (rule, value.as_array().map(Vec::as_slice)) {
                (Rule::List(_), Some([number @ (Value::Float(_) | Value::Integer(_))])) => {
                    number.clone()
                }
                _ => value.clone(),
            });
        // A word for all four penalties reads better once.
        if let Some(penalties) = table.get_mut("training").and_then(|it| it.get_mut("penalties"))
            && let Some(each) = penalties.as_table().map(|it| Vec::from_iter(it.values().cloned()))
            && each.len() == 4
            && each.iter().all(|value| value.is_str() && *value == each[0])
        {
            *penalties = each[0].clone();
        }
        Ok(toml::to_string(&table)?)
    }
}

/// Whether `known` is `key` itself or lies in the section `key`.
fn covers(key: &str, known: &str) -> bool {
    known.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Where the dotted `key` stands in the TOML `text`.
fn key_offset(text: &str, key: &str) -> usize {
    fn search(table: &DeTable, key: &str) -> Option<usize> {
        table.iter().find_map(|(name, value)| match key.strip_prefix(name.get_ref().as_ref())? {
            "" => Some(name.span().start),
            rest => search(value.get_ref().as_table()?, rest.strip_prefix('.')?),
        })
    }
    DeTable::parse(text).ok().and_then(|table| search(table.get_ref(), key)).unwrap_or(0)
}
