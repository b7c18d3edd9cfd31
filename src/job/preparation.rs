//! The state that the steps of preparing a job share.

use std::path::Path;

use anyhow::Result;

use crate::backend::Backend;
use crate::config::{Config, NodeValues};
use crate::error::refuse;
use crate::formats::node_values;
use crate::graph::Graph;
use crate::text::Input;

/// A config on its way to a job. Each default is written into it as it is taken.
pub(super) struct Preparation {
    pub config: Config,
    pub graph: Graph,
    pub seed: u64,
    pub backend: Backend,
    pub notices: Vec<String>,
    pub inputs: Vec<Input>,
    /// Files in memory that have not been read yet.
    pub held: Vec<Input>,
}

pub(super) fn take_held(held: &mut Vec<Input>, name: &str) -> Option<Input> {
    held.iter().position(|input| input.name == name).map(|index| held.swap_remove(index))
}

impl Preparation {
    pub(super) fn node_values(&mut self, key: &str, values: &NodeValues) -> Result<Vec<f64>> {
        match values {
            NodeValues::List(list) if list.len() == self.graph.node_count() => Ok(list.clone()),
            NodeValues::List(list) => {
                refuse!(
                    "`{key}` has {} values; give {}, one for each node",
                    list.len(),
                    self.graph.node_count()
                )
            }
            NodeValues::File(path) => {
                let input = take_held(&mut self.held, path)
                    .map_or_else(|| Input::read(Path::new(path)), Ok)?;
                let partial = self.config.graph.largest_component == Some(true);
                let values = node_values(&input, &self.graph, partial, &mut self.notices)?;
                self.inputs.push(input);
                Ok(values)
            }
        }
    }
}
