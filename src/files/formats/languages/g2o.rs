//! Pose graphs, in the rows of g2o or of TORO. A robot's poses are the nodes, and its measurements
//! of one pose from another are the edges.
//!
//! An edge's weight is the information, or inverse variance, of its measured rotation.

use anyhow::Result;
use foldhash::HashMap;
use indexmap::IndexMap;

use crate::base::error::refuse;
use crate::base::text::{at_line, is_integer};
use crate::base::wording::{brief, quoted};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::{Ends, Point};

pub(crate) const NAME: &str = "g2o";
pub(crate) const FORMAT: Format =
    Format { name: NAME, flags: &[], reader: Reader::Text(is_it, read) };

const POSES: [&str; 6] =
    ["VERTEX_SE2", "VERTEX_SE3:QUAT", "VERTEX_SE3", "VERTEX2", "VERTEX3", "VERTEX"];

/// A kind of row that links two poses.
struct Measurement {
    tag: &'static str,
    /// How many numbers follow the two ids.
    numbers: usize,
    /// The weight from those; `None` where writers do not agree on what they mean.
    weight: Option<fn(&[f64]) -> f64>,
}

const MEASUREMENTS: [Measurement; 6] = [
    // x, y, θ, and the upper triangle of the information matrix.
    Measurement { tag: "EDGE_SE2", numbers: 9, weight: Some(|numbers| numbers[8]) },
    Measurement {
        tag: "EDGE_SE3:QUAT",
        numbers: 28,
        weight: Some(|numbers| in_space(&numbers[22..])),
    },
    // TORO's order is xx, xy, yy, θθ, xθ, yθ.
    Measurement { tag: "EDGE2", numbers: 9, weight: Some(|numbers| numbers[6]) },
    Measurement { tag: "EDGE", numbers: 9, weight: Some(|numbers| numbers[6]) },
    Measurement { tag: "EDGE3", numbers: 6, weight: None },
    Measurement { tag: "EDGE_SE3", numbers: 6, weight: None },
];

/// 3 / (2 tr Ω⁻¹), from the upper triangle of the rotation's information matrix Ω.
fn in_space(triangle: &[f64]) -> f64 {
    let [xx, xy, xz, yy, yz, zz] = std::array::from_fn(|place| triangle[place]);
    let minors = [yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy];
    let determinant = xx * minors[0] - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
    if determinant == 0.0 { 0.0 } else { 1.5 * determinant / minors.iter().sum::<f64>() }
}

fn measurement_of(tag: &str) -> Option<&'static Measurement> {
    MEASUREMENTS.iter().find(|known| known.tag == tag)
}

/// The ids of the two poses that `line` links, if it links any.
pub(crate) fn ends_of(line: &str) -> Option<[&str; 2]> {
    let mut fields = line.split_whitespace();
    measurement_of(fields.next()?)?;
    Some([fields.next()?, fields.next()?])
}

/// Whether an edge between these poses is odometry: the robot's own measure of one step.
pub(crate) fn is_odometry(ids: [&str; 2]) -> bool {
    matches!(ids.map(str::parse::<i128>), [Ok(first), Ok(second)] if first.abs_diff(second) == 1)
}

fn is_it(text: &Text) -> bool {
    text.content().take(50).any(|line| {
        let fields = Vec::from_iter(line.split_whitespace());
        let is_row = POSES.contains(&fields[0]) || measurement_of(fields[0]).is_some();
        is_row && fields.len() >= 5 && is_integer(fields[1])
    })
}

fn numbers_of(tag: &str, fields: &[&str], count: usize) -> Result<Vec<f64>> {
    if fields.len() < count {
        refuse!(
            "this {tag} row has {} numbers after its ids, and needs {count}; complete or remove it",
            fields.len()
        );
    }
    let number = |field: &&str| match field.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => refuse!("{} is no finite number; mend or remove this {tag} row", quoted(field)),
    };
    fields[..count].iter().map(number).collect()
}

#[derive(Default)]
struct PoseGraph {
    /// Measurements of one pair add up. `None` stands for no weight.
    weights: IndexMap<Ends, Option<f64>>,
    measurements: usize,
    places: HashMap<u32, Point>,
    /// In the plane: the x, y and θ of each step of the odometry, with its poses.
    steps: Vec<(Ends, [f64; 3])>,
}

impl PoseGraph {
    fn add_row(
        &mut self,
        fields: &[&str],
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<()> {
        match (fields, measurement_of(fields[0])) {
            ([tag, id, rest @ ..], _) if POSES.contains(tag) => {
                let place = numbers_of(tag, rest, 2)?;
                self.places.insert(builder.node(id)?, [place[0], place[1]]);
            }
            ([tag, first, second, rest @ ..], Some(kind)) => {
                let ends = [builder.node(first)?, builder.node(second)?];
                let rule = kind.weight.filter(|_| !options.ignores_weights());
                let numbers = numbers_of(tag, rest, if rule.is_some() { kind.numbers } else { 3 })?;
                let weight = rule.map(|rule| rule(&numbers));
                if let Some(weight) = weight.filter(|&weight| weight < 0.0) {
                    refuse!(
                        "the information of this rotation is {}, and cannot be negative; mend it, or use --unweighted",
                        brief(weight)
                    );
                }
                let pair = if self.weights.contains_key(&[ends[1], ends[0]]) {
                    [ends[1], ends[0]]
                } else {
                    ends
                };
                let sum = self.weights.entry(pair).or_default();
                *sum = weight.map(|weight| weight + sum.unwrap_or(0.0)).or(*sum);
                self.measurements += 1;
                if kind.numbers == 9 && is_odometry([first, second]) {
                    self.steps.push((ends, [numbers[0], numbers[1], numbers[2]]));
                }
            }
            ([tag, ..], known) if known.is_some() || POSES.contains(tag) => {
                refuse!("this {tag} row lacks its ids; complete or remove it")
            }
            // It only says which pose is the origin.
            (["FIX", ..], _) => {}
            _ => builder.pass_over(&format!("{} rows", quoted(fields[0]))),
        }
        Ok(())
    }

    /// The poses' own places, or else those that the odometry leads to, if either reaches all.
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
    for (number, line) in (1..).zip(text.lines()) {
        let fields = Vec::from_iter(line.split('#').next().unwrap_or_default().split_whitespace());
        if fields.first().is_some_and(|tag| !tag.starts_with('%')) {
            at_line(number, graph.add_row(&fields, options, builder))?;
        }
    }
    for (&ends, &weight) in &graph.weights {
        builder.link(ends, weight)?;
    }
    builder.positions = graph.positions(builder.node_count());
    if graph.weights.values().any(Option::is_some) {
        builder.reading.weight_column = Some("the rotations' information".into());
        let repeats = graph.measurements - graph.weights.len();
        if repeats > 0 {
            builder.notice(format!(
                "added up the measurements of the same two poses ({repeats} further ones in all)"
            ));
        }
    } else if !options.ignores_weights() {
        builder.notice("gave every edge the weight 1: the information of rotations in Euler angles is not read");
    }
    Ok(())
}
