//! Proven optima that several runs share, so that each is solved once.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use crate::design::optimize::exact::{Exact, Optimum};
use crate::design::problem::Problem;

#[derive(Clone, Default)]
pub(crate) struct SharedOptima(Arc<Mutex<Vec<Entry>>>);

struct Entry {
    problem: Problem,
    settings: Exact,
    /// It is locked while one run solves it, for which the others then wait.
    optimum: Arc<Mutex<Option<Optimum>>>,
}

impl SharedOptima {
    pub(crate) fn get_or_solve(
        &self,
        problem: &Problem,
        settings: &Exact,
        solve: impl FnOnce() -> Result<Optimum>,
    ) -> Result<Optimum> {
        let place = self.place_of(problem, settings);
        let mut known = place.lock().unwrap_or_else(PoisonError::into_inner);
        match &*known {
            Some(optimum) => Ok(optimum.clone()),
            None => Ok(known.insert(solve()?).clone()),
        }
    }

    fn place_of(&self, problem: &Problem, settings: &Exact) -> Arc<Mutex<Option<Optimum>>> {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_same =
            |entry: &&Entry| entry.settings == *settings && entry.problem.is_same_in_time(problem);
        if let Some(entry) = entries.iter().find(is_same) {
            return Arc::clone(&entry.optimum);
        }
        let optimum = Arc::default();
        entries.push(Entry {
            problem: problem.clone(),
            settings: settings.clone(),
            optimum: Arc::clone(&optimum),
        });
        optimum
    }
}
