//! Which pen each curve gets, and how the legend tells the curves apart.
//!
//! Where runs are compared, each may have baselines of its own: `original, σ = 0.1` belongs to the run
//! `σ = 0.1`. The colour then tells the run, and the dashes tell the kind of baseline.

use indexmap::{IndexMap, IndexSet};

use super::Look;
use super::canvas::{INK, Pen};

const BOLD: u32 = 11;
const UNTUNED: &str = "-untuned";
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
    pub(super) fn pens(&self, look: &Look, result: Option<&str>) -> Vec<Pen> {
        let places = || 0..self.names.len();
        let is_result = |&place: &usize| {
            let name = self.names[place];
            let is_optimized = look.full_name(name).starts_with("optimized");
            self.has_baselines(place) || result.map_or(is_optimized, |result| name == result)
        };
        let family = |place: usize| self.names[place].trim_end_matches(UNTUNED);
        let mut families: IndexSet<&str> = places().filter(is_result).map(family).collect();
        let has_result = !families.is_empty();
        families.extend(places().filter(|&place| self.baselines[place].is_none()).map(family));
        let usual = |place| Pen::of_series(families.get_index_of(family(place)).unwrap_or(0));
        let pen = |place: usize| {
            let (name, own) = (self.names[place], usual(place));
            match self.pen_of_baseline(place, usual) {
                Some(pen) => pen,
                None if is_result(&place) => Pen { width: BOLD, ..own },
                None if name.ends_with(UNTUNED) => Pen::dashed(own.colour, 4),
                None if self.names.contains(&&*format!("{name}{UNTUNED}")) => {
                    Pen::solid(own.colour, 5)
                }
                None if has_result => Pen { width: 5, ..own },
                None => own,
            }
        };
        places().map(pen).collect()
    }

    /// Whether the curve at `place` is a run's, with baselines of its own.
    pub(super) fn has_baselines(&self, place: usize) -> bool {
        self.baselines.iter().flatten().any(|baseline| baseline.run == place)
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
