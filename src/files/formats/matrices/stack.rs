//! A K×n×n array: the mixing matrix of each round of a schedule, as `--export npy` writes it.

use anyhow::Result;

use super::values::Values;
use crate::base::error::refuse;
use crate::base::wording::brief;
use crate::files::formats::{Builder, ReadOptions};
use crate::network::graph::listed::ROUND;
use crate::network::graph::reading::Column;

/// Up to this, an error is rounding.
const TOLERANCE: f64 = 1e-6;

pub(super) fn read(
    nodes: usize,
    values: &Values,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    let rounds = values.len() / (nodes * nodes);
    if !options.is_mixing {
        refuse!(
            "the array is {rounds}×{nodes}×{nodes}, a schedule with a matrix for each round; add \
             --rounds {rounds}, or save one matrix"
        );
    }
    builder.numbered_nodes(nodes)?;
    builder.reading.weight_column = Some("matrix entries".into());
    let mut numbers = Column::named(ROUND);
    for round in 0..rounds {
        let entry = |row: usize, column: usize| values.get((round * nodes + row) * nodes + column);
        for row in 0..nodes {
            let sum: f64 = (0..nodes).map(|column| entry(row, column)).sum();
            let is_symmetric = (0..row).all(|j| (entry(row, j) - entry(j, row)).abs() <= TOLERANCE);
            if !is_symmetric || sum.is_nan() || (sum - 1.0).abs() > TOLERANCE {
                refuse!(
                    "round {}: row {} sums to {}{}; each W must be symmetric, with rows that sum to 1",
                    round + 1,
                    row + 1,
                    brief(sum),
                    if is_symmetric { "" } else { " and differs from its column" }
                );
            }
            for column in (row + 1..nodes).filter(|&column| entry(row, column) != 0.0) {
                builder.link([row as u32, column as u32], Some(entry(row, column)))?;
                numbers.values.push((round + 1) as f64);
            }
        }
    }
    if !options.unweighted {
        builder.listing.kept.push(numbers);
    }
    Ok(())
}
