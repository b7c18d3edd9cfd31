//! What was made of a log's rows. Every run gives this account, and refuses a log that it mostly
//! cannot explain.

use anyhow::Result;
use foldhash::HashMap;

use super::clock::Repaired;
use super::numbering::Numbering;
use crate::base::error::refuse;
use crate::base::text::has_word;
use crate::base::wording::{counted, listed, quoted, shell_word};
use crate::network::graph::reading::Listing;

/// A link that has so many rows of one packet shows a counter that is stuck.
const MOST_COPIES: usize = 5;
/// A counter that restarts after fewer packets, again and again, counts something else.
const SHORTEST_EPOCH: usize = 12;

/// Whether a column of this name may say that a row is no reception.
pub(crate) fn names_outcome(name: &str) -> bool {
    has_word(
        name,
        &["success", "ok", "crc", "valid", "received", "delivered", "acked", "lost", "failed"],
    )
}

#[derive(Default)]
pub(super) struct Account {
    receptions: usize,
    repeats: usize,
    wild: Vec<usize>,
    restarted: Vec<String>,
}

impl Account {
    /// Adds the rows of the sender `name`, whose numbers stand in `column`.
    pub(super) fn add(&mut self, name: &str, column: &str, numbering: &Numbering) -> Result<()> {
        let mut copies = HashMap::<_, usize>::default();
        numbering
            .placed
            .iter()
            .for_each(|(row, place)| *copies.entry((row.direction, place)).or_default() += 1);
        let rows = numbering.placed.len() + numbering.wild.len();
        let stuck: usize = copies.values().filter(|&&count| count >= MOST_COPIES).sum();
        let fault = if 3 * stuck > rows {
            Some("is stuck, or repeats the same few numbers")
        } else if numbering.restarts > 3 && numbering.restarts * SHORTEST_EPOCH > numbering.sent {
            Some("restarts all the time")
        } else {
            (numbering.wild.len() > 5 && 5 * numbering.wild.len() > rows)
                .then_some("does not count up in many rows")
        };
        if let Some(fault) = fault {
            refuse!(
                "for the sender {}, {} {fault}, so it is no counter of broadcasts. Name a column that is one \
                 with --sequence-column, or give the deliveries with --delivery-column",
                quoted(name),
                quoted(column)
            );
        }
        self.receptions += copies.len();
        self.repeats += numbering.placed.len() - copies.len();
        self.wild.extend(&numbering.wild);
        if numbering.restarts > 0 {
            self.restarted.push(format!(
                "{} ({})",
                quoted(name),
                counted(numbering.restarts, "time")
            ));
        }
        Ok(())
    }

    /// `lost` counts the packets that a link has no row for.
    pub(super) fn notices(
        mut self,
        listing: &Listing,
        clocks: Option<&Repaired>,
        lost: usize,
    ) -> Vec<String> {
        self.wild.sort_unstable();
        let mut parts = vec![format!("used {}", counted(self.receptions, "row"))];
        if self.repeats > 0 {
            parts.push(format!("dropped {} of a packet", counted(self.repeats, "repeat")));
        }
        if !self.wild.is_empty() {
            parts.push(format!(
                "dropped {} whose number fits no packet",
                with_lines(listing, &self.wild)
            ));
        }
        let mut notices = vec![format!(
            "{}, and inferred {} from the gaps",
            parts.join(", "),
            counted(lost, "lost packet")
        )];
        if !self.restarted.is_empty() {
            notices.push(format!(
                "the numbers of the packets restart for {}",
                listed(self.restarted, 8)
            ));
        }
        if let Some(Repaired { wild_rows, steps, .. }) = clocks {
            if !wild_rows.is_empty() {
                notices.push(format!(
                    "dropped the time of {}, far from its neighbours'",
                    with_lines(listing, wild_rows)
                ));
            }
            if *steps > 0 {
                notices.push(format!(
                    "a receiver's clock steps back ({} in all). Its rows keep the file's order, and its later times are counted on",
                    counted(*steps, "time")
                ));
            }
        }
        if let Some(column) = listing.unused.iter().find(|name| names_outcome(name)) {
            notices.push(format!(
                "every row was taken for a reception, though {} may mark some as failed. If so, remove those, or \
                 use --delivery-column {} in place of --sequence-column",
                quoted(column),
                shell_word(column)
            ));
        }
        notices
    }
}

/// `2 rows (line 7, 90)`
pub(super) fn with_lines(listing: &Listing, rows: &[usize]) -> String {
    let lines = listed(rows.iter().filter_map(|&row| listing.lines.get(row)), 5);
    let place = if lines.is_empty() { lines } else { format!(" (line {lines})") };
    counted(rows.len(), "row") + &place
}
