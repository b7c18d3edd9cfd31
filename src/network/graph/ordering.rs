//! The order in which a sparse factorization takes the nodes, and what the factor will then cost.

use anyhow::{Context, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{
    EliminationTreeRef, prefactorize_symbolic_cholesky, prefactorize_symbolic_cholesky_scratch,
};

use super::Graph;

/// Nested dissection is tried where minimum degree leaves this much work for each edge. Below, it
/// cannot repay its own time. Above, the network has no small separators.
const DISSECTION_PAYS: std::ops::Range<f64> = 300.0..300_000.0;

#[derive(Debug)]
pub(crate) struct Ordering {
    /// Each node's place in the order.
    pub(super) rank: Vec<u32>,
    /// The entries of the factor.
    pub entries: f64,
    /// The sum of the squares of its columns' lengths, to which the arithmetic is proportional.
    pub work: f64,
    /// Its longest column.
    pub widest: f64,
}

/// The symmetric pattern of the edges in compressed columns, with the nodes renumbered.
pub(super) struct Columns {
    starts: Vec<u32>,
    rows: Vec<u32>,
}

impl Columns {
    pub(super) fn new(graph: &Graph, rank: &[u32]) -> Self {
        let ranked = graph.ends().iter().map(|ends| ends.map(|node| rank[node as usize]));
        let mut entries: Vec<u64> = ranked
            .flat_map(|[u, v]| [[u, v], [v, u]])
            .map(|[u, v]| u64::from(u) << 32 | u64::from(v))
            .collect();
        entries.sort_unstable();
        let start = |column: u64| entries.partition_point(|entry| entry >> 32 < column) as u32;
        Self {
            starts: (0..=rank.len() as u64).map(start).collect(),
            rows: entries.iter().map(|&entry| entry as u32).collect(),
        }
    }

    pub(super) fn view(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let n = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.rows)
    }

    /// The elimination tree, in `parents`, and the length of each column of the factor.
    pub(super) fn tree<'a>(
        &self,
        parents: &'a mut Vec<i32>,
    ) -> (EliminationTreeRef<'a, u32>, Vec<u32>) {
        let n = self.starts.len() - 1;
        parents.resize(n, 0);
        let mut lengths = vec![0; n];
        let mut scratch =
            MemBuffer::new(prefactorize_symbolic_cholesky_scratch::<u32>(n, self.rows.len()));
        (
            prefactorize_symbolic_cholesky(
                parents,
                &mut lengths,
                self.view(),
                MemStack::new(&mut scratch),
            ),
            lengths,
        )
    }
}

impl Ordering {
    /// Approximate minimum degree, or nested dissection where that does better.
    pub(super) fn of(graph: &Graph) -> Result<Self> {
        let n = graph.node_count();
        // Both methods run several times faster where neighbours lie close in memory.
        let local = graph.local_ranks();
        let columns = Columns::new(graph, &local);
        let (mut order, mut rank) = (vec![0; n], vec![0; n]);
        let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(n, columns.rows.len()));
        let counts = amd::order(
            &mut order,
            &mut rank,
            columns.view(),
            amd::Control::default(),
            MemStack::new(&mut scratch),
        )
        .ok()
        .context("the network is too large to be ordered")?;
        let of_nodes = |rank: &[u32]| local.iter().map(|&node| rank[node as usize]).collect();
        let (entries, work) = (counts.n_div + n as f64, 2.0 * counts.n_mult_subs_ldl);
        let work_per_edge = work / graph.edge_count() as f64;
        if work_per_edge >= DISSECTION_PAYS.end {
            return Ok(Self { rank: of_nodes(&rank), entries, work, widest: (3.0 * work).cbrt() });
        }
        let by_degree = Self::measured(graph, of_nodes(&rank));
        if work_per_edge < DISSECTION_PAYS.start || work < 1e8 {
            return Ok(by_degree);
        }
        let [starts, rows] = [&columns.starts, &columns.rows]
            .map(|all| Vec::from_iter(all.iter().map(|&index| index as i32)));
        let dissection = feral_metis::CscPattern::new(n, &starts, &rows)
            .and_then(|pattern| feral_metis::metis_order(&pattern).ok());
        (0..)
            .zip(dissection.unwrap_or_default())
            .for_each(|(place, node)| rank[node as usize] = place);
        let dissected = Self::measured(graph, of_nodes(&rank));
        Ok(if dissected.work < by_degree.work { dissected } else { by_degree })
    }

    /// The order `rank`, rearranged so that each subtree of its elimination tree is contiguous.
    fn measured(graph: &Graph, mut rank: Vec<u32>) -> Self {
        let mut parents = Vec::new();
        let (_, lengths) = Columns::new(graph, &rank).tree(&mut parents);
        let parent = |node: usize| usize::try_from(parents[node]).unwrap_or(rank.len());
        let mut sizes = vec![1; rank.len() + 1];
        (0..rank.len()).for_each(|node| sizes[parent(node)] += sizes[node]);
        // Going down from the roots, each subtree takes the last places that its parent has left.
        let (mut places, mut free_end) =
            (vec![0; rank.len()], vec![rank.len() as u32; rank.len() + 1]);
        for node in (0..rank.len()).rev() {
            places[node] = free_end[parent(node)] - 1;
            free_end[parent(node)] -= sizes[node];
            free_end[node] = places[node];
        }
        rank.iter_mut().for_each(|place| *place = places[*place as usize]);
        let lengths = lengths.iter().map(|&length| f64::from(length));
        Self {
            rank,
            entries: lengths.clone().sum(),
            work: lengths.clone().map(|length| length * length).sum(),
            widest: crate::base::vector::largest(lengths),
        }
    }
}
