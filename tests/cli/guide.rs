//! The commands of docs/guide.md, with the output that it shows.

use super::*;

/// Whether two words are the same, or are numbers that differ no more than two machines' trainings do.
fn is_alike(shown: &str, printed: &str) -> bool {
    let number = |word: &str| word.trim_end_matches(['.', ',', '%']).parse::<f64>();
    match (number(shown), number(printed)) {
        (Ok(shown), Ok(printed)) => {
            (shown - printed).abs() <= 0.2 * shown.abs().max(printed.abs()) + 1e-9
        }
        _ => shown == printed,
    }
}

#[test]
fn every_command_of_the_guide_prints_what_the_guide_shows() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"), "examples");
    let blocks =
        include_str!("../../docs/guide.md").split("```console\n$ noisy-consensus ").skip(1);
    let mut checked_lines = 0;
    for block in blocks {
        let block = block.split("```").next().unwrap().replace("\\\n", "");
        let (line, shown) = block.split_once('\n').unwrap();
        let (out, err) = sandbox.expect(0, line);
        for shown in shown.lines().filter(|line| !line.is_empty()) {
            let is_it = |printed: &str| {
                let (left, right) = (shown.split_whitespace(), printed.split_whitespace());
                left.clone().count() == right.clone().count()
                    && left.zip(right).all(|(a, b)| is_alike(a, b))
            };
            assert!(out.lines().chain(err.lines()).any(is_it), "`{shown}` is not in:\n{err}{out}");
            checked_lines += 1;
        }
    }
    assert!(checked_lines >= 15);
    assert_mentions(&sandbox.read("runs/orchard/tracker.h"), "nc_tracker_tick");
}
