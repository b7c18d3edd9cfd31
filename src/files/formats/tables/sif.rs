//! Cytoscape's Simple Interaction Format: `source type target [target …]`.

use anyhow::Result;
use foldhash::HashSet;

use super::ends::header_names_ends;
use crate::base::error::refuse;
use crate::base::text::{Row, Table, at_line, is_number};
use crate::files::formats::{Builder, Format, ReadOptions, Reader};

pub(crate) const FORMAT: Format =
    Format { name: "sif", flags: &[], reader: Reader::Table(is_it, read) };

/// Whether the second column holds a few words that are no nodes, between columns that share names.
fn is_it(table: &Table, _: &ReadOptions, _: &mut Builder) -> Result<bool> {
    let links: Vec<&Row> = table.sample.iter().filter(|row| row.width() > 1).collect();
    if !table.is_spaced()
        || links.is_empty()
        || links.iter().any(|row| row.width() == 2)
        || header_names_ends(table).is_some()
    {
        return Ok(false);
    }
    let sources: HashSet<&str> = links.iter().map(|row| row.get(0)).collect();
    let kinds: HashSet<&str> = links.iter().map(|row| row.get(1)).collect();
    let targets: HashSet<&str> = links.iter().flat_map(|row| row.cells().skip(2)).collect();
    let is_kind =
        |kind: &&str| !is_number(kind) && !sources.contains(kind) && !targets.contains(kind);
    // A fourth column throughout is a weight, and numbers among words are weights too.
    let has_weights = links.iter().all(|row| row.width() > 3 && row.width() == links[0].width())
        || targets.iter().any(|name| is_number(name)) && sources.len() == links.len();
    let is_evident = kinds.iter().all(is_kind)
        && 2 * kinds.len() <= links.len()
        && !sources.is_disjoint(&targets)
        && !has_weights
        && kinds.iter().any(|kind| kind.contains(char::is_alphabetic));
    Ok(table.extension == "sif" || is_evident)
}

fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    if options.format.is_none() && table.extension != "sif" {
        builder.notice("read the rows as SIF, `source type target` (--format edge-list reads two names and a weight)");
    }
    // One tab anywhere makes spaces part of the names.
    let separator = if table.text.contains('\t') { '\t' } else { ' ' };
    let mut kinds = HashSet::default();
    for (number, line) in (1..).zip(table.text.lines()).filter(|(_, line)| !line.starts_with('#')) {
        let mut fields = line.split(separator).map(str::trim).filter(|field| !field.is_empty());
        let mut read_line = || {
            let Some(source) = fields.next() else { return Ok(()) };
            let source = builder.node(source)?;
            let kind = fields.next();
            kinds.extend(kind);
            if kind.is_some() && fields.clone().next().is_none() {
                refuse!("a SIF line is `source type target`; add what is missing");
            }
            fields.try_for_each(|target| {
                let target = builder.node(target)?;
                builder.link([source, target], None)
            })
        };
        at_line(number, read_line())?;
    }
    if kinds.len() > 1 {
        builder.notice(format!("the {} types of interaction all became plain links", kinds.len()));
    }
    Ok(())
}
