//! DIMACS: `c` comments, `p KIND nodes edges`, and `e u v [weight]` or `a u v [weight]` lines.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::{Numbers, at_line, is_integer};
use crate::base::wording::quoted;
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::builder::ensure_counts;
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "dimacs", flags: &[], reader: Reader::Text(is_it, read) };

fn is_comment(line: &str) -> bool {
    line.is_empty() || line.starts_with(['c', '%', '#'])
}

fn is_bare_numbers(line: &str) -> bool {
    line.split_whitespace().all(is_integer)
}

/// The kind of problem, and the counts of nodes and edges.
fn problem(line: &str) -> Option<(&str, usize, usize)> {
    match line.split_whitespace().take(5).collect::<Vec<_>>()[..] {
        ["p", kind, nodes, edges, ..] if !is_integer(kind) => {
            Some((kind, nodes.parse().ok()?, edges.parse().ok()?))
        }
        _ => None,
    }
}

fn is_it(text: &Text) -> bool {
    let mut lines = text.lines().filter(|line| !is_comment(line));
    let first = lines.next().unwrap_or_default();
    let is_edge = |line: &str| line.strip_prefix("e ").is_some_and(is_bare_numbers);
    // Some collections put bare counts in the place of the `p` line.
    let mut edges = lines.skip_while(|line| is_bare_numbers(line)).peekable();
    let lacks_problem = is_bare_numbers(first)
        && text.lines().filter(|line| is_bare_numbers(line)).count() <= 2
        && edges.peek().is_some()
        && edges.all(is_edge);
    problem(first).is_some() || lacks_problem
}

fn read(text: &str, _: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !is_comment(line));
    let (first, line) = lines.clone().next().unwrap_or((1, ""));
    let declared = problem(line);
    let ends = lines.clone().flat_map(|(_, line)| {
        let is_link = line.starts_with(['e', 'a']) || (declared.is_some() && is_bare_numbers(line));
        let numbers = line.split_whitespace().filter(|word| is_integer(word));
        numbers.take(if is_link { 2 } else { 0 })
    });
    let highest = || ends.clone().filter_map(|end| end.parse().ok()).max().unwrap_or(0);
    let (kind, nodes, edges) = declared.unwrap_or_else(|| ("edge", highest(), 0));
    if ["cnf", "wcnf", "sat"].contains(&kind) {
        refuse!("this DIMACS file holds a formula, not a network; give one with `p edge`");
    }
    at_line(first, ensure_counts(nodes, edges))?;
    builder.numbered_like(nodes, ends)?;
    if declared.is_none() {
        builder.notice(format!("there is no `p` line; the highest node number is {nodes}"));
    }
    if kind == "min" {
        builder.notice("every weight is 1; the arcs' bounds and costs are no conductances");
    }
    let mut found = 0;
    for (number, line) in lines.skip(usize::from(declared.is_some())) {
        let mut read_line = || {
            let mut words = line.split_whitespace().peekable();
            match words.next_if(|word| !is_integer(word)) {
                Some("a") => builder.direction = Direction::Directed,
                Some("e") => {}
                // The PACE challenges leave the letter out.
                None if declared.is_some() => {}
                None => return Ok(()),
                Some(letter @ ("n" | "v" | "d" | "x")) => {
                    builder.pass_over(&format!("lines that start with `{letter}`"));
                    return Ok(());
                }
                Some(other) => {
                    refuse!("{} starts no line of DIMACS; edges start with e or a", quoted(other))
                }
            }
            let mut end = || builder.numbered(words.next().unwrap_or_default());
            let ends = [end()?, end()?];
            let weight =
                words.next().filter(|_| kind != "min").map(|word| Numbers::Unknown.parse(word));
            if weight.is_some() && builder.reading.weight_column.is_none() {
                builder.reading.weight_column =
                    Some(if kind == "sp" { "arc length" } else { "edge weights" }.into());
            }
            if words.next().is_some() && kind != "min" {
                builder.pass_over("numbers after an edge's weight");
            }
            found += 1;
            builder.link(ends, weight.transpose()?)
        };
        at_line(number, read_line())?;
    }
    // Some files count each edge in both directions, and list it in one.
    if found < edges && 2 * found != edges {
        refuse!(
            "line {first}: {edges} edges are declared, and {found} follow; the file may be cut \
             short. Fetch it again, or correct that number"
        );
    }
    if declared.is_some() && found > edges && found != 2 * edges {
        builder
            .notice(format!("{edges} edges are declared, and all {found} that follow were read"));
    }
    Ok(())
}
