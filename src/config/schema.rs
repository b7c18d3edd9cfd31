//! Every key with the values that it allows.

use toml::Value;

use crate::wording::brief;

#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// From the first bound to the second, both included.
    Number(f64, f64),
    /// Above zero and at most this.
    Positive(f64),
    Whole(i64, i64),
    Choice(&'static [&'static str]),
    Flag,
    Text,
    /// A graph's name, a generator or a path.
    Source,
    /// A path, or a list with a number for each node.
    NodeValues,
    /// The names or numbers of two columns.
    Pair,
    /// One value or several.
    List(&'static Rule),
}

use Rule::{Choice, Flag, List, NodeValues, Number, Pair, Positive, Source, Text, Whole};

const SEED: Rule = Whole(0, i64::MAX);
const PENALTY: Rule = Number(0.0, 1e30);
const FIGURES: &[&str] = &[
    "trajectory",
    "monte-carlo",
    "mse",
    "comparison",
    "loss",
    "convergence",
    "heatmap",
    "network",
    "degrees",
    "constraints",
    "laplacian",
];

pub(super) const KEYS: &[(&str, Rule)] = &[
    ("format", Whole(1, super::FORMAT as i64)),
    ("name", Text),
    ("title", Text),
    ("task", Choice(&["analyze", "simulate", "optimize"])),
    ("seed", SEED),
    ("device", Text),
    ("threads", Whole(1, 1024)),
    ("graph.source", Source),
    ("graph.seed", SEED),
    ("graph.format", Choice(&crate::formats::NAMES)),
    ("graph.header", Flag),
    ("graph.ends", Pair),
    ("graph.variable", Text),
    ("graph.reciprocal", Flag),
    ("graph.weight_column", Text),
    ("graph.unweighted", Flag),
    ("graph.largest_component", Flag),
    ("graph.radius", Positive(1e100)),
    ("dynamics.alpha", List(&Number(0.0, 1e12))),
    ("dynamics.time", Positive(1e12)),
    ("dynamics.steps", List(&Whole(1, 1_000_000_000))),
    ("problem.kind", Choice(&["a", "b"])),
    ("problem.objective", Choice(&["mse", "amse", "connectivity"])),
    ("problem.method", Choice(&["exact", "du-em"])),
    ("problem.degree_sum", List(&Positive(1e100))),
    ("problem.degrees", NodeValues),
    ("problem.tolerance", Positive(1e100)),
    ("problem.compare", List(&Choice(&["uniform", "metropolis", "optimum"]))),
    ("exact.gap", Positive(0.5)),
    ("exact.iterations", Whole(1, 1_000_000)),
    ("exact.time_limit", Positive(1e9)),
    ("training.unattended", Flag),
    ("training.parameters", Choice(&["matrix", "edges"])),
    ("training.start", Choice(&["zero", "original"])),
    ("training.batch", Whole(1, 1_000_000_000_000)),
    ("training.iterations", Whole(1, 1_000_000_000)),
    ("training.learning_rate", Positive(1e30)),
    ("training.estimator", Choice(&["paths", "moments"])),
    ("training.rounding", Choice(&["paper", "project"])),
    ("training.penalties.symmetry", PENALTY),
    ("training.penalties.row_sum", PENALTY),
    ("training.penalties.budget", PENALTY),
    ("training.penalties.mask", PENALTY),
    ("simulation.samples", Whole(2, 1_000_000_000)),
    ("simulation.initial", NodeValues),
    ("output.figures", List(&Choice(FIGURES))),
    ("output.draw_beside", List(&Text)),
    ("output.export", List(&Choice(&["graphml", "gml", "mtx", "laplacian-csv"]))),
    ("output.checkpoint_interval", Positive(1e9)),
];

/// A number here stands for all four penalties.
const ALL_PENALTIES: &str = "training.penalties";

pub(super) fn rule_of(key: &str) -> Option<Rule> {
    let known = KEYS.iter().find(|(known, _)| *known == key).map(|(_, rule)| *rule);
    known.or((key == ALL_PENALTIES).then_some(PENALTY))
}

/// The known key or section that `key` was most likely meant to be.
pub(super) fn nearest_key(key: &str) -> &'static str {
    let last = |key: &str| key.rsplit('.').next().unwrap_or_default().to_lowercase();
    let sections = KEYS.iter().filter_map(|(known, _)| Some(known.rsplit_once('.')?.0));
    let distance = |known: &&str| {
        // A right name in the wrong section is one mistake, however long the section's name is.
        let (name, wanted) = (last(known), last(key));
        let section = |key: &'_ str| key.rsplit_once('.').map(|(section, _)| section.to_owned());
        let typed = strsim::damerau_levenshtein(&name, &wanted);
        let abridged = wanted.len() > 3 && (name.starts_with(&wanted) || wanted.starts_with(&name));
        let initials: String = name.split('_').filter_map(|part| part.chars().next()).collect();
        let errors = if abridged || initials == wanted { typed.min(1) } else { typed };
        2 * errors + usize::from(section(known) != section(key))
    };
    KEYS.iter().map(|(known, _)| *known).chain(sections).min_by_key(distance).unwrap_or("seed")
}

impl Rule {
    /// `value` in the one form that the typed config reads, if it is allowed.
    pub(super) fn admit(self, value: &Value) -> Option<Value> {
        let number = value.as_float().or(value.as_integer().map(|whole| whole as f64));
        let each = |rule: Self, items: &[Value]| {
            items.iter().map(|item| rule.admit(item)).collect::<Option<Vec<_>>>()
        };
        match (self, value) {
            (Number(least, most), _) => {
                number.filter(|x| (least..=most).contains(x)).map(Value::Float)
            }
            (Positive(most), _) => number.filter(|&x| x > 0.0 && x <= most).map(Value::Float),
            (Whole(least, most), _) => {
                let rounded =
                    number.filter(|x| x.fract() == 0.0 && x.abs() < 9e15).map(|x| x as i64);
                value
                    .as_integer()
                    .or(rounded)
                    .filter(|n| (least..=most).contains(n))
                    .map(Value::Integer)
            }
            (Choice(words), Value::String(text)) => words
                .iter()
                .find(|word| word.eq_ignore_ascii_case(text.trim()))
                .map(|&word| word.into()),
            (Flag, Value::Boolean(_)) => Some(value.clone()),
            (Text | Source | NodeValues, Value::String(text)) if !text.is_empty() => {
                Some(value.clone())
            }
            (Text, Value::Integer(whole)) => Some(whole.to_string().into()),
            (Pair, Value::Array(items)) if items.len() == 2 => each(Text, items).map(Value::Array),
            (Pair, Value::String(text)) => {
                self.admit(&Value::Array(text.split(',').map(|name| name.trim().into()).collect()))
            }
            (NodeValues, Value::Array(items)) => {
                each(Number(-1e100, 1e100), items).map(Value::Array)
            }
            (List(rule), Value::Array(items)) => {
                let items = each(*rule, items)?;
                let repeats = (1..items.len()).any(|index| items[..index].contains(&items[index]));
                let may_be_empty = matches!(rule, Choice(_) | Text);
                (!repeats && (may_be_empty || !items.is_empty())).then_some(Value::Array(items))
            }
            (List(rule), single) => rule.admit(single).map(|item| Value::Array(vec![item])),
            _ => None,
        }
    }

    /// The value that `text` means on a command line, where quotes and brackets are optional.
    pub(super) fn interpret(self, text: &str) -> Value {
        let text = text.trim();
        match (self, text.parse::<Value>()) {
            (_, Ok(quoted @ Value::String(_))) => quoted,
            (Text | Source | Choice(_), _) => text.into(),
            (List(_) | NodeValues | Pair, Ok(list @ Value::Array(_))) => list,
            (NodeValues, _) => text.into(),
            (Pair, _) => List(&Text).interpret(text),
            (List(rule @ (Choice(_) | Text)), _) => {
                let items = text.trim_matches(['[', ']']).split(',');
                Value::Array(items.map(|item| rule.interpret(item)).collect())
            }
            (_, Ok(value)) => value,
            // `0,3` stays text and is refused: as a list it would silently be two numbers.
            (_, Err(_)) => text.parse::<f64>().map_or_else(|_| text.into(), Value::Float),
        }
    }

    pub(super) fn describe(self) -> String {
        match self {
            Number(least, most) => format!("a number ≥ {} (at most {})", brief(least), brief(most)),
            Positive(most) => format!("a number > 0 (at most {})", brief(most)),
            Whole(least, i64::MAX) => format!("a whole number ≥ {least}"),
            Whole(least, most) => format!("a whole number from {least} to {most}"),
            Choice(words) => format!("one of {}", words.join(", ")),
            Flag => "true or false".into(),
            Pair => "two columns, as in [\"from\", \"to\"]".into(),
            Text => "text in quotes".into(),
            Source => "a graph's name, a generator or a path, in quotes".into(),
            NodeValues => "a path in quotes, or a list of finite numbers".into(),
            List(rule) => format!("{}, or a list [a, b] of different ones", rule.describe()),
        }
    }
}
