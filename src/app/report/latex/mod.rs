//! table.tex: the tables of a result, for the package booktabs, at the width of a paper's column or page.

mod characters;
mod columns;
mod fit;
#[cfg(test)]
mod tests;

use indexmap::{IndexMap, IndexSet};

use crate::app::config::{Config, Labels, Style, symbols};
use crate::base::text::{Sheet, markup};
use crate::base::wording::{listed, quoted, significant};

const USUAL_DIGITS: usize = 4;
/// A number below this is rounding, of which one digit says enough.
const TINY: f64 = 1e-9;

/// A column as it is printed: its head, then its cells.
struct Column {
    /// What the terminal calls it.
    name: String,
    /// Whether it tells the rows apart, and holds no result.
    is_stub: bool,
    cells: Vec<String>,
}

/// The first of the `sheets` is the main table. The `labels` are those that the figures give to rows.
pub(super) fn tables(
    sheets: &[Sheet],
    config: &Config,
    mut labels: IndexMap<String, String>,
    notices: &mut Vec<String>,
) -> String {
    let sheets = Vec::from_iter(sheets.iter().filter(|sheet| !sheet.header.is_empty()));
    labels.extend(own_labels(&sheets, config, notices));
    let width = fit::width_of(config.output.style.unwrap_or(Style::Column));
    let mut blocks = Vec::new();
    for (place, sheet) in sheets.iter().enumerate() {
        let all = printed(sheet, &labels, config.table.digits.unwrap_or(USUAL_DIGITS));
        let kept = match &config.table.columns {
            Some(names) if place == 0 => columns::named(all, names, notices),
            _ => columns::usual(all, width),
        };
        blocks.extend(fit::blocks(&kept, width).iter().map(|block| tabular(block)));
    }
    let latex = blocks.join("\n\\bigskip\n\n");
    let foreign =
        IndexSet::<char>::from_iter(latex.chars().filter(|&it| !characters::is_known(it)));
    if !foreign.is_empty() {
        notices.push(format!(
            "table.tex holds {}, which pdfLaTeX cannot print as it comes; use LuaLaTeX with a font that has them, or rename them with `table.labels`",
            listed(foreign, 8)
        ));
    }
    format!(
        "% Needs \\usepackage{{booktabs}}.\n\\begingroup\\footnotesize\\setlength{{\\tabcolsep}}{{{}pt}}%\n{}%\n\\endgroup\n",
        fit::PADDING,
        latex.trim_end()
    )
}

/// `table.labels` by name. A list of them is for the main table's rows, in their order.
fn own_labels(
    sheets: &[&Sheet],
    config: &Config,
    notices: &mut Vec<String>,
) -> Vec<(String, String)> {
    let given: Vec<(&String, &String)> = match (&config.table.labels, sheets.first()) {
        (Some(Labels::ByName(labels)), _) => labels.iter().collect(),
        (Some(Labels::InOrder(labels)), Some(main)) => {
            IndexSet::<_>::from_iter(main.rows.iter().map(|row| &row[0]))
                .into_iter()
                .zip(labels)
                .collect()
        }
        _ => Vec::new(),
    };
    let cells =
        || sheets.iter().flat_map(|sheet| sheet.rows.iter().chain([&sheet.header])).flatten();
    let read = |(name, label): (&String, &String)| {
        if !cells().any(|cell| cell == name) {
            notices.push(format!("`table.labels` names {}, which is no row or column of the table; see report.html for those", quoted(name)));
        }
        let (shown, faults) = markup::read(label);
        notices.extend(faults.into_iter().map(|fault| format!("in table.tex, {fault}")));
        (name.clone(), shown)
    };
    given.into_iter().map(read).collect()
}

fn printed(sheet: &Sheet, labels: &IndexMap<String, String>, digits: usize) -> Vec<Column> {
    const STUBS: [&str; 4] = ["weights", "node", "quantity", "added leaders"];
    let column = |(place, name): (usize, &String)| {
        let symbol = symbols::of_key(name);
        let is_stub = place == 0 || symbol.is_some() || STUBS.contains(&name.as_str());
        let cell = |row: &Vec<String>| match (labels.get(&row[place]), is_stub) {
            (Some(label), true) => label.clone(),
            (None, true) if symbol.is_some() => markup::number(&row[place]),
            (None, true) => symbols::in_label(&row[place]),
            (_, false) => rounded(&row[place], digits),
        };
        let head = labels.get(name).or(symbol.as_ref()).unwrap_or(name).clone();
        Column {
            name: name.clone(),
            is_stub,
            cells: [head].into_iter().chain(sheet.rows.iter().map(cell)).collect(),
        }
    };
    sheet.header.iter().enumerate().map(column).collect()
}

/// A number of a cell, with the significant digits that it has there.
struct Written {
    value: f64,
    digits: usize,
}

impl Written {
    fn of(word: &str) -> Option<Self> {
        let value = word.parse::<f64>().ok().filter(|it| it.is_finite())?;
        let mantissa = word.split('e').next()?.trim_start_matches(['-', '0', '.']);
        let digits = mantissa.chars().filter(char::is_ascii_digit).count().max(1);
        Some(Self { value, digits })
    }

    /// How many of its digits reach down to the last one of its `error`.
    fn digits_within(&self, error: &Self) -> usize {
        let magnitude = |number: &Self| number.value.abs().log10().floor();
        (magnitude(self) - magnitude(error) + error.digits as f64).max(1.0) as usize
    }
}

/// `cell` with powers of ten. No number has more than so many `digits`, or more than its error allows.
fn rounded(cell: &str, digits: usize) -> String {
    let words = Vec::from_iter(cell.strip_suffix(" ± 0").unwrap_or(cell).split(' '));
    let word = |place: usize| {
        let bare = words[place].trim_end_matches(',');
        // A whole number is a count or a name.
        let number = Written::of(bare).filter(|_| bare.contains(['.', 'e']))?;
        let mut digits = if number.value.abs() < TINY { 1 } else { digits.min(number.digits) };
        if let ["±", error, ..] = words[place + 1..]
            && let Some(error) = Written::of(error)
        {
            digits = digits.min(number.digits_within(&error));
        }
        Some(markup::number(&significant(number.value, digits)) + &words[place][bare.len()..])
    };
    Vec::from_iter((0..words.len()).map(|place| word(place).unwrap_or(words[place].into())))
        .join(" ")
}

fn tabular(columns: &[fit::Wrapped]) -> String {
    let side = |column: &fit::Wrapped| if column.is_stub { 'l' } else { 'r' };
    let row = |row: usize| {
        let cell = |column: &fit::Wrapped| match &column.cells[row][..] {
            [line] => characters::escaped(line),
            lines => {
                let lines =
                    Vec::from_iter(lines.iter().map(|line| characters::escaped(line))).join(r"\\");
                let anchor = if row == 0 { 'b' } else { 't' };
                format!(
                    r"\begin{{tabular}}[{anchor}]{{@{{}}{}@{{}}}}{lines}\end{{tabular}}",
                    side(column)
                )
            }
        };
        Vec::from_iter(columns.iter().map(cell)).join(" & ") + " \\\\\n"
    };
    format!(
        "\\begin{{tabular}}{{@{{}}{}@{{}}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}\n",
        String::from_iter(columns.iter().map(side)),
        row(0),
        String::from_iter((1..columns[0].cells.len()).map(row))
    )
}
