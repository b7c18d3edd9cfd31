//! The symbolic factorization: the dense blocks, or fronts, in which the nodes are eliminated.

use std::ops::Range;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::supernodal::{
    factorize_supernodal_symbolic_cholesky, factorize_supernodal_symbolic_cholesky_scratch,
};

use super::Graph;
use super::ordering::{Columns, Ordering};

/// Fronts of up to so many pivots are merged if that adds less than this share of zeros.
const MERGING: &[(usize, f64)] = &[(4, 0.4), (16, 0.15), (usize::MAX, 0.03)];

/// A run of subtrees has at most this share of the work, so that many threads can share the runs.
const SHARE_OF_WORK: f64 = 1.0 / 64.0;
/// Less work than this is not worth handing to another thread.
const LEAST_WORK: f64 = 2e5;

/// What depends only on which nodes are linked, and so is found once for all weights.
#[derive(Debug, Default)]
pub(super) struct Structure {
    ordering: OnceLock<Ordering>,
    fronts: OnceLock<Fronts>,
}

impl PartialEq for Structure {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Graph {
    pub(crate) fn ordering(&self) -> Result<&Ordering> {
        cached(&self.topology.structure.ordering, || Ordering::of(self))
    }

    pub(crate) fn fronts(&self) -> Result<&Fronts> {
        cached(&self.topology.structure.fronts, || Fronts::of(self))
    }
}

fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(known) => Ok(known),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}

/// Children come before their parent, and a subtree is contiguous.
#[derive(Debug)]
pub(crate) struct Fronts {
    pub all: Vec<Front>,
    /// `all`, cut into runs in a way that depends on the network alone.
    pub runs: Vec<Run>,
    /// The node at each place of the order.
    pub nodes: Vec<u32>,
    rows: Vec<u32>,
    /// Beside each row that is no pivot: its row in the parent.
    rows_in_parent: Vec<u32>,
    links: Vec<Link>,
    children: Vec<u32>,
}

#[derive(Debug, Default)]
pub(crate) struct Front {
    /// Its first rows are eliminated here.
    pub pivots: usize,
    rows: Range<usize>,
    links: Range<usize>,
    children: Range<usize>,
}

/// Fronts that follow each other in the order.
#[derive(Debug)]
pub(crate) struct Run {
    pub fronts: Range<usize>,
    /// Whether they are whole subtrees, and so need no front outside the run.
    pub is_independent: bool,
}

/// An edge, in the front that eliminates its first end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub edge: u32,
    pub row: u32,
    pub column: u32,
}

impl Fronts {
    fn of(graph: &Graph) -> Result<Self> {
        let (rank, n) = (&graph.ordering()?.rank, graph.node_count());
        let (columns, mut parents) = (Columns::new(graph, rank), Vec::new());
        let (tree, lengths) = columns.tree(&mut parents);
        let mut scratch = MemBuffer::new(factorize_supernodal_symbolic_cholesky_scratch::<u32>(n));
        let merging = SymbolicSupernodalParams { relax: Some(MERGING) };
        let supernodes = factorize_supernodal_symbolic_cholesky(
            columns.view(),
            tree,
            &lengths,
            MemStack::new(&mut scratch),
            merging,
        )
        .ok()
        .context("the sparse factor is too large")?;

        let (mut all, mut rows, mut front_of) = (Vec::new(), Vec::new(), vec![0; n]);
        for (index, (&first, &end)) in
            supernodes.supernode_begin().iter().zip(supernodes.supernode_end()).enumerate()
        {
            let start = rows.len();
            rows.extend((first..end).chain(supernodes.supernode(index).pattern().iter().copied()));
            front_of[first as usize..end as usize].fill(index as u32);
            all.push(Front {
                pivots: (end - first) as usize,
                rows: start..rows.len(),
                ..Front::default()
            });
        }
        // The front that eliminates the node at `place`, and where a `row` stands in it.
        let locate = |place: u32, row: u32| {
            let index = front_of[place as usize];
            (
                index,
                rows[all[index as usize].rows.clone()].partition_point(|&other| other < row) as u32,
            )
        };
        let (mut rows_in_parent, mut children) = (vec![0; rows.len()], Vec::new());
        for (index, front) in (0..).zip(&all) {
            let below = front.rows.start + front.pivots..front.rows.end;
            let Some(&first) = rows[below.clone()].first() else { continue };
            children.push((front_of[first as usize], index));
            below.for_each(|at| rows_in_parent[at] = locate(first, rows[at]).1);
        }
        let link = |(edge, (u, v, _)): (u32, (usize, usize, f64))| {
            let (early, late) = (rank[u].min(rank[v]), rank[u].max(rank[v]));
            let (front, row) = locate(early, late);
            (front, Link { edge, row, column: locate(early, early).1 })
        };
        let links = (0..).zip(graph.edges()).map(link).collect();
        let mut nodes = vec![0; n];
        (0..).zip(rank).for_each(|(node, &place)| nodes[place as usize] = node);
        let links = distribute(links, |index, span| all[index].links = span);
        let children = distribute(children, |index, span| all[index].children = span);
        let mut fronts =
            Self { all, runs: Vec::new(), nodes, rows, rows_in_parent, links, children };
        fronts.runs = fronts.cut_into_runs();
        Ok(fronts)
    }

    fn cut_into_runs(&self) -> Vec<Run> {
        let own_work =
            |front: &Front| (front.pivots + 4) as f64 * (front.rows.len() as f64).powi(2);
        let total: f64 = self.all.iter().map(own_work).sum();
        let most = (SHARE_OF_WORK * total).max(LEAST_WORK);
        let mut subtree_work = Vec::with_capacity(self.all.len());
        let mut is_inner = vec![false; self.all.len()];
        for front in &self.all {
            let children = &self.children[front.children.clone()];
            let below: f64 = children.iter().map(|&child| subtree_work[child as usize]).sum();
            let work = own_work(front) + below;
            children.iter().for_each(|&child| is_inner[child as usize] = work <= most);
            subtree_work.push(work);
        }

        let mut runs: Vec<Run> = Vec::new();
        let mut work_in_run = 0.0;
        for (index, front) in self.all.iter().enumerate() {
            let is_independent = subtree_work[index] <= most;
            match runs.last_mut() {
                // An independent run can end only with the root of a subtree.
                Some(run)
                    if run.is_independent == is_independent
                        && (work_in_run < most || is_inner[index - 1]) =>
                {
                    run.fronts.end = index + 1;
                }
                _ => {
                    runs.push(Run { fronts: index..index + 1, is_independent });
                    work_in_run = 0.0;
                }
            }
            work_in_run += own_work(front);
        }
        runs
    }

    pub(crate) fn of_run(&self, run: &Run) -> &[Front] {
        &self.all[run.fronts.clone()]
    }

    /// The places of the front's nodes in the order, rising.
    pub(crate) fn rows(&self, front: &Front) -> &[u32] {
        &self.rows[front.rows.clone()]
    }

    /// Where the rows that `front` leaves over stand in its parent.
    pub(crate) fn rows_in_parent(&self, front: &Front) -> &[u32] {
        &self.rows_in_parent[front.rows.start + front.pivots..front.rows.end]
    }

    pub(crate) fn links(&self, front: &Front) -> &[Link] {
        &self.links[front.links.clone()]
    }

    pub(crate) fn children(&self, front: &Front) -> impl DoubleEndedIterator<Item = &Front> {
        self.children[front.children.clone()].iter().map(|&child| &self.all[child as usize])
    }

    /// Each place in the order, with the later places that its column of the factor has.
    pub(crate) fn columns(&self) -> impl DoubleEndedIterator<Item = (usize, &[u32])> {
        self.all.iter().flat_map(|front| {
            let rows = self.rows(front);
            (0..front.pivots).map(move |pivot| (rows[pivot] as usize, &rows[pivot + 1..]))
        })
    }
}

/// Sorts `items` by their front, and tells each front which of them are its own.
fn distribute<T>(mut items: Vec<(u32, T)>, mut tell: impl FnMut(usize, Range<usize>)) -> Vec<T> {
    items.sort_by_key(|item| item.0);
    let mut start = 0;
    for group in items.chunk_by(|a, b| a.0 == b.0) {
        tell(group[0].0 as usize, start..start + group.len());
        start += group.len();
    }
    items.into_iter().map(|item| item.1).collect()
}
