//! The rules of docs/architecture.md on which part of the source may use which.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each may import only those before it.
const FOLDERS: [&str; 7] = ["base", "network", "model", "radio", "design", "files", "app"];

/// The path of a module from the crate's root.
type Module = Vec<String>;

struct Source {
    module: Module,
    /// Without comments and tests.
    code: String,
}

fn sources() -> Vec<Source> {
    let mut found = Vec::new();
    for folder in FOLDERS {
        read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder), &[], &mut found);
    }
    assert!(found.len() > 200);
    found
}

fn read(path: &Path, parent: &[String], found: &mut Vec<Source>) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    let mut module = parent.to_vec();
    module.extend((name != "mod").then(|| name.to_owned()));
    if name.ends_with("tests") {
        return;
    }
    if path.is_dir() {
        fs::read_dir(path).unwrap().for_each(|entry| read(&entry.unwrap().path(), &module, found));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        let code =
            lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n");
        found.push(Source { module, code });
    }
}

/// The paths that `text` begins with: one, or one for each name between braces.
fn paths_in(text: &str) -> Vec<Module> {
    let end = text.find(|it: char| !(it.is_alphanumeric() || "_:".contains(it))).unwrap();
    let stem = Vec::from_iter(text[..end].split_terminator("::").map(String::from));
    let Some(list) =
        text[end..].strip_prefix('{').filter(|_| end == 0 || text[..end].ends_with("::"))
    else {
        return vec![stem];
    };
    let names = list.split('}').next().unwrap().split(',').filter(|name| !name.trim().is_empty());
    names
        .map(|name| stem.iter().cloned().chain(name.trim().split("::").map(String::from)).collect())
        .collect()
}

impl Source {
    fn imports(&self) -> Vec<Module> {
        let parent = &self.module[..self.module.len() - 1];
        let mut imports = Vec::new();
        for (start, base) in [("crate::", &[][..]), ("super::", parent)] {
            let paths =
                self.code.split(start).skip(1).filter(|rest| !rest.is_empty()).flat_map(paths_in);
            imports.extend(paths.map(|path| [base, &path].concat()));
        }
        imports
    }
}

#[test]
fn each_folder_imports_only_those_above_it() {
    let rank = |module: &Module| FOLDERS.iter().position(|folder| *folder == module[0]);
    for source in sources() {
        for import in source.imports() {
            // A name at the crate's root may come from any folder.
            let is_allowed =
                rank(&import).unwrap_or(FOLDERS.len() - 1) <= rank(&source.module).unwrap();
            assert!(is_allowed, "{:?} imports {import:?}", source.module);
        }
    }
}

#[test]
fn no_modules_of_one_folder_import_each_other_in_a_ring() {
    let mut edges = BTreeMap::<Module, BTreeSet<Module>>::new();
    for source in sources() {
        for import in source.imports() {
            let shared = source.module.iter().zip(&import).take_while(|(a, b)| a == b).count();
            if shared < source.module.len().min(import.len()) {
                let [from, to] = [&source.module, &import].map(|path| path[..=shared].to_vec());
                edges.entry(from).or_default().insert(to);
            }
        }
    }
    // What is left once all that imports nothing has been taken away is a ring, or leads to one.
    loop {
        let left = BTreeSet::from_iter(edges.keys().cloned());
        edges.retain(|_, imports| !imports.is_disjoint(&left));
        if edges.len() == left.len() {
            break;
        }
    }
    assert!(edges.is_empty(), "{:?}", edges.keys());
}

#[test]
fn the_numerics_neither_print_nor_open_files() {
    let is_numerical = |source: &Source| FOLDERS[1..5].contains(&source.module[0].as_str());
    for source in sources().into_iter().filter(is_numerical) {
        for words in ["println!", "std::fs", "std::io", "std::path", "Input::read"] {
            assert!(!source.code.contains(words), "{:?} has {words}", source.module);
        }
    }
}
