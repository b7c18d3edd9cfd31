//! Where the nodes average: in continuous time, or in rounds.

use std::sync::Arc;

use anyhow::Result;

use crate::base::error::bad_input;
use crate::model::system::System;
use crate::radio::links::Channel;

#[derive(Clone, Debug)]
pub(crate) enum Setting {
    InTime(Arc<System>),
    InRounds(Arc<Channel>),
}

impl Setting {
    /// For work that has a meaning only in continuous time.
    pub(crate) fn system(&self) -> Result<&Arc<System>> {
        match self {
            Self::InTime(system) => Ok(system),
            Self::InRounds(_) => {
                Err(bad_input!("this needs a model in continuous time; use Model::new"))
            }
        }
    }

    /// For work that has a meaning only in rounds.
    pub(crate) fn channel(&self) -> Result<&Arc<Channel>> {
        match self {
            Self::InRounds(channel) => Ok(channel),
            Self::InTime(_) => {
                Err(bad_input!("this needs a model in rounds; use Model::in_rounds"))
            }
        }
    }
}
