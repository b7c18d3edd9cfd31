//! The graphs that the paper calls by name.

use super::generate::circle;
use super::{Draft, Ends};

pub(crate) const NAMES: [&str; 3] = ["karate", "petersen", "house"];

/// W. W. Zachary, "An information flow model for conflict and fission in small groups", 1977:
/// each member with those of higher number whom they met outside the club.
#[rustfmt::skip]
const KARATE: &[(u32, &[u32])] = &[
    (1, &[2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14, 18, 20, 22, 32]),
    (2, &[3, 4, 8, 14, 18, 20, 22, 31]), (3, &[4, 8, 9, 10, 14, 28, 29, 33]), (4, &[8, 13, 14]),
    (5, &[7, 11]), (6, &[7, 11, 17]), (7, &[17]), (9, &[31, 33, 34]), (10, &[34]), (14, &[34]),
    (15, &[33, 34]), (16, &[33, 34]), (19, &[33, 34]), (20, &[34]), (21, &[33, 34]),
    (23, &[33, 34]), (24, &[26, 28, 30, 33, 34]), (25, &[26, 28, 32]), (26, &[32]),
    (27, &[30, 34]), (28, &[34]), (29, &[32, 34]), (30, &[33, 34]), (31, &[33, 34]),
    (32, &[33, 34]), (33, &[34]),
];

const HOUSE: &[(u32, &[u32])] = &[(1, &[2, 3]), (2, &[4]), (3, &[4, 5]), (4, &[5])];

pub(crate) fn draft(name: &str) -> Option<Draft> {
    match name {
        "karate" => Some(Draft::numbered(34, from_neighbours(KARATE), None)),
        "house" => {
            let corners = vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.5, 1.7]];
            Some(Draft::numbered(5, from_neighbours(HOUSE), Some(corners)))
        }
        "petersen" => {
            let pentagon_spoke_star = |i| [[i, (i + 1) % 5], [i, i + 5], [i + 5, (i + 2) % 5 + 5]];
            let ends = (0..5).flat_map(pentagon_spoke_star).collect();
            Some(Draft::numbered(10, ends, Some([circle(5, 1.0), circle(5, 0.5)].concat())))
        }
        _ => None,
    }
}

fn from_neighbours(lists: &[(u32, &[u32])]) -> Vec<Ends> {
    lists.iter().flat_map(|&(u, others)| others.iter().map(move |v| [u - 1, v - 1])).collect()
}
