//! What all the rest builds on: errors, words, numbers, devices and progress. Nothing here knows a network.

pub(crate) mod backend;
pub(crate) mod error;
pub(crate) mod evaluation;
pub(crate) mod noise;
pub(crate) mod observer;
pub(crate) mod random;
pub(crate) mod text;
pub(crate) mod vector;
pub(crate) mod wording;
