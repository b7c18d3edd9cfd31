//! The entries of `problem.compare`, each of which becomes a row beside the result.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Rival, word};
use crate::base::wording::file_stem;
use crate::design::optimize::Objective;

/// In the name of a compared file's copy, the row's name stands between these. More may follow.
const COPY: [&str; 2] = ["input-compare-", "-weights"];

pub(super) fn stem_of_copy(row: &str) -> String {
    COPY.join(row)
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Compared {
    Rival(Rival),
    /// The best weights for another objective.
    Best(Objective),
    File(String),
}

impl Compared {
    pub(super) const WORDS: &[&str] = &[
        "uniform",
        "metropolis",
        "max-degree",
        "best-constant",
        "optimum",
        "mse",
        "time-average",
        "worst-node",
        "steady",
        "amse",
        "connectivity",
        "rate",
    ];

    pub(crate) fn rival(&self) -> Option<Rival> {
        if let Self::Rival(rival) = self { Some(*rival) } else { None }
    }

    /// The name of each entry's row. A file gives its stem, made different from all other rows.
    pub(crate) fn names(entries: &[Self]) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for entry in entries {
            let wanted = if let Self::File(path) = entry { row_name(path) } else { word(entry) };
            let numbered = (2..).map(|number| format!("{wanted}-{number}"));
            let free = [wanted.clone()].into_iter().chain(numbered).find(|it| !names.contains(it));
            names.extend(free);
        }
        names
    }
}

fn row_name(path: &str) -> String {
    const OWN_ROWS: [&str; 4] = ["original", "optimized", "paper-optimum", "best-found"];
    let path = Path::new(path.strip_suffix(".gz").unwrap_or(path));
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let of_copy = stem.strip_prefix(COPY[0]).and_then(|rest| rest.rsplit_once(COPY[1]));
    let name = file_stem(of_copy.map_or(&*stem, |(row, _)| row));
    let is_taken = OWN_ROWS.iter().any(|row| name.starts_with(row));
    if is_taken || Compared::WORDS.contains(&&*name) { format!("given-{name}") } else { name }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_have_different_names_which_their_copies_keep() {
        let files = [
            "a/mine.csv",
            "b/mine.csv.gz",
            "optimized.csv",
            "uniform.txt",
            "my way.csv",
            "mine-20261225.csv",
        ];
        let names = Compared::names(&files.map(|path| Compared::File(path.into())));
        assert_eq!(
            names,
            ["mine", "mine-2", "given-optimized", "given-uniform", "my-way", "mine-20261225"]
        );
        for ending in [".csv", "-0123abcd.csv"] {
            let copies = names
                .iter()
                .map(|name| Compared::File(format!("run/{}{ending}", stem_of_copy(name))));
            assert_eq!(Compared::names(&Vec::from_iter(copies)), names);
        }
    }
}
