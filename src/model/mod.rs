//! The paper's model, dx = −Lx dt + α db, and its variants. Nothing here knows a radio.
//!
//! | module | holds |
//! |---|---|
//! | `system` | the model as data: its drift, its noise, its start and what counts as error |
//! | `theory` | the paper's closed forms |
//! | `recursion` | the Euler–Maruyama recursion, which deep unfolding differentiates |
//! | `monte_carlo` | the simulator |
//! | `evaluate` | the error of given weights, by the method that suits them |

pub(crate) mod curve;
pub(crate) mod evaluate;
pub(crate) mod monte_carlo;
pub(crate) mod recursion;
pub(crate) mod rows;
pub(crate) mod system;
pub(crate) mod theory;
