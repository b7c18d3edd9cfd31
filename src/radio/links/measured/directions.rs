//! Which directions of which links a file's rows speak of.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::base::wording::counted;
use crate::network::graph::Ends;
use crate::network::graph::reading::{Direction, Listing};
use crate::radio::links::record::Observation;
use crate::radio::links::{DeliveryAs, Rules};

pub(super) struct Directions {
    /// Each is a sender and a receiver.
    listed: IndexSet<Ends, RandomState>,
    /// For each row: the direction from its source to its target.
    of_row: Vec<u32>,
    /// For each direction: the opposite one, if that is listed.
    opposite: Vec<Option<u32>>,
    /// For each direction: whether it takes the chances of the opposite one.
    is_mirrored: Vec<bool>,
}

impl Directions {
    /// `columns` holds the rows' chances from source to target, and perhaps those of the way back.
    pub(super) fn of(
        listing: &Listing,
        columns: &[Vec<f64>],
        rules: &Rules,
        notices: &mut Vec<String>,
    ) -> Self {
        let mut listed = IndexSet::<Ends, RandomState>::default();
        let of_row = listing.rows.iter().map(|row| listed.insert_full(row.0).0 as u32).collect();
        let one_way: Vec<Ends> =
            listed.iter().map(|&[u, v]| [v, u]).filter(|back| !listed.contains(back)).collect();
        let is_one_column = columns.len() == 1;
        let is_etx = rules.delivery_as == Some(DeliveryAs::Etx) && is_one_column && !rules.directed;
        let is_declared = rules.directed
            || listing.direction == Direction::Directed
            || listing.sequence.is_some();
        let is_inferred = is_one_column && !is_etx && !is_declared && rules.missing_back.is_none();
        let has_no_pairs = one_way.len() == listed.len();
        if is_inferred {
            notices.push(inference(has_no_pairs, one_way.len()));
        } else if is_one_column && !is_etx && !one_way.is_empty() && rules.missing_back.is_none() {
            notices.push(format!(
                "the links are directed, so nothing arrives on the way back of {} \
                 (--missing-back same makes them two-way)",
                counted(one_way.len(), "link")
            ));
        }

        let fills_gaps = rules.missing_back.is_some() || (is_inferred && has_no_pairs);
        if fills_gaps || is_etx || !is_one_column {
            listed.extend(one_way);
        }
        let place = |&[u, v]: &Ends| listed.get_index_of(&[v, u]).map(|place| place as u32);
        let opposite = listed.iter().map(place).collect();
        let mut directions =
            Self { is_mirrored: vec![false; listed.len()], listed, of_row, opposite };
        let mut is_mirrored = vec![fills_gaps || is_etx; directions.listed.len()];
        if fills_gaps && !is_etx {
            let stated = directions.observations(columns).filter(|seen| !seen.chance.is_nan());
            stated.for_each(|seen| is_mirrored[seen.direction] = false);
        }
        directions.is_mirrored = is_mirrored;
        directions
    }

    pub(super) fn count(&self) -> usize {
        self.listed.len()
    }

    pub(super) fn ends(&self) -> Vec<Ends> {
        self.listed.iter().copied().collect()
    }

    pub(super) fn place(&self, ends: Ends) -> Option<usize> {
        self.listed.get_index_of(&ends)
    }

    /// All that the rows say, in their order.
    pub(super) fn observations(&self, columns: &[Vec<f64>]) -> impl Iterator<Item = Observation> {
        self.of_row.iter().enumerate().flat_map(move |(row, &direction)| {
            let forth = Observation { row, direction: direction as usize, chance: columns[0][row] };
            let back = self.opposite[direction as usize].and_then(|back| {
                let chance = match columns.get(1) {
                    _ if self.is_mirrored[back as usize] => forth.chance,
                    Some(stated) => stated[row],
                    None => return None,
                };
                Some(Observation { row, direction: back as usize, chance })
            });
            [forth].into_iter().chain(back)
        })
    }
}

fn inference(has_no_pairs: bool, one_way: usize) -> String {
    if has_no_pairs {
        return "no pair is listed in both directions, so each row's delivery holds both ways"
            .into();
    }
    let rest = match one_way {
        0 => String::new(),
        _ => format!(
            ", and is 0 for the {} left out (--missing-back same fills those in)",
            counted(one_way, "direction")
        ),
    };
    format!(
        "pairs are listed in both directions, so each row's delivery holds from its source to its \
         target{rest}"
    )
}
