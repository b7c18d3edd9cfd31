//! The runs of a sweep: every combination of the varied values, for every seed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::app::config::keys::rule_of;
use crate::app::config::{Rule, Settings};

use crate::base::error::refuse;
use crate::base::text::is_number;
use crate::base::wording::{file_stem, lossless, quoted};

const RUN_LIMIT: usize = 100_000;

/// A key with the values that it takes, as text for `--set`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub key: String,
    pub values: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub axes: Vec<Axis>,
    pub first_seed: u64,
    pub seeds: usize,
}

/// One run of a grid.
pub(crate) struct Point<'a> {
    /// A value for each axis.
    pub values: Vec<&'a str>,
    pub seed: u64,
    /// The name of its folder. It depends on nothing but the values, so a grid can grow.
    pub label: String,
}

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts =
            text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
        match parts {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("write I/N with I from 1 to N, as in 2/8".into()),
        }
    }
}

impl Axis {
    /// Reads `KEY=V1,V2,…` and checks every value. Among numbers may stand [ranges](expanded).
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let Some((key, list)) = text.split_once('=') else {
            refuse!("--vary {} has no `=`; write it like dynamics.alpha=0.1,0.3", quoted(text));
        };
        let key = key.trim();
        if ["seed", "device"].contains(&key) {
            refuse!("`{key}` cannot be varied; use --seeds N or --device cuda:0,cuda:1");
        }
        let mut values = match rule_of(key).map(Rule::of_item) {
            Some(
                rule @ (Rule::Number(..) | Rule::Positive(_) | Rule::Whole(..) | Rule::Amount),
            ) if list.contains(':') => {
                let is_whole = matches!(rule, Rule::Whole(..) | Rule::Amount);
                let parts = list.split(',').map(|part| expanded(part.trim(), is_whole));
                parts.collect::<Result<Vec<_>>>()?.concat()
            }
            _ => split_values(list),
        };
        for value in &mut values {
            let mut settings = Settings::default();
            settings.set(key, if value.is_empty() { "\"\"" } else { value })?;
            if let Some((_, file)) = settings.to_config()?.files_mut().pop() {
                *value = toml::Value::from(absolute(file)?).to_string();
            }
        }
        if let Some(repeat) =
            (1..values.len()).find(|&index| values[..index].contains(&values[index]))
        {
            refuse!("--vary {key} lists {} twice; remove one", quoted(&values[repeat]));
        }
        Ok(Self { key: key.into(), values })
    }

    /// The file that `value` names, if it names one.
    pub(super) fn file_of(&self, value: &str) -> Option<String> {
        let mut settings = Settings::default();
        settings.set(&self.key, value).ok()?;
        settings.to_config().ok()?.files_mut().pop().map(|(_, file)| file.clone())
    }

    pub(super) fn to_argument(&self) -> String {
        format!("{}={}", self.key, self.values.join(","))
    }
}

/// The values of `FIRST:LAST:COUNT`, evenly spaced, or of `log:FIRST:LAST:COUNT`, in equal ratios.
/// Other text is one value.
fn expanded(text: &str, is_whole: bool) -> Result<Vec<String>> {
    if !text.contains(':') {
        return Ok(vec![text.into()]);
    }
    let is_logarithmic = text.starts_with("log:");
    let parts =
        text.trim_start_matches("log:").split(':').map(|part| part.trim().parse::<f64>().ok());
    let (first, last, count) = match parts.collect::<Option<Vec<_>>>().as_deref() {
        Some(&[first, last, count])
            if count.fract() == 0.0 && (2.0..=10_000.0).contains(&count) =>
        {
            (first, last, count as usize)
        }
        _ => refuse!(
            "{} is no range; write FIRST:LAST:COUNT with a COUNT from 2 to 10000, as in 0.1:0.5:5 or \
             log:0.001:1:4",
            quoted(text)
        ),
    };
    if is_logarithmic && first.min(last) <= 0.0 {
        refuse!(
            "{} cannot go in equal ratios; give ends above 0, or leave `log:` out",
            quoted(text)
        );
    }
    let value_at = |place: usize| {
        let share = place as f64 / (count - 1) as f64;
        let value = if is_logarithmic {
            first * (last / first).powf(share)
        } else {
            first + (last - first) * share
        };
        // The values name folders, where 0.30000000000000004 would not do.
        let digits = if place == 0 || place == count - 1 { 12 } else { 6 };
        lossless(if is_whole {
            value.round()
        } else {
            format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
        })
    };
    let mut values = Vec::from_iter((0..count).map(value_at));
    values.dedup();
    Ok(values)
}

/// Splits at the commas that are not inside brackets, quotes or a generator such as `ba:50,5`.
fn split_values(list: &str) -> Vec<String> {
    let (mut depth, mut quote) = (0, None);
    let parts = list.split(|c| {
        match (quote, c) {
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '"' | '\'') => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    });
    let mut values: Vec<String> = Vec::new();
    for part in parts.map(str::trim) {
        match values.last_mut() {
            Some(last) if last.contains(':') && is_number(part) => *last += &format!(",{part}"),
            _ => values.push(part.into()),
        }
    }
    values
}

impl Grid {
    pub(crate) fn new(axes: Vec<Axis>, first_seed: u64, seeds: usize) -> Result<Self> {
        let runs = axes.iter().fold(seeds, |runs, axis| runs.saturating_mul(axis.values.len()));
        if runs > RUN_LIMIT {
            refuse!("that makes {runs} runs, above the limit of {RUN_LIMIT}; vary fewer values");
        }
        if let Some(twice) =
            (1..axes.len()).find(|&i| axes[..i].iter().any(|a| a.key == axes[i].key))
        {
            refuse!("`{}` is varied twice; list all its values in one --vary", axes[twice].key);
        }
        Ok(Self { axes, first_seed, seeds })
    }

    /// The files among the varied values.
    pub(super) fn files(&self) -> impl Iterator<Item = String> {
        self.axes.iter().flat_map(|axis| axis.values.iter().filter_map(|value| axis.file_of(value)))
    }

    /// All runs, with the seeds of one combination next to each other.
    pub(crate) fn points(&self) -> Vec<Point<'_>> {
        let mut combinations: Vec<Vec<&str>> = vec![Vec::new()];
        for axis in &self.axes {
            let pairs = combinations
                .iter()
                .flat_map(|start| axis.values.iter().map(move |value| (start, value)));
            combinations =
                pairs.map(|(start, value)| [&start[..], &[value.as_str()]].concat()).collect();
        }
        let seeds = (self.first_seed..).take(self.seeds);
        let runs =
            combinations.iter().flat_map(|values| seeds.clone().map(move |seed| (values, seed)));
        runs.map(|(values, seed)| Point {
            label: self.label(values, seed),
            values: values.clone(),
            seed,
        })
        .collect()
    }

    fn label(&self, values: &[&str], seed: u64) -> String {
        let plain: String = self
            .axes
            .iter()
            .zip(values)
            .map(|(axis, value)| format!("{}-{value}_", axis.key))
            .collect();
        let safe = if plain.is_empty() { String::new() } else { file_stem(&plain) };
        // Different values must not share a folder once they are cut and cleaned.
        let mark = if safe == plain {
            String::new()
        } else {
            format!("{:08x}_", crc32fast::hash(plain.as_bytes()))
        };
        format!("{safe}{mark}seed-{seed}")
    }
}

impl Point<'_> {
    pub(super) fn folder(&self, sweep: &Path) -> PathBuf {
        sweep.join("runs").join(&self.label)
    }
}

/// Runs start from any folder, on any node.
pub(super) fn absolute(file: &str) -> Result<String> {
    if file == "-" {
        refuse!("a sweep cannot read standard input, since every run needs it; give a file");
    }
    let path = std::path::absolute(file).with_context(|| format!("cannot locate {file}"))?;
    Ok(path.to_string_lossy().into())
}

/// A varied value as tables show it: a file by its name alone.
pub(super) fn shown(value: &str) -> String {
    let path = Path::new(value.trim_matches(['"', '\'']));
    path.file_name()
        .filter(|_| path.is_absolute())
        .unwrap_or(path.as_os_str())
        .to_string_lossy()
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_split_only_at_outer_commas() {
        assert_eq!(split_values("ba:50,5, karate,grid:4,6"), ["ba:50,5", "karate", "grid:4,6"]);
        assert_eq!(split_values("[1,2],'a,b',3"), ["[1,2]", "'a,b'", "3"]);
    }

    #[test]
    fn ranges_give_their_values() {
        for (text, values) in [
            ("dynamics.alpha=0.1:0.5:5", "0.1 0.2 0.3 0.4 0.5"),
            ("training.learning_rate=log:0.001:1:4", "0.001 0.01 0.1 1"),
            ("training.penalties=5,30:10:3,50", "5 30 20 10 50"),
            ("training.batch=log:1:4:5", "1 2 3 4"),
            ("title=1:2:3", "1:2:3"),
        ] {
            assert_eq!(Axis::parse(text).unwrap().values.join(" "), values);
        }
        for text in ["0.1:0.5", "0.1:0.5:0.1", "log:0:1:3", "a:b:3"] {
            assert!(Axis::parse(&format!("dynamics.alpha={text}")).is_err(), "{text}");
        }
    }

    #[test]
    fn an_axis_survives_its_own_argument() {
        let axis = Axis::parse("graph.source=karate,ba:9,2,\"my, net.csv\"").unwrap();
        assert_eq!(Axis::parse(&axis.to_argument()).unwrap(), axis);
    }

    #[test]
    fn every_run_has_its_own_folder() {
        let axes =
            ["title=a/b,a:b,a-b", "dynamics.alpha=0.1,0.2"].map(|text| Axis::parse(text).unwrap());
        let grid = Grid::new(axes.into(), 5, 2).unwrap();
        let labels: std::collections::HashSet<_> =
            grid.points().into_iter().map(|point| point.label).collect();
        assert_eq!(labels.len(), 12);
        assert!(labels.contains("title-a-b_dynamics.alpha-0.2_seed-6"));
    }
}
