//! The kinds of value that a key can allow.

use toml::Value;

use crate::base::wording::brief;
use crate::files::formats::source::is_built_in;

#[derive(Clone, Copy)]
pub(crate) enum Rule {
    /// From the first bound to the second, both included.
    Number(f64, f64),
    /// Above zero and at most this.
    Positive(f64),
    Whole(i64, i64),
    Choice(&'static [&'static str]),
    Flag,
    Text,
    /// A date or a number, which is kept as text until the record shows what it means.
    Time,
    /// A graph's name, a generator or a path.
    Source,
    /// A path, or a list with a number for each node.
    NodeValues,
    /// The names or numbers of two columns.
    Pair,
    /// Two numbers, of which the first is the smaller.
    Range,
    /// A whole number, or a percentage.
    Amount,
    /// Texts, in a list or by name.
    Labels,
    /// Two numbers from 0 to below 1.
    Betas,
    /// One of these words, or else a value of that rule.
    WordOr(&'static [&'static str], &'static Rule),
    /// One of these words, or else a path.
    WordOrFile(&'static [&'static str]),
    /// One of these words, or else a path with a point or a slash, so that a slip is not taken for a file.
    WordOrDotted(&'static [&'static str]),
    /// A number of that rule, or else a path.
    NumberOrFile(&'static Rule),
    /// The names of nodes, a table of their gains, or a path.
    Leaders,
    /// One value or several.
    List(&'static Rule),
}

use Rule::{
    Amount, Betas, Choice, Flag, Labels, Leaders, List, NodeValues, Number, NumberOrFile, Pair,
    Positive, Range, Source, Text, Time, Whole, WordOr, WordOrDotted, WordOrFile,
};

/// That of a leader. An infinite one makes it hold its value exactly.
pub(super) const GAIN: Rule = Positive(f64::INFINITY);

/// Whether `text` is a path, and not the names of nodes. In a list, any text is a name.
fn looks_like_table(text: &str) -> bool {
    const ENDINGS: [&str; 5] = [".csv", ".tsv", ".txt", ".dat", ".gz"];
    text.contains('/') || ENDINGS.iter().any(|ending| text.to_ascii_lowercase().ends_with(ending))
}

impl Rule {
    /// The rule of a list's items, or of the values that are no word.
    pub(crate) fn of_item(self) -> Self {
        if let List(rule) | WordOr(_, rule) | NumberOrFile(rule) = self { *rule } else { self }
    }

    /// Whether `text` is the path of a file, as a value of this rule.
    pub(super) fn is_path(self, text: &str) -> bool {
        match self {
            Source => !is_built_in(text),
            NodeValues => true,
            WordOrFile(words) => !words.contains(&text),
            WordOrDotted(_) => text.contains(['.', '/']),
            List(rule) => rule.is_path(text),
            // `0,3` is a number with a slip.
            NumberOrFile(_) => text.contains(char::is_alphabetic) && text.parse::<f64>().is_err(),
            Leaders => looks_like_table(text),
            _ => false,
        }
    }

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
            (WordOr(words, rule), _) => Choice(words).admit(value).or_else(|| rule.admit(value)),
            (WordOrFile(words), _) => WordOr(words, &Source).admit(value),
            (Betas, Value::Array(items)) if items.len() == 2 => {
                each(Number(0.0, 1.0 - 1e-9), items).map(Value::Array)
            }
            (NumberOrFile(_) | Leaders | WordOrDotted(_), Value::String(text))
                if self.is_path(text) =>
            {
                Some(value.clone())
            }
            (WordOrDotted(words), _) => Choice(words).admit(value),
            (NumberOrFile(rule), _) => rule.admit(value),
            (Leaders, Value::String(text)) => {
                self.admit(&Value::Array(text.split(',').map(|name| name.trim().into()).collect()))
            }
            (Leaders, Value::Array(names)) => each(Text, names).map(Value::Array),
            (Leaders, Value::Table(gains)) => {
                let admitted =
                    gains.iter().map(|(name, gain)| Some((name.clone(), GAIN.admit(gain)?)));
                admitted.collect::<Option<_>>().map(Value::Table)
            }
            (Leaders, _) => Text.admit(value).map(|name| Value::Array(vec![name])),
            (Flag, Value::Boolean(_)) => Some(value.clone()),
            (Text | Time | Source | NodeValues, Value::String(text)) if !text.is_empty() => {
                Some(value.clone())
            }
            (Time, Value::Datetime(date)) => Some(date.to_string().into()),
            (Time, Value::Float(number)) => Some(number.to_string().into()),
            (Text | Time, Value::Integer(whole)) => Some(whole.to_string().into()),
            (Pair, Value::Array(items)) if items.len() == 2 => each(Text, items).map(Value::Array),
            (Pair, Value::String(text)) => {
                self.admit(&Value::Array(text.split(',').map(|name| name.trim().into()).collect()))
            }
            (Amount, Value::String(text)) => super::Amount::percent_in(text).map(|_| value.clone()),
            (Amount, _) => Whole(0, i64::MAX).admit(value),
            (Range, Value::Array(items)) => {
                let ends = each(Number(-1e100, 1e100), items)?;
                let is_rising =
                    matches!(&ends[..], [low, high] if low.as_float() < high.as_float());
                is_rising.then_some(Value::Array(ends))
            }
            (Labels, Value::Array(items)) => each(Text, items).map(Value::Array),
            (Labels, Value::Table(names)) => {
                names.values().all(Value::is_str).then(|| value.clone())
            }
            // A matrix, row by row.
            (NodeValues, Value::Array(rows)) if rows.first().is_some_and(Value::is_array) => {
                let square =
                    |row: &Value| row.as_array().filter(|row| row.len() == rows.len()).cloned();
                let entries = rows.iter().map(square).collect::<Option<Vec<_>>>()?.concat();
                each(Number(-1e100, 1e100), &entries).map(Value::Array)
            }
            (NodeValues, Value::Array(items)) => {
                each(Number(-1e100, 1e100), items).map(Value::Array)
            }
            (List(rule), Value::Array(items)) => {
                let items = each(*rule, items)?;
                let repeats = (1..items.len()).any(|index| items[..index].contains(&items[index]));
                let may_be_empty = matches!(rule, Choice(_) | Text | WordOrDotted(_));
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
            (Text | Time | Source | Choice(_) | WordOrFile(_) | WordOrDotted(_), _) => text.into(),
            (
                List(_) | NodeValues | Pair | Range | Betas | Labels | Leaders,
                Ok(list @ Value::Array(_)),
            ) => list,
            (Labels | Leaders, Ok(table @ Value::Table(_))) => table,
            (Range | Betas, _) => {
                Value::Array(text.split(',').map(|end| Positive(0.0).interpret(end)).collect())
            }
            (NodeValues | Leaders, _) => text.into(),
            (Pair | Labels, _) => List(&Text).interpret(text),
            (List(rule @ (Choice(_) | Text | WordOrDotted(_))), _) => {
                let items = text.trim_matches(['[', ']']).split(',');
                Value::Array(items.map(|item| rule.interpret(item)).collect())
            }
            (List(rule), _) if is_list_of_numbers(*rule, text) => {
                Value::Array(text.split(',').map(|item| rule.interpret(item)).collect())
            }
            (_, Ok(value)) => value,
            // `0,3` stays text and is refused: as a list it would silently be two numbers.
            (_, Err(_)) => text.parse::<f64>().map_or_else(|_| text.into(), Value::Float),
        }
    }

    pub(super) fn describe(self) -> String {
        match self {
            Number(least, most) => format!("a number ≥ {} (at most {})", brief(least), brief(most)),
            Positive(f64::INFINITY) => "a number > 0, or inf".into(),
            NumberOrFile(rule) => format!("{}, or the path of a table", rule.describe()),
            Leaders => {
                "a list of nodes, a table of gains > 0 such as { a = 2.0 }, or a path in quotes"
                    .into()
            }
            Positive(most) => format!("a number > 0 (at most {})", brief(most)),
            Whole(least, i64::MAX) => format!("a whole number ≥ {least}"),
            Whole(least, most) => format!("a whole number from {least} to {most}"),
            Choice(words) => format!("one of {}", words.join(", ")),
            Flag => "true or false".into(),
            Betas => "two numbers from 0 to below 1, as in [0.9, 0.999]".into(),
            WordOr(words, rule) => format!("{}, or one of {}", rule.describe(), words.join(", ")),
            WordOrFile(words) => format!("one of {}, or a path in quotes", words.join(", ")),
            WordOrDotted(words) => {
                format!("one of {}, or a path such as \"mine.csv\"", words.join(", "))
            }
            Pair => "two columns, as in [\"from\", \"to\"]".into(),
            Text => "text in quotes".into(),
            Amount => "a whole number ≥ 0, or a percentage such as \"10%\"".into(),
            Range => "two numbers, the smaller one first, as in [0, 2.5]".into(),
            Labels => "a list of texts, or a table such as { original = \"unit weights\" }".into(),
            Time => "a time, as in 2018-01-11 21:30:00, or a number".into(),
            Source => "a graph's name, a generator or a path, in quotes".into(),
            NodeValues => "a path in quotes, or a list of finite numbers".into(),
            List(rule) => format!("{}, or a list [a, b] of different ones", rule.describe()),
        }
    }
}

/// Whether the commas in `text` can only part numbers. That in `0,3` may be a decimal comma, and
/// that in `1,000` may mark the thousands.
fn is_list_of_numbers(rule: Rule, text: &str) -> bool {
    let items = Vec::from_iter(text.split(',').map(str::trim));
    let is_digit_group =
        |item: &&str| item.len() == 3 && item.starts_with('0') && !item.contains('.');
    let is_no_fraction =
        matches!(rule, Whole(..)) || items.len() > 2 || items.iter().all(|item| item.contains('.'));
    items.len() > 1 && is_no_fraction && !items.iter().any(is_digit_group)
}
