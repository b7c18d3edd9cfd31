//! TNTP, the format of traffic networks: `<KEY> value` lines above a table of links.

use anyhow::Result;

use crate::base::error::refuse;
use crate::files::formats::{Builder, Format, ReadOptions, Reader};

pub(crate) const FORMAT: Format = Format {
    name: "tntp",
    flags: &["--weight-column"],
    reader: Reader::Text(
        |text| text.lines().take(20).any(|line| line.starts_with("<END OF METADATA>")),
        read,
    ),
};

/// The columns, whose order the format fixes and whose names vary.
const COLUMNS: &str =
    "init_node term_node capacity length free_flow_time b power speed toll link_type";

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    if !text.contains("<NUMBER OF LINKS>") {
        refuse!(
            "this TNTP file lists trips or nodes, not links; give the one that ends in _net.tntp"
        );
    }
    // Every line keeps its number, for the messages.
    let mut table = String::from(COLUMNS);
    for line in text.lines().skip(1).map(str::trim) {
        table.push('\n');
        if !line.starts_with(['<', '~']) {
            let fields = line.trim_end_matches(';').split_whitespace().take(10);
            table.extend(fields.flat_map(|field| [field, " "]));
        }
    }
    let options =
        ReadOptions { ends: Some(["init_node", "term_node"].map(String::from)), ..options.clone() };
    crate::files::formats::read_table(&table, "", &options, builder)?;

    let found = builder.links().len() + builder.reading.changes.loops_dropped;
    let declared = text.lines().find_map(|line| line.trim().strip_prefix("<NUMBER OF LINKS>"));
    if let Some(declared) = declared.map(str::trim).filter(|count| *count != found.to_string()) {
        builder.notice(format!("{declared} links are declared, and {found} follow"));
    }
    Ok(())
}
