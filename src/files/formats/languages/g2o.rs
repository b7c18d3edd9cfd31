//! Pose graphs, in the rows of g2o, TORO or iSAM. A robot's poses are the nodes, and its measurements
//! of one pose from another are the edges.
//!
//! An edge's weight is the information, or inverse variance, of its measured rotation.

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::g2o_rows::{
    Information, bare, from_toro, in_space, is_pose, is_positive_definite, measurement_of,
    numbers_of,
};
pub(crate) use super::g2o_rows::{ends_of, fields_of, vertex_of};
use crate::base::error::refuse;
use crate::base::text::{at_line, is_integer, is_number};
use crate::base::wording::{brief, counted, listed, quoted};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::{Ends, Graph, Point};

pub(crate) const NAME: &str = "g2o";

pub(crate) const FORMAT: Format =
    Format { name: NAME, flags: &[], reader: Reader::Text(is_it, read) };

/// The edges that join a pose to the next one, whatever their ids: the robots' own measures of their
/// steps. It gives a notice too if those are not one chain for each robot.
pub(crate) fn odometry(graph: &Graph) -> (Vec<usize>, Option<String>) {
    // GTSAM keeps a robot's letter in the top byte of its ids.
    let id = |node: usize| graph.names()[node].parse::<i128>().ok();
    let mut order = Vec::from_iter(0..graph.node_count());
    order.sort_by_key(|&node| id(node));
    let robot = |node: usize| id(node).map(|id| id >> 56);
    let steps: HashSet<_> = order
        .windows(2)
        .filter(|pair| robot(pair[0]).is_some() && robot(pair[0]) == robot(pair[1]))
        .map(|pair| (pair[0], pair[1]))
        .collect();

    let is_step = |(_, (u, v, _)): &(usize, (usize, usize, f64))| {
        steps.contains(&(*u, *v)) || steps.contains(&(*v, *u))
    };
    let edges = Vec::from_iter(graph.edges().enumerate().filter(is_step).map(|(edge, _)| edge));
    let notice = (edges.len() < steps.len() || steps.is_empty()).then(|| {
        format!(
            "the odometry, which joins each pose to the next, falls into {}. If these are not so many robots, \
             some of it may be dropped; name the links that must stay with --fixed",
            counted(graph.node_count() - edges.len(), "chain")
        )
    });
    (edges, notice)
}

fn is_it(text: &Text) -> bool {
    let rows =
        Vec::from_iter(text.content().take(50).map(fields_of).filter(|fields| !fields.is_empty()));
    let has_id = |fields: &Vec<&str>| fields.len() >= 5 && is_integer(fields[1]);
    let is_known = |tag: &str| {
        ["VERTEX_", "EDGE_"].iter().any(|word| bare(tag).starts_with(word))
            || is_pose(tag)
            || measurement_of(tag).is_some()
    };

    // Rows of another program: a few tags in capitals, each before two ids and a whole measurement.
    let is_tag = |tag: &str| {
        tag.len() > 3
            && tag.starts_with(|c: char| c.is_ascii_uppercase())
            && !tag.contains(char::is_lowercase)
    };
    let is_measurement = |fields: &Vec<&str>| {
        fields.len() >= 9
            && is_integer(fields[1])
            && is_integer(fields[2])
            && fields[3..].iter().all(|it| is_number(it))
    };
    let tags: HashSet<&str> = rows.iter().map(|fields| fields[0]).collect();
    let is_strange = tags.len() <= 3
        && rows.len() > tags.len()
        && tags.iter().all(|tag| is_tag(tag))
        && rows.iter().any(is_measurement);

    is_strange || rows.iter().any(|fields| has_id(fields) && is_known(fields[0]))
}

/// One measurement.
struct Link {
    line: usize,
    ends: Ends,
    information: Information,
    /// Those of its information matrix; empty if it has none, or none is read.
    numbers: Vec<f64>,
}

#[derive(Default)]
struct PoseGraph {
    links: Vec<Link>,
    places: HashMap<u32, Point>,
    /// In the plane: the x, y and θ of each measurement, with its poses.
    steps: Vec<(Ends, [f64; 3])>,
    unknown_tags: IndexSet<String>,
}

impl PoseGraph {
    fn add_row(
        &mut self,
        line: usize,
        fields: &[&str],
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<()> {
        match (fields, measurement_of(fields[0])) {
            ([tag, id, rest @ ..], _) if is_pose(tag) => {
                let place = numbers_of(tag, rest, 2)?;
                self.places.insert(builder.node(id)?, [place[0], place[1]]);
            }
            ([tag, first, second, rest @ ..], Some(kind)) => {
                let ends = [builder.node(first)?, builder.node(second)?];
                let information =
                    if options.ignores_weights() { Information::Unread } else { kind.information };
                let mut numbers = match information.len() {
                    0 => numbers_of(tag, rest, 3)?,
                    _ if rest.len() == kind.pose => numbers_of(tag, rest, kind.pose)?,
                    count => numbers_of(tag, rest, kind.pose + count)?,
                };
                if kind.pose == 3 {
                    self.steps.push((ends, [numbers[0], numbers[1], numbers[2]]));
                }
                let numbers = numbers.split_off(kind.pose.min(numbers.len()));
                self.links.push(Link { line, ends, information, numbers });
            }
            ([tag, ..], known) if known.is_some() || is_pose(tag) => {
                refuse!("this {tag} row lacks its ids; complete or remove it")
            }
            // It only says which pose is the origin.
            (["FIX", ..], _) => {}
            _ => {
                self.unknown_tags.insert(quoted(fields[0]));
                builder.pass_over(&format!("{} rows", quoted(fields[0])));
            }
        }
        Ok(())
    }

    /// Whether TORO's rows have g2o's order of the entries. Only the right order makes the matrices
    /// positive definite.
    fn has_g2o_order(&self) -> bool {
        let of_toro = || {
            self.links.iter().filter(|link| {
                link.information == Information::InPlaneByToro && !link.numbers.is_empty()
            })
        };
        let in_own_order =
            of_toro().filter(|link| is_positive_definite(&from_toro(&link.numbers))).count();
        of_toro().filter(|link| is_positive_definite(&link.numbers)).count() > in_own_order
    }

    /// For each pair of poses, the sum of its measurements' weights. `None` stands for no weight.
    fn weights(&self, builder: &mut Builder) -> Result<IndexMap<Ends, Option<f64>>> {
        let has_g2o_order = self.has_g2o_order();
        if has_g2o_order {
            builder.notice("read the information in g2o's order and not in TORO's, since only that makes it positive definite");
        }
        let has_information = self.links.iter().any(|link| !link.numbers.is_empty());
        let (mut weights, mut singular) = (IndexMap::<Ends, Option<f64>>::new(), 0);
        for Link { line, ends, information, numbers } in &self.links {
            let weight = match information {
                Information::Unread => None,
                _ if numbers.is_empty() && has_information => {
                    refuse!(
                        "line {line}: this row has no information matrix, and others do; complete it, or use --unweighted"
                    )
                }
                _ if numbers.is_empty() => None,
                Information::InPlaneByToro if !has_g2o_order => Some(numbers[3]),
                Information::InPlane | Information::InPlaneByToro => Some(numbers[5]),
                Information::InSpace => Some(in_space(&numbers[15..])),
            };
            if let Some(weight) = weight.filter(|&weight| weight < 0.0) {
                refuse!(
                    "line {line}: the information of this rotation is {}, and cannot be negative; mend it, or use --unweighted",
                    brief(weight)
                );
            }
            singular += usize::from(weight == Some(0.0));
            let pair =
                if weights.contains_key(&[ends[1], ends[0]]) { [ends[1], ends[0]] } else { *ends };
            let sum = weights.entry(pair).or_default();
            *sum = weight.map(|weight| weight + sum.unwrap_or(0.0)).or(*sum);
        }
        if singular > 0 {
            builder.notice(format!(
                "gave the weight 0 to {} whose information of the rotation is singular; an export keeps them, and --unweighted counts them",
                counted(singular, "measurement")
            ));
        }
        Ok(weights)
    }

    /// The poses' own places, or else those that the measurements lead to, if either reaches all.
    fn positions(&self, nodes: usize) -> Option<Vec<Point>> {
        if !self.places.is_empty() {
            return (0..nodes as u32).map(|node| self.places.get(&node).copied()).collect();
        }
        let mut poses = vec![None; nodes];
        poses[self.steps.first()?.0[0] as usize] = Some([0.0_f64; 3]);
        for &([from, to], [ahead, left, turn]) in &self.steps {
            if let Some([x, y, heading]) = poses[from as usize] {
                let (sine, cosine) = heading.sin_cos();
                let reached = [
                    x + cosine * ahead - sine * left,
                    y + sine * ahead + cosine * left,
                    heading + turn,
                ];
                poses[to as usize].get_or_insert(reached);
            }
        }
        poses.into_iter().map(|pose| pose.map(|[x, y, _]| [x, y])).collect()
    }
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let mut graph = PoseGraph::default();
    for (number, fields) in
        (1..).zip(text.lines().map(fields_of)).filter(|(_, fields)| !fields.is_empty())
    {
        at_line(number, graph.add_row(number, &fields, options, builder))?;
    }
    if graph.links.is_empty() && !graph.unknown_tags.is_empty() {
        refuse!(
            "no row links two poses, since the tags {} are not read; write the measurements as EDGE_SE2 or EDGE_SE3:QUAT, or \
             take two columns for the ends with --format edge-list --ends 2,3 --unweighted",
            listed(&graph.unknown_tags, 6)
        );
    }

    let weights = graph.weights(builder)?;
    for (&ends, &weight) in &weights {
        builder.link(ends, weight)?;
    }
    builder.positions = graph.positions(builder.node_count());
    if weights.values().any(Option::is_some) {
        builder.reading.weight_column = Some("the rotations' information".into());
        if let repeats @ 1.. = graph.links.len() - weights.len() {
            builder.notice(format!(
                "added up the measurements of the same two poses ({repeats} further ones in all)"
            ));
        }
    } else if !options.ignores_weights() {
        builder.notice("gave every edge the weight 1: these rows have no information of their rotations that all writers agree on");
    }
    Ok(())
}
