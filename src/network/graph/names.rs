//! The nodes of a file, by their ids and labels.

use std::borrow::Cow;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use super::{NODE_LIMIT, Reading};
use crate::base::error::refuse;
use crate::base::text::normalized;
use crate::base::wording::{counted, quoted};

#[derive(Default)]
pub(super) struct Names {
    /// In their [`normalized`] form.
    ids: IndexSet<Box<str>, foldhash::fast::RandomState>,
    /// For the ids that are small numbers, as most are: one more than the index, or else zero.
    /// Looking there takes one access to memory where hashing takes three.
    numbered: Vec<u32>,
    labels: HashMap<u32, String>,
    /// The file's own form of an id, where that is its only one and not the normal one.
    spellings: HashMap<u32, String>,
    /// The nodes whose id came in several forms.
    respelled: HashSet<u32>,
}

impl Names {
    /// The index of the node `id`, which is added if it is new.
    pub(super) fn node(&mut self, id: &str) -> Result<u32> {
        let is_plain = id.len() <= 7 && id.starts_with(|c: char| c.is_ascii_digit() && c != '0');
        let Some(number) = id.parse::<usize>().ok().filter(|_| is_plain) else {
            return self.hashed_node(id);
        };
        if self.numbered.len() <= number {
            self.numbered.resize(number + 1, 0);
        }
        if self.numbered[number] == 0 {
            self.numbered[number] = self.hashed_node(id)? + 1;
        }
        Ok(self.numbered[number] - 1)
    }

    fn hashed_node(&mut self, id: &str) -> Result<u32> {
        if let Some(index) = self.ids.get_index_of(id).filter(|_| self.spellings.is_empty()) {
            return Ok(index as u32);
        }
        let id = tidy(id);
        if id.is_empty() {
            refuse!("a node's name is empty; give every node one");
        }
        if self.ids.len() >= NODE_LIMIT {
            refuse!(
                "there are more nodes than the limit of {NODE_LIMIT}; give a part of the network"
            );
        }
        let normal = normalized(&id);
        let (index, is_new) = self.ids.insert_full(normal.as_ref().into());
        let node = index as u32;
        if is_new && normal != id {
            self.spellings.insert(node, id.to_string());
        } else if self.spellings.get(&node).map_or(&*normal, String::as_str) != id {
            self.spellings.remove(&node);
            self.respelled.insert(node);
        }
        Ok(node)
    }

    pub(super) fn has(&self, id: &str) -> bool {
        self.ids.contains(&*normalized(&tidy(id)))
    }

    /// Adds a node for each of `numbers`.
    pub(super) fn number(&mut self, numbers: std::ops::Range<usize>) {
        self.ids.extend(numbers.map(|node| node.to_string().into()));
    }

    pub(super) fn count(&self) -> usize {
        self.ids.len()
    }

    pub(super) fn id(&self, node: u32) -> &str {
        &self.ids[node as usize]
    }

    pub(super) fn label(&mut self, node: u32, label: &str) {
        let label = tidy(label);
        if !label.is_empty() {
            self.labels.insert(node, label.into());
        }
    }

    /// The names that outputs use. `reading` learns of those that were merged or look alike.
    pub(super) fn finish(mut self, reading: &mut Reading) -> Vec<String> {
        if let Some(&node) = self.respelled.iter().min() {
            reading.is_revised = true;
            reading.notices.push(format!(
                "{} came in several Unicode forms, which were taken for one node each, such as {}",
                counted(self.respelled.len(), "name"),
                quoted(self.id(node))
            ));
        }
        let names = self.take_names(reading);
        if let Some([one, other]) = lookalikes(&names).map(|pair| pair.map(quoted)) {
            reading.notices.push(format!(
                "{one} and {other} are two nodes; if they are one, spell it one way"
            ));
        }
        names
    }

    /// Labels where there are any. Nodes that share one are told apart by their ids.
    fn take_names(&mut self, reading: &mut Reading) -> Vec<String> {
        let mut ids: Vec<String> =
            std::mem::take(&mut self.ids).into_iter().map(String::from).collect();
        self.spellings.drain().for_each(|(node, spelling)| ids[node as usize] = spelling);
        if self.labels.is_empty() {
            return ids;
        }
        let named: Vec<(String, String)> = (0..)
            .zip(ids)
            .map(|(node, id)| (self.labels.remove(&node).unwrap_or_else(|| id.clone()), id))
            .collect();
        let mut uses = HashMap::<&str, usize>::default();
        named.iter().for_each(|(label, _)| *uses.entry(label).or_default() += 1);
        let mut invented = HashSet::default();
        let name = |(label, id): &(String, String)| {
            if uses[label.as_str()] == 1 {
                return label.clone();
            }
            let mut name = format!("{label} ({id})");
            while uses.contains_key(name.as_str()) || !invented.insert(name.clone()) {
                name.push('+');
            }
            name
        };
        let names = named.iter().map(name).collect();
        reading.changes.labels_repeated = invented.len();
        names
    }
}

/// A name without the outer spaces and control characters that no format could carry.
pub(crate) fn tidy(name: &str) -> Cow<'_, str> {
    let unfit = |c: char| c.is_control() || matches!(c, '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}');
    if name.contains(unfit) {
        name.replace(unfit, " ").trim().to_owned().into()
    } else {
        name.trim().into()
    }
}

/// A name for each of `labels` that every reader keeps as it is, and apart from the others.
pub(crate) fn distinct(labels: &[String]) -> Vec<String> {
    let mut taken = foldhash::HashSet::default();
    let name = |label: &String| {
        // A table's reader takes an apostrophe before a formula for a guard.
        let plain = Some(tidy(label).trim_start_matches(['\'', ' ']).to_owned())
            .filter(|plain| !plain.is_empty())
            .unwrap_or("unnamed".into());
        let mut names = (1..)
            .map(|count| if count == 1 { plain.clone() } else { format!("{plain} ({count})") });
        names
            .find(|name| taken.insert(crate::base::text::normalized(name).into_owned()))
            .unwrap_or_default()
    };
    labels.iter().map(name).collect()
}

/// The first two names that differ only in their case or in a final `.0`, which is most often a slip.
fn lookalikes(names: &[String]) -> Option<[&str; 2]> {
    if !names.iter().any(|name| name.contains(char::is_uppercase) || name.ends_with(".0")) {
        return None;
    }
    let plain = |name: &str| name.strip_suffix(".0").unwrap_or(name).to_lowercase();
    let mut seen = HashMap::default();
    names.iter().find_map(|name| Some([seen.insert(plain(name), name.as_str())?, name]))
}
