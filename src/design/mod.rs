//! What weights and links may be, and how the best ones are found.

mod evaluate;
pub(crate) mod optimize;
pub(crate) mod problem;
pub(crate) mod select;
