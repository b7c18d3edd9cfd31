//! Every key, declared once: its type, the values that it allows, and the flag that is short for
//! it, whose help is the key's doc comment. What is `None` takes its default when the job is prepared.

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::choices::{self, FigureFormat, FigureName, Kind, Method, Protocols, Style, Task};
use super::compared::Compared;
use super::rule::Rule::{
    self, Choice, Flag, Labels, List, NodeValues, Number, Pair, Positive, Range, Source, Text,
    Time, Whole, WordOr, WordOrDotted, WordOrFile,
};
use crate::design::optimize::Objective;
use crate::design::optimize::unfolded::{
    Decay, Estimator, Optimizer, Parameters, Precision, Rounding,
};
use crate::files::export::Export;
use crate::model::system::MOST_PIECES;
use crate::network::route::Way;
use crate::network::sparse::Algebra;
use crate::radio::Regime;
use crate::radio::links::{Absent, DeliveryAs, LossModel, MissingBack};

#[derive(Clone, Copy)]
pub(crate) struct Key {
    /// With its sections, as in `training.batch`.
    pub name: &'static str,
    pub rule: Rule,
    pub shortcut: Option<Shortcut>,
    /// Where it has a meaning.
    pub regimes: &'static [Regime],
}

/// The flag, and in Python the keyword, that sets a key.
#[derive(Clone, Copy)]
pub(crate) struct Shortcut {
    pub group: Group,
    pub flag: &'static str,
    /// What the help calls its value; empty for a switch.
    pub value: &'static str,
    pub help: &'static str,
}

/// Flags that commands take together.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Group {
    Settings,
    Reading,
    Links,
    Output,
    /// How the figures look. `plot` takes these too.
    Figures,
    Machine,
    /// What the weights may be, and what counts. Every command takes these, so that one set of flags describes a study.
    Budget,

    Optimize,
    Simulate,
    Select,
}

const ALWAYS: &[Regime] = &[Regime::Continuous, Regime::Deadline, Regime::Tracking];
const TIME: &[Regime] = &[Regime::Continuous];
const ROUNDS: &[Regime] = &[Regime::Deadline, Regime::Tracking];
const TRACKING: &[Regime] = &[Regime::Tracking];

/// Declares the struct of a section and its `KEYS`. A line is `name: Type = rule;`. Before the
/// semicolon may stand `, in REGIMES`, and then `=> (Group, "flag", "VALUE")`.
macro_rules! section {
    (
        $section:ident $prefix:literal {
            $($(#[doc = $help:literal])* $key:ident: $kind:ty = $rule:expr $(, in $regimes:ident)? $(=> $shortcut:tt)?;)*
        }
        $($inner:ident: $inner_section:ident;)*
    ) => {
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(crate) struct $section {
            $(pub $key: Option<$kind>,)*
            $(pub $inner: $inner_section,)*
        }

        impl $section {
            fn keys() -> Vec<Key> {
                let own = vec![$(Key {
                    name: concat!($prefix, stringify!($key)),
                    rule: $rule,
                    shortcut: section!(@shortcut [$($help)*] $($shortcut)?),
                    regimes: [$($regimes,)? ALWAYS][0],
                }),*];
                [own, $($inner_section::keys()),*].concat()
            }
        }
    };
    (@shortcut [$($help:literal)*]) => { None };
    (@shortcut [$($help:literal)*] ($group:ident, $flag:literal, $value:literal)) => {
        Some(Shortcut { group: Group::$group, flag: $flag, value: $value, help: concat!($($help),*) })
    };
}

const SEED: Rule = Whole(0, i64::MAX);
const PENALTY: Rule = WordOr(&["auto", "fixed"], &Number(0.0, 1e30));

section! {
    Config "" {
        format: u32 = Whole(1, super::FORMAT as i64);
        name: String = Text;
        title: String = Text;
        task: Task = Choice(&["analyze", "simulate", "optimize", "select"]);
        /// Seed of all random numbers [default: 1, unless a config sets it]
        seed: u64 = SEED => (Settings, "seed", "SEED");
        /// auto, cpu, cuda or cuda:N [default: auto]
        device: String = Text => (Machine, "device", "DEVICE");
        /// The most CPU threads [default: all cores]
        threads: NonZeroUsize = Whole(1, 1024) => (Machine, "threads", "N");
    }
    graph: GraphKeys;
    dynamics: DynamicsKeys;
    problem: ProblemKeys;
    selection: SelectionKeys;
    exact: ExactKeys;
    route: RouteKeys;
    training: TrainingKeys;
    simulation: SimulationKeys;
    output: OutputKeys;
    figure: FigureSections;
    table: TableKeys;
}

section! {
    GraphKeys "graph." {
        source: String = Source;
        seed: u64 = SEED;
        /// The file's format [default: from the content]
        format: String = Choice(&crate::files::formats::NAMES) => (Reading, "format", "FORMAT");
        /// Whether the first row of a table names its columns [default: from the content]
        header: bool = Flag => (Reading, "header", "true|false");
        /// The two columns with an edge's ends, by name or by number from 1
        ends: [String; 2] = Pair => (Reading, "ends", "A,B");
        /// The array, sheet or list to read, in a file that holds several
        variable: String = Text => (Reading, "variable", "NAME");
        /// The column or attribute with the weights, by name or by number from 1
        weight_column: String = Text => (Reading, "weight-column", "COLUMN");
        /// With rounds, for analyze and simulate: evaluate the weights on these measurements. The flags for deliveries, --format, --header, --ends and --variable then describe this file
        links: String = Source, in ROUNDS => (Links, "links", "FILE");
        /// With rounds: the column with the chance that a message from each row's source reaches its target; with A,B also that of the way back
        delivery_column: String = Text, in ROUNDS => (Links, "delivery-column", "COLUMN");
        /// What the deliveries are given as: share, percent, loss, tq or etx. Without a column, the file's weights are meant
        delivery_as: DeliveryAs = Choice(&["share", "percent", "loss", "tq", "etx"]), in ROUNDS => (Links, "delivery-as", "KIND");
        /// The file's numbers are S times what --delivery-as says
        delivery_scale: f64 = Positive(1e100), in ROUNDS => (Links, "delivery-scale", "S");
        /// The column with the packets sent, of which the deliveries are counts
        sent_column: String = Text, in ROUNDS => (Links, "sent-column", "COLUMN");
        /// Give a direction that is not listed the delivery of the opposite one, in place of 0
        missing_back: MissingBack = Choice(&["same"]), in ROUNDS => (Links, "missing-back", "same");
        /// The chance of delivery for a link that states none
        missing_delivery: f64 = Number(0.0, 1.0), in ROUNDS => (Links, "missing-delivery", "P");
        /// Each edge of the file is a one-way link, from its source to its target
        directed: bool = Flag => (Links, "directed", "");
        /// Reverse every link
        transpose: bool = Flag => (Reading, "transpose", "");
        /// The table is a record in time, with its times in this column
        time_column: String = Text, in ROUNDS => (Links, "time-column", "COLUMN");
        /// The column with a record's channels
        channel_column: String = Text, in ROUNDS => (Links, "channel-column", "COLUMN");
        /// The table is a log of the packets received, with their numbers in this column
        sequence_column: String = Text, in ROUNDS => (Links, "sequence-column", "COLUMN");
        /// What a record's absent row means [default: lost for k7 rows with a channel and for a log, else unknown]
        absent: Absent = Choice(&["lost", "unknown"]), in ROUNDS => (Links, "absent", "lost|unknown");
        /// The first time of the part of a record that gives the deliveries, as in "2018-01-11 16:30"
        from: String = Time, in ROUNDS => (Links, "from", "TIME");
        /// The last time of that part
        until: String = Time, in ROUNDS => (Links, "until", "TIME");
        /// Use only this channel of a record [default: hop over all]
        channel: u32 = Whole(0, u32::MAX as i64), in ROUNDS => (Links, "channel", "N");
        /// The file gives resistances, lengths or costs: take 1/value as the weight
        reciprocal: bool = Flag => (Reading, "reciprocal", "");
        /// Give every edge the weight 1
        unweighted: bool = Flag => (Reading, "unweighted", "");
        /// Keep only the largest connected component
        largest_component: bool = Flag => (Reading, "largest-component", "");
        /// Draw a random network again until it is connected
        connected: bool = Flag => (Reading, "connected", "");
        /// Read node positions, and link the nodes within R of each other
        radius: f64 = Positive(1e100) => (Reading, "radius", "R");
    }
}

section! {
    DynamicsKeys "dynamics." {
        /// Noise intensity α [default: 0.3, or 0 with rounds, unless a config sets it]
        alpha: Vec<f64> = List(&Number(0.0, 1e12)) => (Settings, "alpha", "ALPHA");
        /// Target time t [default: 2, unless a config sets it]
        time: f64 = Positive(1e12), in TIME => (Settings, "time", "TIME");
        /// Consensus in rounds, x ← Wx, with the error taken after K of them
        rounds: usize = Whole(1, 10_000_000) => (Settings, "rounds", "K");
        /// What the nodes compute. All but the tracker need rounds [default: plain]
        protocol: Protocols = Choice(&Protocols::NAMES), in ROUNDS => (Settings, "protocol", "PROTOCOL");
        /// For the tracker: drop links until every packet has at most B bytes
        packet_bytes: usize = Whole(1, 1_000_000_000), in TRACKING => (Settings, "packet-bytes", "B");
        /// For the tracker: how many quantities it averages in one packet [default: 1]
        quantities: usize = Whole(1, 1000), in TRACKING => (Settings, "quantities", "D");
        /// For the tracker: the true readings lie within these. Its nodes ignore wilder readings and packets
        range: [f64; 2] = Range, in TRACKING => (Settings, "range", "LOW,HIGH");
        /// With rounds: the chance that a message is lost
        loss: f64 = Number(0.0, 1.0), in ROUNDS => (Settings, "loss", "Q");
        /// message: each direction of a link fails by itself; link: both fail together [default: message]
        loss_model: LossModel = Choice(&["message", "link"]), in ROUNDS => (Settings, "loss-model", "message|link");
        /// With rounds: the chance that a link works or fails just as it did in the round before
        burstiness: f64 = Number(0.0, 1.0), in ROUNDS => (Settings, "burstiness", "R");
        /// Noise σ on each value that is received, which the link's weight amplifies; or a table of links with a column link_noise
        link_noise: choices::NumberOrFile = Rule::NumberOrFile(&Number(0.0, 1e12)) => (Settings, "link-noise", "S|FILE");
        /// The nodes that know the value which all should take, as in 1,34; or a table of them with their gains
        leaders: choices::Leaders = Rule::Leaders, in TIME => (Settings, "leaders", "NODES|FILE");
        /// The gain κ with which a leader is pulled to that value, or a table of the leaders' gains [default: they hold it exactly]
        leader_gain: choices::NumberOrFile = Rule::NumberOrFile(&super::rule::GAIN), in TIME => (Settings, "leader-gain", "K|FILE");
        /// A table of node names with each one's own α
        node_noise: choices::NodeValues = NodeValues => (Settings, "node-noise", "FILE");
        /// The covariance of the initial values: a table of each node's variance, or a full matrix
        initial_covariance: choices::NodeValues = NodeValues, in TIME => (Settings, "initial-covariance", "FILE");
        /// The age τ of the values on which a node acts
        delay: f64 = Number(0.0, 1e12), in TIME => (Settings, "delay", "TAU");
        /// Euler–Maruyama steps [default: enough for accuracy, at least 250]
        steps: Vec<usize> = List(&Whole(1, 1_000_000_000)), in TIME => (Simulate, "steps", "N");
    }
}

section! {
    ProblemKeys "problem." {
        /// a: every node keeps its degree; b: only their sum is kept; free: no budget [default: b]
        kind: Kind = Choice(&["a", "b", "free"]), in TIME => (Budget, "problem", "a|b|free");
        /// mse, time-average, worst-node, steady (the network coherence), amse (Σ1/λ) or connectivity (λ₂); with rounds mse, amse or rate [default: mse]
        objective: Objective = Choice(Objective::NAMES) => (Budget, "objective", "OBJECTIVE");
        /// exact, or du-em to train by deep unfolding; --set training.parameters=matrix makes that the paper's Algorithm 1 [default: exact, wherever that is in reach]
        method: Method = Choice(&["exact", "du-em"]) => (Optimize, "method", "METHOD");
        /// The budget of Problem B [default: that of the graph's own weights]
        degree_sum: Vec<f64> = List(&Positive(1e100)), in TIME => (Optimize, "degree-sum", "D");
        /// A table of node names and degrees, for Problem A [default: the graph's own]
        degrees: choices::NodeValues = NodeValues, in TIME => (Optimize, "degrees", "FILE");
        /// The weights may be negative
        signed: bool = Flag => (Budget, "signed", "");
        /// Each direction of a link has its own weight
        asymmetric: bool = Flag, in TIME => (Budget, "asymmetric", "");
        /// Other weights in each of P equal spans of time
        pieces: usize = Whole(1, MOST_PIECES as i64), in TIME => (Budget, "pieces", "P");
        /// With rounds: train other weights for each round
        schedule: bool = Flag, in ROUNDS => (Optimize, "schedule", "");
        tolerance: f64 = Positive(1e100), in TIME;
        compare: Vec<Compared> = List(&WordOrDotted(Compared::WORDS));
    }
}

section! {
    SelectionKeys "selection." {
        /// Add K links to the network. K may be a percentage of the candidates
        add: choices::Amount = Rule::Amount, in TIME => (Select, "add", "K");
        /// Keep K of the network's links, beside the fixed ones. K may be a percentage
        keep: choices::Amount = Rule::Amount, in TIME => (Select, "keep", "K");
        /// Make K more nodes leaders. K may be a percentage of the followers
        add_leaders: choices::Amount = Rule::Amount, in TIME => (Select, "add-leaders", "K");
        /// With --add: a file of the links that may be added [default: every absent pair]
        candidates: String = Source, in TIME => (Select, "candidates", "FILE");
        /// With --add: the weight of each new link [default: its own in --candidates, or else the network's mean]
        candidate_weight: f64 = Positive(1e100), in TIME => (Select, "candidate-weight", "W");
        /// With --keep: a file of the links that must stay. A pose graph's odometry always does
        fixed: String = Source, in TIME => (Select, "fixed", "FILE");
        /// The search's effort: how often it exchanges some links or a leader for others [default: by the network's size]
        exchanges: usize = Whole(0, 1_000_000_000), in TIME => (Select, "exchanges", "N");
    }
}

section! {
    ExactKeys "exact." {
        /// The relative gap at which the exact method stops [default: 1e-5; 1e-3 for connectivity and rate]
        gap: f64 = Positive(0.5) => (Optimize, "gap", "GAP");
        iterations: usize = Whole(1, 1_000_000);
        algebra: Algebra = Choice(&["auto", "dense", "sparse"]);
        /// The seconds after which a solve, a search, a training of edges or an evaluation in rounds gives what it has so far [default: 3600]
        time_limit: f64 = Positive(1e9) => (Settings, "time-limit", "SECONDS");
    }
}

section! {
    RouteKeys "route." {
        solver: Way = Choice(&["dense", "sparse"]);
        analysis: Way = Choice(&["dense", "sparse", "estimated"]);
    }
}

section! {
    TrainingKeys "training." {
        unattended: bool = Flag;
        parameters: Parameters = Choice(&["matrix", "edges"]);
        start: choices::StartAt = WordOrFile(&["zero", "original", "random"]), in TIME;
        restarts: usize = Whole(0, 1_000_000), in TIME;
        batch: usize = Whole(1, 1_000_000_000_000);
        iterations: usize = Whole(1, 1_000_000_000);
        learning_rate: f64 = Positive(1e30);
        decay: Decay = Choice(&["none", "cosine", "exponential"]), in TIME;
        optimizer: Optimizer = Choice(&["adam", "sgd", "lbfgs"]);
        betas: [f64; 2] = Rule::Betas, in TIME;
        momentum: f64 = Number(0.0, 0.999_999), in TIME;
        clip: f64 = Positive(1e30), in TIME;
        precision: Precision = Choice(&["f32", "f64"]), in TIME;
        estimator: Estimator = Choice(&["paths", "moments", "probes"]);
        rounding: Rounding = Choice(&["paper", "project"]), in TIME;
    }
    penalties: PenaltyKeys;
}

section! {
    PenaltyKeys "training.penalties." {
        symmetry: choices::Strength = PENALTY, in TIME;
        row_sum: choices::Strength = PENALTY, in TIME;
        budget: choices::Strength = PENALTY, in TIME;
        mask: choices::Strength = PENALTY, in TIME;
    }
}

section! {
    SimulationKeys "simulation." {
        /// Paths to average over [default: 1000, fewer past 2000 nodes]
        samples: usize = Whole(2, 1_000_000_000) => (Simulate, "samples", "N");
        /// A table of node names and initial values [default: random, from N(0, 1)]
        initial: choices::NodeValues = NodeValues => (Simulate, "initial", "FILE");
        /// Also write the nodes' values on the first N paths, as paths.npy
        keep_paths: usize = Whole(0, 1_000_000_000) => (Simulate, "keep-paths", "N");
    }
}

section! {
    OutputKeys "output." {
        figures: Vec<FigureName> = List(&Choice(FigureName::NAMES));
        /// screen, or for a paper column (3.49 inches wide) or page (7.14 inches) [default: screen]
        style: Style = Choice(&["screen", "column", "page"]) => (Figures, "style", "STYLE");
        /// The figures' files, several with commas [default: svg and png; for a paper also pdf]
        figure_formats: Vec<FigureFormat> = List(&Choice(&["pdf", "svg", "png"])) => (Figures, "figure-format", "FORMAT");
        draw_beside: Vec<String> = List(&Text);
        /// Also write the weights in these formats (several with commas)
        export: Vec<Export> = List(&Choice(Export::NAMES)) => (Output, "export", "FORMAT");
        checkpoint_interval: f64 = Positive(1e9);
    }
}

section! {
    FigureKeys "" {
        title: String = Text;
        x_label: String = Text;
        y_label: String = Text;
        x_range: [f64; 2] = Range;
        y_range: [f64; 2] = Range;
        log_x: bool = Flag;
        log_y: bool = Flag;
        labels: choices::Labels = Labels;
    }
}

section! {
    TableKeys "table." {
        columns: Vec<String> = List(&Text);
        labels: choices::Labels = Labels;
        digits: usize = Whole(1, 6);
    }
}

/// The sections `figure.NAME`, by that name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FigureSections(pub IndexMap<String, FigureKeys>);

impl FigureSections {
    fn keys() -> Vec<Key> {
        let of_figure = |figure| {
            // The table of keys is made once, and lives as long as the program.
            let named =
                move |key: Key| Key { name: format!("figure.{figure}.{}", key.name).leak(), ..key };
            FigureKeys::keys().into_iter().map(named)
        };
        FigureName::NAMES.iter().chain(&["sweep"]).flat_map(of_figure).collect()
    }
}

/// In the order in which a config is written.
pub(crate) static KEYS: LazyLock<Vec<Key>> = LazyLock::new(Config::keys);

/// A value here stands for all four penalties.
pub(crate) const ALL_PENALTIES: &str = "training.penalties";

pub(crate) fn rule_of(key: &str) -> Option<Rule> {
    let known = KEYS.iter().find(|known| known.name == key).map(|known| known.rule);
    known.or((key == ALL_PENALTIES).then_some(PENALTY))
}
