//! Which pen each curve gets, and how the legend tells the curves apart.
//!
//! Where runs are compared, each may have baselines of its own: `original, σ = 0.1` belongs to the run
//! `σ = 0.1`. The colour then tells the run, and the dashes tell the kind of baseline.

use indexmap::{IndexMap, IndexSet};

use super::Look;
use super::canvas::{INK, Pen};

const BOLD: u32 = 11;
/// The series whose dashes the baselines take: not those of the first two runs, or of the target time.
const KIND_DASHES: [usize; 5] = [2, 3, 5, 6, 7];

/// A baseline that belongs to one of several runs.
#[derive(Clone, Copy)]
struct Baseline<'a> {
    /// Such as `original`.
    kind: &'a str,
    /// The place of the run's own curve.
    run: usize,
}

/// The curves of one figure, in their order.
pub(super) struct Series<'a> {
    names: Vec<&'a str>,
    baselines: Vec<Option<Baseline<'a>>>,
}

impl<'a> Series<'a> {
    pub(super) fn new(names: impl IntoIterator<Item = &'a str>) -> Self {
        let names = Vec::from_iter(names);
        let baseline = |name: &&'a str| {
            let (kind, run) = name.split_once(", ")?;
            Some(Baseline { kind, run: names.iter().position(|other| *other == run)? })
        };
        Self { baselines: names.iter().map(baseline).collect(), names }
    }

    /// A result is bold, and the others are thin. Only the first result is solid, so that several
    /// differ in greyscale too. An untuned protocol has the colour of the tuned one.
    pub(super) fn pens(&self, result: Option<&str>) -> Vec<Pen> {
        let names = &self.names;
        let is_result =
            |name: &str| result.map_or(name.starts_with("optimized"), |result| name == result);
        if !names.iter().any(|name| is_result(name)) {
            return self.pens_of_runs();
        }
        let family = |name: &&'a str| name.strip_suffix("-untuned").unwrap_or(name);
        let mut families: IndexSet<&str> =
            names.iter().filter(|name| is_result(name)).map(family).collect();
        families.extend(names.iter().map(family));
        let pen = |name: &&'a str| {
            let usual = Pen::of_series(families.get_index_of(family(name)).unwrap_or(0));
            match names.contains(&format!("{name}-untuned").as_str()) {
                _ if is_result(name) => Pen { width: BOLD, ..usual },
                _ if name.ends_with("-untuned") => Pen::dashed(usual.colour, 4),
                true => Pen::solid(usual.colour, 5),
                false => Pen { width: 5, ..usual },
            }
        };
        names.iter().map(pen).collect()
    }

    /// A run that has baselines of its own is bold.
    fn pens_of_runs(&self) -> Vec<Pen> {
        let pen_of_run = |run: usize| {
            let earlier_runs = self.baselines[..run].iter().filter(|it| it.is_none()).count();
            Pen::of_series(earlier_runs)
        };
        let has_baselines = |run| self.baselines.iter().flatten().any(|it| it.run == run);
        let pen = |place: usize| match self.pen_of_baseline(place, pen_of_run) {
            Some(pen) => pen,
            None if has_baselines(place) => Pen { width: BOLD, ..pen_of_run(place) },
            None => pen_of_run(place),
        };
        (0..self.names.len()).map(pen).collect()
    }

    /// `None` unless the curve at `place` is the baseline of one run.
    pub(super) fn pen_of_baseline(
        &self,
        place: usize,
        pen_of_run: impl Fn(usize) -> Pen,
    ) -> Option<Pen> {
        let Baseline { kind, run } = self.baselines[place]?;
        let kinds = IndexSet::<_>::from_iter(self.baselines.iter().flatten().map(|it| it.kind));
        let dashed = Pen::of_series(KIND_DASHES[kinds.get_index_of(kind)? % KIND_DASHES.len()]);
        Some(Pen { colour: pen_of_run(run).colour, width: 4, ..dashed })
    }

    /// The legend's entries. Each of the `curves` is drawn with one pen, and lists the places of the
    /// series that coincide in it. All baselines of a kind share one entry, after those of the runs.
    pub(super) fn entries(
        &self,
        look: &Look,
        curves: impl IntoIterator<Item = (Vec<usize>, Pen)>,
    ) -> Vec<(String, Pen)> {
        let mut entries = Vec::new();
        let mut kinds = IndexMap::new();
        for (places, pen) in curves {
            let labels = places.iter().map(|&place| look.series_label(self.names[place], place));
            let labels = Vec::from_iter(labels);
            match self.kinds_in(look, &places) {
                Some(label) => kinds.extend([(label, Pen { colour: INK, ..pen })]),
                None => entries.push((labels.join(" and "), pen)),
            }
        }
        entries.extend(kinds);
        entries
    }

    /// What these curves are, if all are baselines of the same run and the user has labelled none.
    fn kinds_in(&self, look: &Look, places: &[usize]) -> Option<String> {
        let run = self.baselines[*places.first()?]?.run;
        let kind = |&place: &usize| {
            let baseline = self.baselines[place].filter(|it| it.run == run)?;
            // A kind has no place in a list of labels.
            let label = || look.series_label(baseline.kind, usize::MAX);
            look.label(self.names[place], place).is_none().then(label)
        };
        Some(places.iter().map(kind).collect::<Option<Vec<_>>>()?.join(" and "))
    }
}
