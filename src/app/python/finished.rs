//! A finished run as plain data for Python. It holds all that is needed to show or save it later,
//! so it outlives the worker that made it.

use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::wire::{Message, path_of};
use crate::app::config::{NumberOrFile, Settings};
use crate::app::experiment;
use crate::app::experiment::chart::Figure;
use crate::app::experiment::summary::{LeaderSummary, Summary};
use crate::app::job::Job;
use crate::app::record::{self, CONFIG, Destination, Folder, RESULT, contents};
use crate::app::{launch, report};
use crate::base::observer::Observer;
use crate::base::text::{Input, Sheet};
use crate::design::problem::Setting;
use crate::files::formats::NodeNames;
use crate::files::weights_file;
use crate::model::system::System;
use crate::radio::Weights;
use crate::radio::nodes;
use crate::radio::protocols::tracker::leak;

/// Where the files of a finished run are. Python hands this back with its blobs, unread.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Origin {
    /// A blob for each of `files`. `reserved` names all that its folder would hold.
    Memory { files: Vec<String>, reserved: Vec<String> },
    /// The one blob is the folder's path.
    Folder,
}

pub(super) fn compute(job: &Job, observer: &mut dyn Observer) -> Result<Message> {
    let outcome = experiment::run(job, observer)?;
    let result =
        outcome.weightings.iter().find(|weighting| weighting.is_result).context("no result")?;
    let mut files = Vec::new();
    let mut blobs = Vec::new();
    let mut keep = |name: &str, bytes: &[u8]| {
        files.push(name.to_owned());
        blobs.push(bytes.to_vec());
        Ok(())
    };
    contents::of_job(job, &mut keep)?;
    contents::of_outcome(job, &outcome, &mut keep)?;
    let origin = Origin::Memory { files, reserved: contents::names(job) };
    let mut message = answer(&outcome.summary, result.weights.as_ref(), &origin, blobs)?;
    let of_training = |values| if result.is_trained { values } else { &[][..] };
    message.head["losses"] = json!([of_training(&result.history), of_training(&result.penalties)]);
    Ok(message)
}

pub(super) fn load(folder: &Path) -> Result<Message> {
    if folder.join(crate::app::study::RECORD).exists() {
        return super::sweeps::load(folder);
    }
    let (summary, weights) = record::read_result(folder)?;
    let path = std::path::absolute(folder)?.into_os_string().into_vec();
    answer(&summary, weights.as_ref(), &Origin::Folder, vec![path])
}

/// Its blobs are the edges' ends as `[m, 2]` in u32, their weights as `[rounds, m, 2]` in f64 with
/// one for each direction, and then those of the origin.
fn answer(
    summary: &Summary,
    weights: Option<&Weights>,
    origin: &Origin,
    of_origin: Vec<Vec<u8>>,
) -> Result<Message> {
    let mut ends = Vec::new();
    let mut numbers = Vec::new();
    if let Some(weights) = weights {
        let graph = weights.graph();
        ends.extend(graph.ends().as_flattened().iter().flat_map(|end| end.to_ne_bytes()));
        for round in 0..weights.rows().len() {
            let both = (0..graph.edge_count()).flat_map(|edge| weights.of_edge(edge, round));
            numbers.extend(both.flat_map(f64::to_ne_bytes));
        }
    }
    let silent = match weights.and_then(Weights::directions) {
        Some(directions) => Vec::from_iter(
            (0..2 * directions.len()).filter(|&place| !directions.as_flattened()[place]),
        ),
        None => origin.silent_directions(summary, &of_origin)?,
    };
    let deployed = summary.dynamics.rounds.and(weights);
    let head = json!({
        "summary": summary,
        "weighting": summary.results().next().map(|(name, _)| name),
        "text": report::describe(summary).to_text(),
        "names": weights.map(|weights| weights.graph().names()),
        "tag": deployed.map(nodes::tag),
        "used": deployed.map(Weights::used_edges),
        "patience": deployed.map(|it| Vec::from_iter((0..it.graph().edge_count()).map_while(|edge| it.patience(edge)))),
        "leak": deployed.filter(|it| it.protocol().facts().regime.is_tracking()).map(|it| leak(it.graph(), it.graph().weights())),
        "silent": silent,
        "is_directed": weights.is_some_and(Weights::is_directed),
        "origin": origin,
    });
    Ok(Message { head, blobs: [ends, numbers].into_iter().chain(of_origin).collect() })
}

fn file<'a>(files: &[String], blobs: &'a [Vec<u8>], name: &str) -> Result<&'a [u8]> {
    let place = files.iter().position(|file| file == name);
    Ok(place
        .and_then(|place| blobs.get(place))
        .with_context(|| format!("the result lacks {name}"))?)
}

impl Origin {
    /// The table and the figures, for a notebook.
    pub(super) fn html(&self, mut blobs: Vec<Vec<u8>>) -> Result<String> {
        let config = String::from_utf8(self.read(&blobs, CONFIG).unwrap_or_default())?;
        let config = Settings::from_toml(&config, Path::new(""))?.to_config()?;
        let (summary, sheets): (Summary, Result<Vec<Sheet>>) = match self {
            Self::Memory { files, .. } => {
                let summary: Summary = serde_json::from_slice(file(files, &blobs, RESULT)?)?;
                let data =
                    |figure: &Figure| file(files, &blobs, &record::figure_files(&figure.name)[0]);
                let sheets =
                    summary.figures.iter().map(|figure| Sheet::from_csv(data(figure)?)).collect();
                (summary, sheets)
            }
            Self::Folder => {
                let folder = path_of(blobs.pop().unwrap_or_default());
                let summary = record::read_summary(&folder)?;
                let sheets = summary
                    .figures
                    .iter()
                    .map(|figure| record::read_sheet(&folder, figure))
                    .collect();
                (summary, sheets)
            }
        };
        report::describe(&summary).to_fragment(&sheets?, &config)
    }

    /// The directions that never deliver, each as twice its edge, plus 1 for the way back.
    fn silent_directions(&self, summary: &Summary, blobs: &[Vec<u8>]) -> Result<Vec<usize>> {
        let name = summary.results().next().map(|(name, _)| contents::links_file(name));
        let Some(Ok(bytes)) = name.map(|name| self.read(blobs, &name)) else {
            return Ok(Vec::new());
        };
        let rows = Sheet::from_csv(&bytes)?.rows;
        let first_round = rows.iter().take(2 * summary.graph.edges).enumerate();
        let is_silent = |row: &Vec<String>| row.last().is_some_and(|delivery| delivery == "0");
        Ok(first_round.filter(|(_, row)| is_silent(row)).map(|(place, _)| place).collect())
    }

    /// The run's job, prepared again from its own files, and the weights that it was for.
    pub(super) fn job_and_weights(&self, blobs: &[Vec<u8>]) -> Result<(Job, Weights)> {
        let summary: Summary = serde_json::from_slice(&self.read(blobs, RESULT)?)?;
        let mut settings =
            Settings::from_toml(&String::from_utf8(self.read(blobs, CONFIG)?)?, Path::new(""))?;
        settings.set("device", "")?;
        let mut held = Vec::new();
        for (_, name) in settings.to_config()?.files_mut() {
            held.push(Input { bytes: self.read(blobs, name)?, name: name.clone() });
        }
        let mut job = Job::prepare_with(&settings, held)?;
        let (name, result) = summary.results().next().context("no result")?;
        let weights = weights_file::from_csv(
            &self.read(blobs, &contents::weights_file(name))?,
            Some(&job.graph),
        )?;
        if let Some(selection) = job.plan.leader_selection() {
            let names = NodeNames::of(&job.graph);
            let added = result
                .added_leaders
                .iter()
                .map(|name| names.index_of(name))
                .collect::<Result<Vec<_>>>()?;
            job.setting = Setting::InTime(
                System { ground: selection.ground_with(&added), ..job.system()?.clone() }.into(),
            );
        } else if summary.selection.is_some() {
            job.graph = job.graph.with_links_of(weights.graph());
            job.setting = Setting::InTime(System::papers(&job.graph, job.model)?.into());
            let weights = job.graph.clone().into();
            return Ok((job, weights));
        }
        Ok((job, weights))
    }

    /// One of the run's files.
    pub(super) fn read(&self, blobs: &[Vec<u8>], name: &str) -> Result<Vec<u8>> {
        match self {
            Self::Memory { files, .. } => Ok(file(files, blobs, name)?.to_vec()),
            Self::Folder => Ok(std::fs::read(path_of(blobs.concat()).join(name))?),
        }
    }

    /// The result's weights as a file, with the keywords under which they were evaluated. Its losses
    /// are among them only if it `keeps_links`.
    pub(super) fn weights(&self, blobs: Vec<Vec<u8>>, keeps_links: bool) -> Result<Message> {
        let summary: Summary = serde_json::from_slice(&self.read(&blobs, RESULT)?)?;
        let config = String::from_utf8(self.read(&blobs, CONFIG)?)?;
        let keys = Settings::from_toml(&config, Path::new(""))?.to_config()?.dynamics;
        let (name, result) = summary.results().next().context("no result")?;
        let mut keywords = json!({
            "alpha": summary.dynamics.alpha,
            "time": keys.time,
            "rounds": keys.rounds,
            "protocol": summary.dynamics.rounds.map(|_| result.protocol),
            "quantities": keys.quantities,
            "range": keys.range,
            "link_noise": keys.link_noise.as_ref().and_then(NumberOrFile::number),
            "loss_model": keys.loss_model,
            "delay": keys.delay,
        });
        let mut weights = self.read(&blobs, &contents::weights_file(name))?;
        if keeps_links {
            keywords["loss"] = json!(keys.loss);
            let burstiness = summary.dynamics.links.map(|links| links.burstiness);
            keywords["burstiness"] = json!(burstiness.filter(|&burstiness| burstiness > 0.0));
            if let Ok(with_deliveries) = self.read(&blobs, &contents::links_file(name)) {
                weights = with_deliveries;
                keywords["delivery_column"] = json!("delivery");
            }
        }
        // The noise of the nodes and of their starts, by the nodes' names.
        let (job, _) = self.job_and_weights(&blobs)?;
        let node_noise = match &job.setting {
            Setting::InTime(system) => &system.noise.at_nodes,
            Setting::InRounds(_) => &job.links.node_noise,
        };
        let mut head =
            json!({ "keywords": keywords, "names": job.graph.names(), "node_noise": node_noise });
        head["leaders"] = json!(LeaderSummary::all_of(job.ground(), &job.graph));
        if let Some(by_direction) = job.system().ok().and_then(|it| it.noise.by_direction.as_ref())
        {
            head["link_noise"] = json!(Vec::from_iter(job.graph.arcs().zip(by_direction)));
        }
        if let Some(system) = job.system().ok().filter(|_| keys.initial_covariance.is_some()) {
            head["initial_covariance"] = json!(system.starts.covariance(job.graph.node_count())?);
        }
        Ok(Message { head, blobs: vec![weights] })
    }

    /// Writes a run folder, and returns where.
    pub(super) fn save(
        &self,
        mut blobs: Vec<Vec<u8>>,
        destination: &Destination,
    ) -> Result<PathBuf> {
        let folder = match self {
            Self::Memory { files, reserved } => {
                let folder = Folder::create(destination, reserved)?;
                files.iter().zip(&blobs).try_for_each(|(name, bytes)| folder.write(name, bytes))?;
                launch::conclude(&folder, &record::read_summary(folder.path())?)?;
                folder
            }
            Self::Folder => {
                record::copy_run(&path_of(blobs.pop().unwrap_or_default()), destination)?
            }
        };
        Ok(folder.path().to_owned())
    }
}
