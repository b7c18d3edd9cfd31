//! Which of a file's variables is the network.

use anyhow::{Context, Result};

use crate::base::error::refuse;
use crate::base::wording::{listed, quoted};
use crate::files::formats::languages::matpower::{self, Case};
use crate::files::formats::matrices::array::Array;
use crate::files::formats::{Builder, ReadOptions};

pub(super) enum Content {
    Array(Array),
    /// An array of one dimension, as a column. It is no network.
    Vector(Array),
    /// A struct with MATPOWER's `bus` and `branch`.
    Case(Case),
    /// What it is instead, in words.
    Other(String),
}

pub(super) struct Variable {
    pub name: String,
    pub content: Content,
}

impl Variable {
    pub(super) fn new(name: &str, held: Result<Array, String>) -> Self {
        Self { name: name.into(), content: held.map_or_else(Content::Other, Content::Array) }
    }

    pub(super) fn array(&self) -> Option<&Array> {
        if let Content::Array(array) = &self.content { Some(array) } else { None }
    }

    fn describe(&self) -> String {
        let content = match &self.content {
            Content::Array(array) => format!("{}×{}", array.shape[0], array.shape[1]),
            Content::Vector(array) => format!("of the shape [{}]", array.shape[0]),
            Content::Case(_) => "a MATPOWER case".into(),
            Content::Other(words) => words.clone(),
        };
        format!("{} ({content})", quoted(&self.name))
    }

    fn read(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        let name = quoted(&self.name);
        match &self.content {
            Content::Array(array) => array.read(options, builder).context(name),
            Content::Case(case) => {
                ReadOptions { variable: None, ..options.clone() }
                    .ensure_heeded(&matpower::FORMAT)?;
                case.read(options, builder, "row").context(name)
            }
            Content::Vector(array) => refuse!(
                "{name} is of the shape [{}]; save a matrix of real numbers",
                array.shape[0]
            ),
            Content::Other(words) => refuse!("{name} is {words}; save a matrix of real numbers"),
        }
    }
}

/// The variables that could be the network.
fn candidates<'a>(variables: &'a [Variable], options: &ReadOptions) -> Vec<&'a Variable> {
    let such_that = |test: &dyn Fn(&Variable) -> bool| -> Vec<&Variable> {
        variables.iter().filter(|variable| test(variable)).collect()
    };
    if let Some(wanted) = &options.variable {
        let exact = such_that(&|variable| variable.name == *wanted);
        let by_field = such_that(&|variable| variable.name.rsplit('.').next() == Some(wanted));
        return if exact.is_empty() { by_field } else { exact };
    }
    if variables.len() == 1 {
        return vec![&variables[0]];
    }
    let cases = such_that(&|variable| matches!(variable.content, Content::Case(_)));
    if !cases.is_empty() {
        return cases;
    }
    let mut found =
        such_that(&|variable| variable.array().is_some_and(|a| a.is_plausible(options)));
    // Beside a matrix, a table with a row for each of its nodes holds their coordinates.
    let arrays = found.iter().filter_map(|variable| variable.array());
    let sizes: Vec<usize> =
        arrays.filter(|array| array.is_square()).map(|array| array.shape[0]).collect();
    let is_coordinates =
        |array: &Array| !array.is_square() && array.shape.iter().any(|n| sizes.contains(n));
    found.retain(|variable| !variable.array().is_some_and(is_coordinates));
    found
}

/// Reads the variable that the user named, or else the only one that could be a network.
pub(super) fn read(
    variables: &[Variable],
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    let all = listed(variables.iter().map(Variable::describe), 12);
    match (&candidates(variables, options)[..], &options.variable) {
        ([variable], wanted) => {
            if wanted.is_none() && variables.len() > 1 {
                let name = quoted(&variable.name);
                builder.notice(format!("took {name} of {all} (--variable takes another)"));
            }
            variable.read(options, builder)
        }
        ([], Some(wanted)) => {
            refuse!("there is no variable {}; the file has {all}", quoted(wanted))
        }
        ([], None) if all.is_empty() => refuse!("the file holds no array; save the matrix in it"),
        ([], None) => refuse!(
            "none of {all} is a square matrix or a list of edges; save one, or name a table with --variable"
        ),
        (several, _) => refuse!(
            "several arrays could be the network: {}; choose one with --variable NAME",
            listed(several.iter().map(|variable| variable.describe()), 12)
        ),
    }
}
