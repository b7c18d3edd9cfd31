//! The rows of a pose graph. Each begins with a tag, which says what its numbers are.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::wording::quoted;

const POSES: [&str; 9] = [
    "VERTEX_SE2",
    "VERTEX_SE3:QUAT",
    "VERTEX_SE3",
    "VERTEX_SE3:EXPMAP",
    "VERTEX_SIM3:EXPMAP",
    "VERTEX_SE3:EULER",
    "VERTEX2",
    "VERTEX3",
    "VERTEX",
];

/// How the information matrix follows the measured pose.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Information {
    /// The upper triangle of a 3×3 matrix, row by row.
    InPlane,
    /// The same six numbers, in TORO's order xx, xy, yy, θθ, xθ, yθ. Some writers keep g2o's order.
    InPlaneByToro,
    /// The upper triangle of a 6×6 matrix, with the rotation last.
    InSpace,
    /// Writers do not agree on what the numbers mean.
    Unread,
}

/// A kind of row that links two poses.
pub(super) struct Measurement {
    tag: &'static str,
    /// How many numbers give the measured pose.
    pub pose: usize,
    pub information: Information,
}

const fn measurement(tag: &'static str, pose: usize, information: Information) -> Measurement {
    Measurement { tag, pose, information }
}

const MEASUREMENTS: [Measurement; 10] = [
    measurement("EDGE_SE2", 3, Information::InPlane),
    measurement("EDGE_SE3:QUAT", 7, Information::InSpace),
    measurement("EDGE2", 3, Information::InPlaneByToro),
    measurement("EDGE", 3, Information::InPlaneByToro),
    measurement("ODOMETRY", 3, Information::Unread),
    measurement("EDGE3", 6, Information::Unread),
    measurement("EDGE_SE3", 6, Information::Unread),
    measurement("EDGE_SE3:EULER", 6, Information::Unread),
    measurement("EDGE_SE3:EXPMAP", 6, Information::Unread),
    measurement("EDGE_SIM3:EXPMAP", 6, Information::Unread),
];

impl Information {
    /// How many numbers are read.
    pub(super) fn len(self) -> usize {
        match self {
            Self::InPlane | Self::InPlaneByToro => 6,
            Self::InSpace => 21,
            Self::Unread => 0,
        }
    }
}

/// `tag` without a program's prefix, as in g2o's `TUTORIAL_EDGE_SE2`.
pub(super) fn bare(tag: &str) -> &str {
    ["_VERTEX", "_EDGE", "_PARAMS"]
        .iter()
        .find_map(|word| Some(&tag[tag.find(word)? + 1..]))
        .unwrap_or(tag)
}

pub(super) fn is_pose(tag: &str) -> bool {
    POSES.contains(&bare(tag))
}

pub(super) fn measurement_of(tag: &str) -> Option<&'static Measurement> {
    MEASUREMENTS.iter().find(|known| known.tag == bare(tag))
}

/// The fields of `line` before any comment.
pub(crate) fn fields_of(line: &str) -> Vec<&str> {
    let fields = Vec::from_iter(line.split('#').next().unwrap_or_default().split_whitespace());
    if fields.first().is_some_and(|tag| tag.starts_with('%')) { Vec::new() } else { fields }
}

/// The ids of the two poses that `line` links, if it links any.
pub(crate) fn ends_of(line: &str) -> Option<[&str; 2]> {
    let mut fields = line.split_whitespace();
    measurement_of(fields.next()?)?;
    Some([fields.next()?, fields.next()?])
}

/// The id that `line` declares, and whether that is a pose. Otherwise it is a landmark or the like.
pub(crate) fn vertex_of(line: &str) -> Option<(&str, bool)> {
    let mut fields = line.split_whitespace();
    let tag = fields.next().filter(|tag| is_pose(tag) || bare(tag).starts_with("VERTEX"))?;
    Some((fields.next()?, is_pose(tag)))
}

/// The first `count` of these `fields`. A program that ran in another locale writes decimal commas.
pub(super) fn numbers_of(tag: &str, fields: &[&str], count: usize) -> Result<Vec<f64>> {
    if fields.len() < count {
        refuse!(
            "this {tag} row has {} numbers after its ids, and needs {count}; complete or remove it, or use --unweighted",
            fields.len()
        );
    }
    let number = |field: &&str| match field.replacen(',', ".", 1).parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => refuse!("{} is no finite number; mend or remove this {tag} row", quoted(field)),
    };
    fields[..count].iter().map(number).collect()
}

/// The diagonal's cofactors and the determinant of the 3×3 matrix with this upper `triangle`.
fn minors(triangle: &[f64]) -> ([f64; 3], f64) {
    let [xx, xy, xz, yy, yz, zz] = std::array::from_fn(|place| triangle[place]);
    let minors = [yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy];
    (minors, xx * minors[0] - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz))
}

pub(super) fn is_positive_definite(triangle: &[f64]) -> bool {
    let (minors, determinant) = minors(triangle);
    triangle[0] > 0.0 && minors[2] > 0.0 && determinant > 0.0
}

/// TORO's six numbers as an upper triangle.
pub(super) fn from_toro(numbers: &[f64]) -> [f64; 6] {
    [0, 1, 4, 2, 5, 3].map(|place| numbers[place])
}

/// 3 / (2 tr Ω⁻¹), from the upper triangle of the rotation's information matrix Ω.
pub(super) fn in_space(triangle: &[f64]) -> f64 {
    let (minors, determinant) = minors(triangle);
    if determinant == 0.0 { 0.0 } else { 1.5 * determinant / minors.iter().sum::<f64>() }
}
