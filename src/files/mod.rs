//! The files of networks and weights that users bring and take away.

pub(crate) mod export;
pub(crate) mod formats;
pub(crate) mod link_noise;
pub(crate) mod weights_file;
