//! Graphs made from a recipe such as `cycle:10` or `ba:50,5`.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use rand::RngExt;
use rand_pcg::Pcg64;

use super::{Draft, EDGE_LIMIT, Ends, NODE_LIMIT, Point};
use crate::base::error::{bad_input, refuse};
use crate::base::random::{Purpose, Stream};
use crate::base::wording::{brief, quoted};

/// Each generator with its parameters.
pub(crate) const GENERATORS: [(&str, &str); 9] = [
    ("cycle", "NODES"),
    ("path", "NODES"),
    ("star", "NODES"),
    ("complete", "NODES"),
    ("grid", "ROWS,COLUMNS"),
    ("ba", "NODES,LINKS"),
    ("erdos-renyi", "NODES,PROBABILITY"),
    ("watts-strogatz", "NODES,NEIGHBOURS,PROBABILITY"),
    ("geometric", "NODES,RADIUS"),
];

/// The parameters of one recipe, as text.
struct Parameters<'a> {
    names: Vec<&'a str>,
    values: Vec<&'a str>,
}

impl Parameters<'_> {
    fn count(&self, index: usize, least: usize, most: usize) -> Result<u32> {
        let value = self.values[index].parse().ok().filter(|n| (least..=most).contains(n));
        let allowed = format!("a whole number from {least} to {most}");
        value.map(|n| n as u32).ok_or_else(|| self.outside(index, &allowed))
    }

    fn fraction(&self, index: usize, most: f64) -> Result<f64> {
        let value = self.values[index].parse().ok().filter(|x| (0.0..=most).contains(x));
        value.ok_or_else(|| self.outside(index, &format!("a number from 0 to {most}")))
    }

    fn outside(&self, index: usize, allowed: &str) -> anyhow::Error {
        bad_input!("{} is {}; it must be {allowed}", self.names[index], quoted(self.values[index]))
    }
}

/// Runs the generator `name`, whose parameters are described by `usage`.
pub(crate) fn draft(name: &str, usage: &str, values: &str, seed: u64) -> Result<Draft> {
    let parameters = Parameters {
        names: usage.split(',').collect(),
        values: values.split(',').map(str::trim).collect(),
    };
    if parameters.names.len() != parameters.values.len() {
        refuse!("write this generator as {name}:{usage}");
    }
    let least = match name {
        "grid" => 1,
        "cycle" | "watts-strogatz" => 3,
        _ => 2,
    };
    let n = parameters.count(0, least, NODE_LIMIT)?;
    let (nodes, pairs) = (n as usize, f64::from(n) * f64::from(n - 1) / 2.0);
    let random = &mut Stream::new(seed, Purpose::Graph).generator();
    let ring = || Some(circle(nodes, 1.0));
    let (ends, positions) = match name {
        "cycle" => ((0..n).map(|u| [u, (u + 1) % n]).collect(), ring()),
        "path" => ((1..n).map(|u| [u - 1, u]).collect(), None),
        "star" => ((1..n).map(|u| [0, u]).collect(), None),
        "complete" => {
            ensure_edge_count(pairs)?;
            ((0..n).flat_map(|u| (u + 1..n).map(move |v| [u, v])).collect(), ring())
        }
        "grid" => return Ok(grid(n, parameters.count(1, 1, NODE_LIMIT / nodes)?)),
        "ba" => {
            let links = parameters.count(1, 1, nodes - 1)?;
            ensure_edge_count(f64::from(links) * f64::from(n - links))?;
            (barabasi_albert(n, links, random), None)
        }
        "erdos-renyi" => {
            let probability = parameters.fraction(1, 1.0)?;
            ensure_edge_count(pairs * probability)?;
            (erdos_renyi(n, probability, random), None)
        }
        "watts-strogatz" => {
            let neighbours = parameters.count(1, 2, nodes - 1)?;
            if neighbours % 2 == 1 {
                return Err(parameters.outside(1, "even, half on each side"));
            }
            ensure_edge_count(f64::from(n) * f64::from(neighbours / 2))?;
            (watts_strogatz(n, neighbours / 2, parameters.fraction(2, 1.0)?, random), ring())
        }
        _ => {
            let radius = parameters.fraction(1, 2.0)?;
            ensure_edge_count(pairs * (PI * radius * radius).min(1.0))?;
            let points: Vec<_> = (0..n).map(|_| [random.random(), random.random(), 0.0]).collect();
            (within_radius(&points, radius)?, Some(points.iter().map(|p| [p[0], p[1]]).collect()))
        }
    };
    Ok(Draft::numbered(nodes, ends, positions))
}

fn ensure_edge_count(edges: f64) -> Result<()> {
    if edges > EDGE_LIMIT as f64 {
        refuse!(
            "that makes about {} edges, above the limit of {EDGE_LIMIT}; choose a sparser network",
            brief(edges.round())
        );
    }
    Ok(())
}

/// Points spaced evenly on a circle, clockwise from the top.
pub(super) fn circle(count: usize, radius: f64) -> Vec<Point> {
    let angles = (0..count).map(|index| TAU * index as f64 / count as f64);
    angles.map(|angle| [radius * angle.sin(), radius * angle.cos()]).collect()
}

fn grid(rows: u32, columns: u32) -> Draft {
    let nodes = rows * columns;
    let across = (1..nodes).filter(|u| u % columns != 0).map(|u| [u - 1, u]);
    let down = (columns..nodes).map(|u| [u - columns, u]);
    let place = |u| [f64::from(u % columns), -f64::from(u / columns)];
    let positions = (0..nodes).map(place).collect();
    Draft::numbered(nodes as usize, across.chain(down).collect(), Some(positions))
}

/// Starts from a star, so that there are `links · (nodes − links)` edges, as in the paper.
fn barabasi_albert(nodes: u32, links: u32, random: &mut Pcg64) -> Vec<Ends> {
    let mut ends: Vec<Ends> = (1..=links).map(|leaf| [0, leaf]).collect();
    for newcomer in links + 1..nodes {
        let earlier = ends.len();
        let mut chosen = HashSet::default();
        while chosen.len() < links as usize {
            // A node is the end of a random edge in proportion to its degree.
            let target = ends.as_flattened()[random.random_range(0..2 * earlier)];
            if chosen.insert(target) {
                ends.push([target, newcomer]);
            }
        }
    }
    ends
}

/// Jumps from edge to edge by geometric waiting times, so the cost follows the edges, not the pairs.
fn erdos_renyi(nodes: u32, probability: f64, random: &mut Pcg64) -> Vec<Ends> {
    let mut ends = Vec::new();
    for u in 0..nodes {
        let mut v = f64::from(u);
        loop {
            v += 1.0 + ((-random.random::<f64>()).ln_1p() / (-probability).ln_1p()).floor();
            if v >= f64::from(nodes) || v.is_nan() {
                break;
            }
            ends.push([u, v as u32]);
        }
    }
    ends
}

fn watts_strogatz(nodes: u32, reach: u32, probability: f64, random: &mut Pcg64) -> Vec<Ends> {
    let key = |u: u32, v: u32| (u.min(v), u.max(v));
    let ring = |step| (0..nodes).map(move |u| [u, (u + step) % nodes]);
    let mut ends: Vec<Ends> = (1..=reach).flat_map(ring).collect();
    let mut present: HashSet<_> = ends.iter().map(|&[u, v]| key(u, v)).collect();
    for [u, v] in &mut ends {
        if random.random::<f64>() < probability {
            // A node that is linked to nearly all others keeps its edge.
            let mut tries = (0..100).map(|_| random.random_range(0..nodes));
            if let Some(other) = tries.find(|other| other != u && present.insert(key(*u, *other))) {
                present.remove(&key(*u, *v));
                *v = other;
            }
        }
    }
    ends
}

/// The pairs of points at most `radius` apart, found through a grid of cells of that size.
pub(crate) fn within_radius(points: &[[f64; 3]], radius: f64) -> Result<Vec<Ends>> {
    // Decimal positions exactly one radius apart must not be parted by rounding.
    let reach = (radius * (1.0 + 1e-9)).max(f64::MIN_POSITIVE);
    let cell_of = |point: &[f64; 3]| point.map(|x| (x / reach).floor().clamp(-1e18, 1e18) as i64);
    let mut cells = HashMap::<[i64; 3], Vec<u32>>::default();
    (0..).zip(points).for_each(|(node, p)| cells.entry(cell_of(p)).or_default().push(node));
    // Points that share a cell are linked more often than not.
    let crowding = cells.values().map(|cell| (cell.len() as f64).powi(2) / 4.0).sum();
    ensure_edge_count(crowding)?;
    let depth = i64::from(points.iter().any(|point| point[2] != points[0][2]));
    let offsets: Vec<[i64; 3]> =
        (0..9).flat_map(|xy| (-depth..=depth).map(move |z| [xy / 3 - 1, xy % 3 - 1, z])).collect();
    let mut ends = Vec::new();
    for (u, point) in (0..).zip(points) {
        let (home, first) = (cell_of(point), ends.len());
        let around = offsets.iter().filter_map(|o| cells.get(&[0, 1, 2].map(|i| home[i] + o[i])));
        for &v in around.flatten().filter(|&&v| v > u) {
            let [x, y, z] = [0, 1, 2].map(|i| (point[i] - points[v as usize][i]) / reach);
            if x * x + y * y + z * z <= 1.0 {
                ends.push([u, v]);
            }
        }
        ends[first..].sort_unstable();
        ensure_edge_count(ends.len() as f64)?;
    }
    Ok(ends)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Graph;

    #[test]
    fn sources_have_their_known_sizes() {
        for (source, nodes, edges) in [
            ("karate", 34, 78),
            ("petersen", 10, 15),
            ("house", 5, 6),
            ("cycle:10", 10, 10),
            ("path:8", 8, 7),
            ("star:8", 8, 7),
            ("complete:8", 8, 28),
            ("grid:4,6", 24, 38),
            ("ba:50,5", 50, 225),
            ("erdos-renyi:9,1", 9, 36),
            ("watts-strogatz:100,4,0.1", 100, 200),
        ] {
            let graph = Graph::load(source).unwrap();
            let distinct: HashSet<_> =
                graph.edges().map(|(u, v, _)| (u.min(v), u.max(v))).collect();
            assert_eq!((graph.node_count(), distinct.len()), (nodes, edges), "{source}");
        }
    }

    #[test]
    fn random_edges_come_at_their_rate() {
        let edges = Graph::load("erdos-renyi:400,0.1").unwrap().edge_count() as f64;
        assert!((edges - 7980.0).abs() < 4.0 * (7980.0f64 * 0.9).sqrt());
    }

    #[test]
    fn the_cell_search_finds_what_all_pairs_do() {
        let values = Stream::new(1, Purpose::Graph).normals(600);
        let points = values.as_chunks::<3>().0;
        let near = |u: usize, v: usize| {
            (0..3).map(|i| (points[u][i] - points[v][i]).powi(2)).sum::<f64>() <= 0.49
        };
        let pairs = (0..200).flat_map(|u| (u + 1..200).map(move |v| (u, v)));
        let expected: Vec<_> =
            pairs.filter(|&(u, v)| near(u, v)).map(|(u, v)| [u as u32, v as u32]).collect();
        assert_eq!(within_radius(points, 0.7).unwrap(), expected);
    }

    #[test]
    fn bad_recipes_name_the_parameter() {
        for (source, words) in [
            ("cycle:2", "NODES"),
            ("ba:50", "ba:NODES,LINKS"),
            ("erdos-renyi:10,1.5", "PROBABILITY"),
            ("erdos-renyi:10,0", "no edges"),
            ("complete:1000000", "above the limit"),
            ("karatee", "karate"),
        ] {
            let message = format!("{:#}", Graph::load(source).unwrap_err());
            assert!(message.contains(words), "{message}");
        }
    }
}
