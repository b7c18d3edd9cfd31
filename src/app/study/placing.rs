//! Where each setting of a sweep stands in its figure: on which curve, and at which place.

use std::path::Path;

use super::results::Group;
use crate::app::experiment::chart::NODES_LABEL;
use crate::base::wording::brief;
use crate::files::formats::source::is_built_in;

const SOURCE: &str = "graph.source";

/// The first varied key runs along the axis, or else the networks' size. The other keys name the curves.
pub(super) struct Placing<'a> {
    keys: &'a [&'a str],
    groups: &'a [Group],
    /// Which of the keys is the network, if its size varies.
    sized: Option<usize>,
}

impl<'a> Placing<'a> {
    pub(super) fn new(keys: &'a [&'a str], groups: &'a [Group]) -> Self {
        let sizes_differ = groups.iter().any(|group| group.nodes != groups[0].nodes);
        Self { keys, groups, sized: keys.iter().position(|key| *key == SOURCE && sizes_differ) }
    }

    pub(super) fn axis_label(&self) -> &str {
        self.sized.map_or(self.keys.first().unwrap_or(&"weights"), |_| NODES_LABEL)
    }

    pub(super) fn place(&self, group: &Group) -> String {
        match self.sized.and(group.nodes) {
            Some(nodes) => brief(nodes),
            None => group.values.first().unwrap_or(&group.weighting).clone(),
        }
    }

    /// What tells the curve of `group` from the others, beside its weighting.
    pub(super) fn curve(&self, group: &Group) -> Vec<String> {
        let others = (0..self.keys.len()).filter(|&axis| axis != self.sized.unwrap_or(0));
        let settings = others.map(|axis| setting(self.keys[axis], &group.values[axis]));
        self.sized
            .map(|axis| self.family(&group.values[axis], axis))
            .into_iter()
            .chain(settings)
            .collect()
    }

    /// The generator of `source`. Its further parameters are named if it has two networks of one size.
    fn family(&self, source: &str, axis: usize) -> String {
        if !is_built_in(source) {
            return Path::new(source).file_stem().unwrap_or_default().to_string_lossy().into();
        }
        let Some((generator, parameters)) = source.split_once(':') else { return source.into() };
        let kin = Vec::from_iter(
            self.groups.iter().filter(|it| it.values[axis].starts_with(&format!("{generator}:"))),
        );
        let has_twin = |one: &&Group| {
            kin.iter()
                .any(|other| other.nodes == one.nodes && other.values[axis] != one.values[axis])
        };
        match parameters.split_once(',') {
            Some((_, further)) if kin.iter().any(has_twin) => format!("{generator}:n,{further}"),
            _ => generator.into(),
        }
    }
}

/// `learning_rate = 0.01`: short enough for a legend.
pub(super) fn setting(key: &str, value: &str) -> String {
    format!("{} = {value}", key.split_once('.').map_or(key, |(_, name)| name))
}
