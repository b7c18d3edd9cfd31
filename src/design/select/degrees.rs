//! A bound from the degrees alone. It is weak, but it needs no list of the candidates.
//!
//! The eigenvalues of a symmetric matrix are more spread out than its diagonal (Schur). So no choice
//! beats the degrees that the new weight would give if it filled up the lowest ones evenly.

use super::goal::Goal;
use super::selection::Selection;

/// No choice costs less.
pub(super) fn bound(selection: &Selection, goal: &Goal) -> f64 {
    let added = selection.largest_added_weight();
    let mut degrees = selection.fixed.degrees();
    degrees.sort_by(f64::total_cmp);
    // k links touch at most 2k nodes, which cannot be better used than on the lowest degrees.
    let reach = degrees.len().min(2 * selection.count);
    let (mut total, mut level) = (2.0 * added, 0.0);
    for (filled, &degree) in degrees[..reach].iter().enumerate() {
        if filled > 0 && degree >= level {
            break;
        }
        total += degree;
        level = total / (filled + 1) as f64;
    }
    degrees[..reach].iter_mut().for_each(|degree| *degree = degree.max(level));

    let nodes = degrees.len() as f64;
    let bound = match goal {
        // Fiedler's bound, by the least degree.
        Goal::Connectivity => -crate::base::vector::smallest(degrees) * nodes / (nodes - 1.0),
        Goal::Mse(_) | Goal::Amse => {
            // L + c·11ᵀ/n has the eigenvalue c beside the others, and the degrees plus c/n on its diagonal.
            let lift = degrees.iter().sum::<f64>() / (nodes - 1.0);
            degrees.iter_mut().for_each(|degree| *degree += lift / nodes);
            goal.cost(&degrees) - goal.cost(&[lift])
        }
    };
    bound - 1e-12 * bound.abs()
}
