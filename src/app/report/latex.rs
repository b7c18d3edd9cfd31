//! table.tex: the tables of a result, for the package booktabs.

use crate::base::text::Sheet;

pub(super) fn tables(sheets: &[Sheet]) -> String {
    let tables = Vec::from_iter(sheets.iter().filter(|sheet| !sheet.header.is_empty()).map(table));
    format!("% Needs \\usepackage{{booktabs}}.\n{}", tables.join("\n\\medskip\n\n"))
}

fn table(sheet: &Sheet) -> String {
    let row = |cells: &Vec<String>| {
        let line = Vec::from_iter(cells.iter().map(|cell| escaped(cell))).join(" & ");
        // After a line's end or a rule, LaTeX would take these for an argument.
        let guard = if line.starts_with(['[', '*', '(']) { "{}" } else { "" };
        format!("{guard}{line} \\\\\n")
    };
    format!(
        "\\begin{{tabular}}{{l{}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}\n",
        "r".repeat(sheet.header.len() - 1),
        row(&sheet.header),
        sheet.rows.iter().map(row).collect::<String>()
    )
}

/// The symbols that results use and pdfLaTeX does not read, each with its form in mathematics.
const SYMBOLS: [(char, &str); 29] = [
    ('α', r"\alpha"),
    ('β', r"\beta"),
    ('γ', r"\gamma"),
    ('η', r"\eta"),
    ('θ', r"\theta"),
    ('λ', r"\lambda"),
    ('ρ', r"\rho"),
    ('σ', r"\sigma"),
    ('τ', r"\tau"),
    ('Σ', r"\Sigma"),
    ('₁', "_1"),
    ('₂', "_2"),
    ('ₙ', "_n"),
    ('²', "^2"),
    ('ᵀ', r"^\top"),
    ('±', r"\pm"),
    ('−', "-"),
    ('×', r"\times"),
    ('≥', r"\geq"),
    ('≤', r"\leq"),
    ('≈', r"\approx"),
    ('∞', r"\infty"),
    ('‖', r"\|"),
    ('⊙', r"\odot"),
    ('→', r"\to"),
    ('←', r"\gets"),
    ('<', "<"),
    ('>', ">"),
    ('|', "|"),
];

/// `text`, so that it prints as itself.
fn escaped(text: &str) -> String {
    let mut latex = String::new();
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => latex.extend(['\\', character]),
            '\\' => latex += r"\textbackslash{}",
            '~' => latex += r"\textasciitilde{}",
            '^' => latex += r"\textasciicircum{}",
            '–' => latex += "--",
            '-' if latex.is_empty() && characters.peek().is_some_and(char::is_ascii_digit) => {
                latex += "$-$"
            }
            // Two of them would become a dash.
            '-' if characters.peek() == Some(&'-') => latex += "-{}",
            _ if character.is_control() => latex.push(' '),
            _ => match SYMBOLS.iter().find(|(symbol, _)| *symbol == character) {
                Some((_, form)) => latex += &format!("${form}$"),
                None => latex.push(character),
            },
        }
    }
    latex
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn users_text_stays_text() {
        let mut sheet = Sheet::new(&["a_b", "λ₂"], &[]);
        sheet.push(&["[x] \\input{y} 5% & $#~^", "-1 ± 2"], &[]);
        let latex = table(&sheet);
        assert!(latex.contains(r"a\_b & $\lambda$$_2$ \\"), "{latex}");
        let row = r"{}[x] \textbackslash{}input\{y\} 5\% \& \$\#\textasciitilde{}\textasciicircum{} & $-$1 $\pm$ 2";
        assert!(latex.contains(row), "{latex}");
    }
}
