//! The threads of the sparse algebra. Work is cut into the same tasks for any number of them, so
//! results do not depend on that number.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use rayon::ThreadPool;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

use crate::base::backend::Backend;

#[derive(Clone, Copy)]
pub(crate) struct Workers(Option<&'static ThreadPool>);

impl Workers {
    pub(crate) const ALONE: Self = Self(None);

    /// As many as `backend` allows. If the system gives none, the caller's thread does the work.
    pub(crate) fn of(backend: Backend) -> Self {
        static POOLS: Mutex<BTreeMap<usize, Workers>> = Mutex::new(BTreeMap::new());
        let threads = backend.threads();
        if threads == 1 {
            return Self::ALONE;
        }
        let start = || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            Self(pool.ok().map(|pool| &*Box::leak(Box::new(pool))))
        };
        *POOLS.lock().unwrap_or_else(PoisonError::into_inner).entry(threads).or_insert_with(start)
    }

    /// Runs `work` on one of the threads, from where handing out tasks is quicker.
    pub(super) fn enter<R: Send>(self, work: impl FnOnce() -> R + Send) -> R {
        match self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// The outcome of `work` on each of `tasks`, in their order.
    pub(crate) fn map<T: Send, R: Send>(
        self,
        tasks: Vec<T>,
        work: impl Fn(T) -> R + Send + Sync,
    ) -> Vec<R> {
        match self.0 {
            Some(pool) if tasks.len() > 1 => {
                pool.install(|| tasks.into_par_iter().with_max_len(1).map(work).collect())
            }
            _ => tasks.into_iter().map(work).collect(),
        }
    }
}
