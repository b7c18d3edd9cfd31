//! The commands of the tutorial and of other pages, with the output that they show.

use super::*;

/// Whether two words are the same, or are numbers that differ no more than two machines' trainings do.
fn is_alike(shown: &str, printed: &str) -> bool {
    let number = |word: &str| word.trim_end_matches(['.', ',', '%']).parse::<f64>();
    match (number(shown), number(printed)) {
        (Ok(shown), Ok(printed)) => {
            let is_rounding = shown.abs().max(printed.abs()) <= 2e-5;
            let is_small_count =
                shown.fract() == 0.0 && printed.fract() == 0.0 && (shown - printed).abs() <= 1.0;
            is_rounding
                || is_small_count
                || (shown - printed).abs() <= 0.2 * shown.abs().max(printed.abs())
        }
        _ => shown == printed,
    }
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Runs the command of a `console` block, and returns how many lines of its output were checked.
fn check_command(sandbox: &Sandbox, block: &str) -> usize {
    let block = block.replace("\\\n", "");
    let (line, shown) = block.split_once('\n').unwrap();
    let line = line.strip_prefix("$ noisy-consensus ").unwrap();
    if let Some((line, file)) = line.split_once(" > ") {
        sandbox.write(file, &sandbox.expect(0, line).0);
        return 0;
    }
    let (out, err) = sandbox.expect(0, line);
    let shown = Vec::from_iter(shown.lines().filter(|line| !line.is_empty()));
    for shown in &shown {
        let is_it = |printed: &str| {
            let (left, right) = (shown.split_whitespace(), printed.split_whitespace());
            left.clone().count() == right.clone().count()
                && left.zip(right).all(|(a, b)| is_alike(a, b))
        };
        assert!(out.lines().chain(err.lines()).any(is_it), "`{shown}` is not in:\n{err}{out}");
    }
    shown.len()
}

/// Edits mine.toml as a `diff` block shows: `+` lines follow the line before, and `-` lines go.
fn apply_edit(sandbox: &Sandbox, block: &str) {
    let mut lines = Vec::from_iter(sandbox.read("mine.toml").lines().map(String::from));
    let mut place = 0;
    for (mark, text) in block.lines().map(|line| line.split_at(1)) {
        if mark == "+" {
            lines.insert(place, text.into());
        } else {
            place = lines.iter().position(|line| line.starts_with(text)).expect(text);
        }
        if mark == "-" {
            lines.remove(place);
        } else {
            place += 1;
        }
    }
    sandbox.write("mine.toml", &lines.join("\n"));
}

/// Does what `page` says, and expects at least so many lines of output in it.
fn follow(page: &str, least_lines: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&root().join("examples"), "examples");
    let text = fs::read_to_string(root().join(page)).unwrap();
    let mut checked_lines = 0;
    for block in text.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("console", command) => checked_lines += check_command(&sandbox, command),
            ("diff", edit) => apply_edit(&sandbox, edit),
            _ => {}
        }
    }
    assert!(checked_lines >= least_lines, "{page}");
    sandbox
}

#[test]
fn the_tutorial_leads_to_a_pdf_figure_and_a_table() {
    let sandbox = follow("docs/tutorial.md", 25);
    assert!(fs::read(sandbox.path("runs/paper/plots/mse.pdf")).unwrap().starts_with(b"%PDF"));
    assert_mentions(&sandbox.read("runs/paper/table.tex"), "\\toprule");
}

#[test]
fn every_command_of_the_radio_guide_prints_what_the_guide_shows() {
    let sandbox = follow("docs/radios/guide.md", 15);
    assert_mentions(&sandbox.read("runs/orchard/tracker.h"), "nc_tracker_tick");
}

#[test]
fn the_examples_of_the_reference_pages_print_what_they_show() {
    for page in ["commands", "variants", "select", "exact-method", "radios/rounds"] {
        follow(&format!("docs/{page}.md"), 3);
    }
}

#[test]
fn every_link_of_the_manual_leads_to_a_file_and_a_heading() {
    let pages_in =
        |folder: &str| fs::read_dir(root().join(folder)).unwrap().map(|it| it.unwrap().path());
    let files = ["", "docs", "docs/radios", "experiments"].into_iter().flat_map(pages_in);
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|it: char| !it.is_alphanumeric() && it != '-', "")
    };
    for page in files.filter(|file| file.extension().is_some_and(|it| it == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).chain(text.split("src=\"").skip(1));
        for link in links.map(|rest| rest.split([')', '"']).next().unwrap()) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            if !heading.is_empty() {
                let target = fs::read_to_string(target).unwrap();
                let is_it = |line: &str| line.starts_with('#') && anchor(line) == heading;
                assert!(target.lines().any(is_it), "{}: {link}", page.display());
            }
        }
    }
}
