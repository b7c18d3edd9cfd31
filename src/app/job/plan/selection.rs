//! The stages of a choice of links: the network before, the strongest links, exact greedy, and the search.
//! A choice of leaders has the largest degrees in the place of the strongest links.

use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::{Plan, ProblemSummary, objective};
use crate::app::config::keys::SelectionKeys;
use crate::app::config::{self, Amount, Kind, NumberOrFile, word};
use crate::app::job::inputs::Inputs;
use crate::app::job::{Context, Recipe, Role, Stage};
use crate::base::error::refuse;
use crate::base::wording::counted;
use crate::design::select::{LeaderSelection, Search, Selection};
use crate::files::formats::{Network, ReadOptions, g2o};
use crate::model::system::{Form, Leader};
use crate::network::graph::Graph;

pub(super) fn plan(job: Context, inputs: &mut Inputs, notices: &mut Vec<String>) -> Result<Plan> {
    let search = Search {
        exchanges: job.config.selection.exchanges,
        time_limit: job.time_limit(),
        seed: job.seed,
        ..Search::new(objective(job))
    };
    search.check(job.model)?;
    if let Some(amount) = &job.config.selection.add_leaders {
        return for_leaders(job, amount, search);
    }
    if job.setting.system()?.form() != Form::Papers {
        refuse!(
            "links are chosen under the paper's model, without leaders, link noise, node noise, a covariance, a \
         delay, directions or pieces; give those to `optimize` with the chosen network"
        );
    }
    let selection = Arc::new(selection(job, inputs, notices)?);
    let unused = job.graph.weights().iter().filter(|&&weight| weight == 0.0).count();
    if unused > 0 {
        notices.push(format!("took {} of weight 0 for absent", counted(unused, "link")));
    }

    let given =
        |name, role, graph: Graph| Stage::new(name, role, Recipe::Given(graph.into()), None);
    let mut stages = vec![given("original", Role::Original, job.graph.clone())];
    stages.extend(selection.strongest().map(|graph| given("strongest", Role::Strongest, graph)));
    if selection.affords_greedy(search.objective) {
        stages.push(Stage::new(
            "greedy",
            Role::Greedy,
            Recipe::Greedy(selection.clone(), search.clone()),
            None,
        ));
    }
    stages.push(Stage::new("optimized", Role::Optimized, Recipe::Search(selection, search), None));
    let goal = ProblemSummary::new(Kind::Links, objective(job), config::Method::Search);
    Ok(Plan { stages, goal: Some(goal), ..Plan::default() })
}

fn for_leaders(job: Context, amount: &Amount, search: Search) -> Result<Plan> {
    let (system, keys) = (job.setting.system()?, &job.config.selection);
    if *keys
        != (SelectionKeys {
            add_leaders: keys.add_leaders.clone(),
            exchanges: keys.exchanges,
            ..Default::default()
        })
    {
        refuse!(
            "leaders and links are chosen apart; give --add-leaders without the flags for links"
        );
    }
    if !system.form().has_closed_forms() {
        refuse!(
            "leaders are chosen under the paper's model, without link noise, node noise, a covariance, a \
             delay, directions or pieces; give those to `optimize` with --leaders chosen.csv"
        );
    }
    let given = system.ground.iter().flat_map(|ground| ground.leaders());
    let given = Vec::from_iter(given.map(|(node, gain)| Leader::with_gain(node, gain)));
    let count = amount.of(job.graph.node_count() - given.len());
    let gain = job.config.dynamics.leader_gain.as_ref().and_then(NumberOrFile::number);
    let selection = Arc::new(LeaderSelection::new(job.graph, &given, count, gain)?);

    let mut roles = vec![Role::LargestDegrees, Role::Optimized];
    if selection.has_exact_greedy(job.model, &search)? {
        roles.insert(1, Role::Greedy);
    }
    let original =
        Stage::new("original", Role::Original, Recipe::Given(job.graph.clone().into()), None);
    let stage = |role| {
        Stage::new(word(role), role, Recipe::Leaders(selection.clone(), search.clone()), None)
    };
    Ok(Plan {
        stages: [original].into_iter().chain(roles.into_iter().map(stage)).collect(),
        goal: Some(ProblemSummary::new(Kind::Leaders, objective(job), config::Method::Search)),
        // A network without leaders has another target, so gains are measured from the rule of thumb.
        reference: usize::from(given.is_empty()),
        ..Plan::default()
    })
}

fn selection(job: Context, inputs: &mut Inputs, notices: &mut Vec<String>) -> Result<Selection> {
    let keys = &job.config.selection;
    let (selection, amount) = match (&keys.add, &keys.keep) {
        (Some(_), None) if keys.fixed.is_some() => {
            refuse!("with --add the whole network is fixed; leave --fixed out, or use --keep")
        }
        (None, Some(_)) if keys.candidates.is_some() || keys.candidate_weight.is_some() => refuse!(
            "with --keep the candidates are the network's own links; leave --candidates and \
             --candidate-weight out, or use --add"
        ),
        (Some(amount), None) => (to_add(job, inputs, notices)?, amount),
        (None, Some(amount)) => (to_keep(job, inputs, notices)?, amount),
        _ => refuse!(
            "say how many links to choose, with either --add K or --keep K, or how many leaders with --add-leaders K"
        ),
    };
    let count = amount.of(selection.candidate_count());
    selection.choosing(count)
}

fn to_add(job: Context, inputs: &mut Inputs, notices: &mut Vec<String>) -> Result<Selection> {
    let keys = &job.config.selection;
    let Some(path) = &keys.candidates else {
        return Selection::among_absent_pairs(job.graph, keys.candidate_weight);
    };
    let Network { graph, reading, .. } = read_links(job, path, inputs, notices)?;
    let usual = reading.weight_column.is_none().then(|| Selection::usual_weight(job.graph));
    let candidates = (0..graph.edge_count()).map(|edge| {
        let [source, target] = graph.end_names(edge);
        (source, target, keys.candidate_weight.or(usual).unwrap_or(graph.weights()[edge]))
    });
    Selection::among(job.graph, candidates).with_context(|| path.clone())
}

fn to_keep(job: Context, inputs: &mut Inputs, notices: &mut Vec<String>) -> Result<Selection> {
    fn pairs(graph: &Graph) -> Vec<[&str; 2]> {
        (0..graph.edge_count()).map(|edge| graph.end_names(edge)).collect()
    }
    let mut fixed = Vec::new();
    if job.reading.format.as_deref() == Some(g2o::NAME) {
        let (odometry, notice) = g2o::odometry(job.graph);
        fixed.extend(odometry.into_iter().map(|edge| job.graph.end_names(edge)));
        notices.extend(notice.filter(|_| job.config.selection.fixed.is_none()));
    }
    let Some(path) = &job.config.selection.fixed else {
        return Selection::among_own(job.graph, &fixed);
    };
    let listed = read_links(job, path, inputs, notices)?.graph;
    fixed.extend(pairs(&listed));
    Selection::among_own(job.graph, &fixed).with_context(|| path.clone())
}

/// The links in a further file. The flags for the network's weights hold for it too, where they can.
fn read_links(
    job: Context,
    path: &str,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Network> {
    let (source, keys) = (inputs.open(path)?, &job.config.graph);
    let plain = ReadOptions {
        may_fall_apart: true,
        unweighted: keys.unweighted == Some(true),
        ..ReadOptions::default()
    };
    let like_network = ReadOptions {
        weight_column: keys.weight_column.clone(),
        reciprocal: keys.reciprocal == Some(true),
        ends: keys.ends.clone(),
        ..plain.clone()
    };
    // Two or three links can look like a square matrix, but that would need a row for each node.
    let is_sound = |network: &Network| {
        network.reading.format.as_deref() != Some("matrix")
            || network.graph.node_count() == job.graph.node_count()
    };
    let as_list =
        |options: &ReadOptions| ReadOptions { format: Some("edge-list".into()), ..options.clone() };
    let read = |options: ReadOptions| Network::of(&source, &options);
    let network = match read(like_network.clone()).or_else(|_| read(plain.clone())) {
        Ok(network) if is_sound(&network) => network,
        Ok(_) => read(as_list(&like_network)).or_else(|_| read(as_list(&plain)))?,
        Err(error) => {
            read(as_list(&plain)).ok().filter(|list| list.graph.edge_count() <= 3).ok_or(error)?
        }
    };
    notices.extend(network.notices().iter().map(|notice| format!("{}: {notice}", source.name())));
    inputs.keep(source);
    Ok(network)
}
