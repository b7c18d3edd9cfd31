//! The question: which links are fixed, which are candidates, and how many of those to choose.

use anyhow::Result;
use foldhash::HashSet;

pub(crate) use super::pool::unordered;
use super::pool::{Link, Pool};
use crate::base::error::refuse;
use crate::base::wording::{brief, counted, quoted};
use crate::network::graph::{Ends, Graph};

/// Up to so many nodes, all absent pairs are listed.
const LISTING_LIMIT: usize = 400;
/// On a larger network, each link that is added among all pairs takes several solves.
const MOST_UNLISTED: usize = 10_000;

/// Links that are fixed, and candidates of which so many are to be chosen. No weight changes.
#[derive(Clone, Debug)]
pub struct Selection {
    /// It has all the nodes, and may fall apart.
    pub(super) fixed: Graph,
    pub(super) candidates: Candidates,
    pub(super) count: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Candidates {
    Listed(Vec<Link>),
    /// Every pair of nodes that has no link, at this weight.
    AbsentPairs(f64),
}

/// The links of `graph` that are in use. One of weight 0 counts as absent.
pub(super) fn used_links(graph: &Graph) -> Result<Vec<Link>> {
    if let Some(edge) = graph.weights().iter().position(|&weight| weight < 0.0) {
        let [source, target] = graph.end_names(edge).map(quoted);
        refuse!(
            "the link between {source} and {target} has the weight {}, and a choice is made only among \
             weights ≥ 0; mend it, or use --unweighted",
            brief(graph.weights()[edge])
        );
    }
    Ok(graph.links().filter(|&(_, weight)| weight > 0.0).collect())
}

/// The links that are given by the names of their nodes. `kind` is what a message calls one.
fn named_ends<N: AsRef<str>>(graph: &Graph, pairs: &[[N; 2]], kind: &str) -> Result<Vec<Ends>> {
    let places = graph.places();
    let place_of = |name: &N| match places.get(name.as_ref()) {
        Some(&place) => Ok(place),
        None => refuse!(
            "a {kind} names the node {}, which the network does not have; mend the name, or remove that link",
            quoted(name.as_ref())
        ),
    };
    pairs.iter().map(|[source, target]| Ok([place_of(source)?, place_of(target)?])).collect()
}

impl Selection {
    /// Adds `count` links to `graph`, between any nodes that have none. Each gets this `weight`, or
    /// else the mean of the graph's own.
    ///
    /// # Errors
    /// If a weight is negative, or there are not so many absent pairs.
    pub fn adding(graph: &Graph, count: usize, weight: Option<f64>) -> Result<Self> {
        Self::among_absent_pairs(graph, weight)?.choosing(count)
    }

    /// Adds `count` of the `candidates` to `graph`. Each is `(node, node, weight)`.
    ///
    /// # Errors
    /// If a candidate is a link already, names an unknown node, is given twice or has no weight
    /// above 0, or if there are too few.
    pub fn adding_from<N: AsRef<str>>(
        graph: &Graph,
        candidates: impl IntoIterator<Item = (N, N, f64)>,
        count: usize,
    ) -> Result<Self> {
        Self::among(graph, candidates)?.choosing(count)
    }

    /// Keeps the `fixed` links of `graph`, and `count` of its others.
    ///
    /// # Errors
    /// If a weight is negative, a fixed link is not in the graph, or `count` is more than there are
    /// or too few to connect the network.
    pub fn keeping<N: AsRef<str>>(graph: &Graph, fixed: &[[N; 2]], count: usize) -> Result<Self> {
        Self::among_own(graph, fixed)?.choosing(count)
    }

    pub(crate) fn usual_weight(graph: &Graph) -> f64 {
        let used = graph.weights().iter().filter(|&&weight| weight > 0.0);
        used.clone().sum::<f64>() / used.count() as f64
    }

    pub(crate) fn among_absent_pairs(graph: &Graph, weight: Option<f64>) -> Result<Self> {
        let fixed = graph.with_links(used_links(graph)?);
        let weight = weight.unwrap_or_else(|| Self::usual_weight(graph));
        if !(weight > 0.0 && weight <= 1e100) {
            refuse!(
                "the candidates' weight is {}; give one above 0 with --candidate-weight",
                brief(weight)
            );
        }
        Ok(Self { fixed, candidates: Candidates::AbsentPairs(weight), count: 0 })
    }

    pub(crate) fn among<N: AsRef<str>>(
        graph: &Graph,
        candidates: impl IntoIterator<Item = (N, N, f64)>,
    ) -> Result<Self> {
        let fixed = graph.with_links(used_links(graph)?);
        let (pairs, weights): (Vec<_>, Vec<_>) =
            candidates.into_iter().map(|(u, v, w)| ([u, v], w)).unzip();
        let ends = named_ends(graph, &pairs, "candidate")?;
        let existing: HashSet<Ends> = fixed.ends().iter().copied().map(unordered).collect();
        let mut seen = HashSet::default();
        for ((pair, &ends), &weight) in pairs.iter().zip(&ends).zip(&weights) {
            let fault = match unordered(ends) {
                [u, v] if u == v => "is a loop; remove it".into(),
                ends if existing.contains(&ends) => {
                    "is a link of the network already; remove it".into()
                }
                ends if !seen.insert(ends) => "is given twice; remove one".into(),
                _ if !(weight > 0.0 && weight <= 1e100) => {
                    format!("has the weight {}; give one above 0", brief(weight))
                }
                _ => continue,
            };
            refuse!(
                "the candidate between {} and {} {fault}",
                quoted(pair[0].as_ref()),
                quoted(pair[1].as_ref())
            );
        }
        Ok(Self {
            fixed,
            candidates: Candidates::Listed(ends.into_iter().zip(weights).collect()),
            count: 0,
        })
    }

    pub(crate) fn among_own<N: AsRef<str>>(graph: &Graph, fixed: &[[N; 2]]) -> Result<Self> {
        let existing: HashSet<Ends> = graph.ends().iter().copied().map(unordered).collect();
        let ends = named_ends(graph, fixed, "fixed link")?;
        if let Some(place) = ends.iter().position(|&ends| !existing.contains(&unordered(ends))) {
            let [source, target] = [0, 1].map(|side| quoted(fixed[place][side].as_ref()));
            refuse!(
                "the fixed link between {source} and {target} is not in the network; add it there, or remove it"
            );
        }
        let kept: HashSet<Ends> = ends.into_iter().map(unordered).collect();
        let (fixed, others): (Vec<_>, _) =
            used_links(graph)?.into_iter().partition(|&(ends, _)| kept.contains(&unordered(ends)));
        Ok(Self {
            fixed: graph.with_links(fixed),
            candidates: Candidates::Listed(others),
            count: 0,
        })
    }

    /// The same, with `count` links to choose.
    pub(crate) fn choosing(self, count: usize) -> Result<Self> {
        let candidates = self.candidate_count();
        if count > candidates {
            refuse!(
                "{} cannot be chosen among {}; ask for at most {candidates}",
                counted(count, "link"),
                counted(candidates, "candidate")
            );
        }
        if count > MOST_UNLISTED && !self.is_listed() {
            refuse!(
                "at most {MOST_UNLISTED} links are added among all pairs of so many nodes; ask for fewer, or give --candidates"
            );
        }
        let parts = Pool::parts_of(&self.fixed).1;
        if let Candidates::Listed(links) = &self.candidates
            && !self.fixed.with_links(self.fixed.links().chain(links.iter().copied())).conducts()
        {
            refuse!(
                "the network is not connected even with all candidates; add some between its parts, or use --largest-component"
            );
        }
        if count + 1 < parts {
            refuse!(
                "{} cannot connect the network, since without them it has {parts} parts; ask for at least {}",
                counted(count, "link"),
                parts - 1
            );
        }
        Ok(Self { count, ..self })
    }

    /// How many candidates there are.
    pub fn candidate_count(&self) -> usize {
        let nodes = self.fixed.node_count();
        match &self.candidates {
            Candidates::Listed(links) => links.len(),
            Candidates::AbsentPairs(_) => nodes * (nodes - 1) / 2 - self.fixed.edge_count(),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The most that the chosen links can weigh in all.
    pub(super) fn largest_added_weight(&self) -> f64 {
        match &self.candidates {
            Candidates::AbsentPairs(weight) => weight * self.count as f64,
            Candidates::Listed(links) => {
                let mut weights = Vec::from_iter(links.iter().map(|link| link.1));
                weights.sort_by(|a, b| b.total_cmp(a));
                weights[..self.count].iter().sum()
            }
        }
    }

    pub(crate) fn fixed(&self) -> &Graph {
        &self.fixed
    }

    /// The candidates that the user has listed.
    pub(crate) fn given_candidates(&self) -> Option<&[Link]> {
        if let Candidates::Listed(links) = &self.candidates { Some(links) } else { None }
    }

    /// Whether every candidate is tried.
    pub(crate) fn is_listed(&self) -> bool {
        self.given_candidates().is_some() || self.fixed.node_count() <= LISTING_LIMIT
    }

    /// All candidates; `None` if they are too many to list.
    pub(super) fn pool(&self) -> Option<Pool> {
        let links = match &self.candidates {
            Candidates::Listed(links) => links.clone(),
            Candidates::AbsentPairs(_) if !self.is_listed() => return None,
            &Candidates::AbsentPairs(weight) => {
                let existing: HashSet<Ends> =
                    self.fixed.ends().iter().copied().map(unordered).collect();
                let nodes = self.fixed.node_count() as u32;
                let pairs = (0..nodes).flat_map(|u| (u + 1..nodes).map(move |v| [u, v]));
                pairs.filter(|ends| !existing.contains(ends)).map(|ends| (ends, weight)).collect()
            }
        };
        Some(Pool::new(&self.fixed, links, self.count))
    }

    /// The network with the candidates of the largest weights that connect it. `None` among all
    /// absent pairs, whose weights are equal.
    pub(crate) fn strongest(&self) -> Option<Graph> {
        let pool = self.given_candidates().and_then(|_| self.pool())?;
        Some(pool.network(&pool.first_of(&pool.by_weight())))
    }
}
