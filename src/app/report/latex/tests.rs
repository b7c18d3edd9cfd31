use super::*;
use crate::app::config::Settings;

fn latex(rows: &[&[&str]], toml: &str) -> (String, Vec<String>) {
    let mut sheet = Sheet::new(rows[0], &[]);
    rows[1..].iter().for_each(|row| sheet.push(row, &[]));
    let config = Settings::from_toml(toml, "".as_ref()).unwrap().to_config().unwrap();
    let mut notices = Vec::new();
    (tables(&[sheet], &config, IndexMap::new(), &mut notices), notices)
}

#[test]
fn users_text_stays_text() {
    let (latex, notices) = latex(&[&["a_b", "λ₂"], &["[x] \\input{y} 5% & $#~^", "-1 ± 2"]], "");
    assert!(latex.contains(r"a\_b & $\lambda$${}_2$ \\"), "{latex}");
    let row = r"{}[x] \textbackslash{}input\{y\} 5\% \& \$\#\textasciitilde{}\textasciicircum{} & $-$1 $\pm$ 2";
    assert!(latex.contains(row) && notices.is_empty(), "{latex}");
}

#[test]
fn greek_is_converted_whole_and_other_scripts_get_a_notice() {
    let (greek, notices) = latex(&[&["node", "Σ1/(1−μ²)"], &["Αθήνα", "1"]], "");
    assert!(greek.is_ascii() && notices.is_empty(), "{greek}");
    let (_, notices) = latex(&[&["node"], &["東京"]], "");
    assert!(notices[0].contains("東") && notices[0].contains("LuaLaTeX"), "{notices:?}");
}

const RUN: [&[&str]; 3] = [
    &["run", "MSE", "λ₂", "gap", "negative", "budget"],
    &["link_noise = 0.14", "0.832154", "1.5000", "6.06e-15", "0", "met"],
    &["link_noise = 0.2", "12.3456 ± 0.0012", "2.0000", "–", "0", "breaks the sum"],
];

#[test]
fn settings_and_numbers_are_written_as_in_a_paper() {
    let (latex, _) = latex(&RUN, "output.style = 'page'");
    let row = r"$\sigma$ = 0.14 & 0.8322 & 1.500 & 6$\cdot$10\textsuperscript{$-$15} & met";
    assert!(latex.contains(row) && latex.contains(r"12.35 $\pm$ 0.0012"), "{latex}");
    assert!(!latex.contains("negative"), "{latex}");
}

#[test]
fn the_keys_choose_columns_labels_and_digits() {
    let keys = r"table = { columns = ['connectivity', 'mse', 'oops'], digits = 2, labels = { MSE = '$e_\infty$ $\def$' } }";
    let (latex, notices) = latex(&RUN, keys);
    assert!(latex.contains(r"e\textsubscript{$\infty$} \$\textbackslash{}def\$ \\"), "{latex}");
    assert!(latex.contains(r"= 0.14 & 1.5 & 0.83 \\"), "{latex}");
    assert!(notices[0].contains("stays text") && notices[1].contains("oops"), "{notices:?}");
}

#[test]
fn a_table_that_cannot_be_narrowed_comes_in_blocks() {
    let (mut header, mut row) = (vec!["node"], vec!["a"]);
    header.extend(["b"; 14]);
    row.extend(["-0.123"; 14]);
    let (latex, _) = latex(&[&header, &row], "");
    assert_eq!([r"\toprule", "0.123"].map(|part| latex.matches(part).count()), [2, 14]);
}

#[test]
fn a_value_has_no_more_digits_than_its_error_allows() {
    let cells = ["3.41123 ± 0.26", "2.351 ± 0.01 (2–4)", "56.263 ± 14", "-1.23456 ± 0"];
    let expected = ["3.41 ± 0.26", "2.35 ± 0.01 (2–4)", "56 ± 14", "−1.235"];
    assert_eq!(cells.map(|cell| rounded(cell, 4)), expected);
}
