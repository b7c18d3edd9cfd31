//! The tables in a file of values for the nodes. Those come in the containers that networks come in.

use anyhow::{Context, Result};

use super::variables::{Content, Variable};
use super::{excel, matlab, numpy, octave};
use crate::base::error::refuse;
use crate::base::text::Input;
use crate::base::wording::{listed, quoted};
use crate::files::formats::{Format, Reader, Text};

/// Each array or sheet with its name, as text. A plain file is one table without a name.
fn tables_of(input: &Input, notices: &mut Vec<String>) -> Result<Vec<(String, String)>> {
    let bytes = input.unpacked()?;
    let is = |format: &Format| matches!(format.reader, Reader::Bytes(is_it, _) if is_it(&bytes));
    let variables = match () {
        () if is(&excel::FORMAT) => return excel::sheets_as_text(&bytes),
        () if is(&numpy::NPY) => vec![numpy::array_of(&bytes)?],
        () if is(&numpy::NPZ) => numpy::arrays_of(&bytes, &mut Default::default())?,
        () if is(&matlab::FORMAT) => matlab::variables_of(&bytes)?,
        () => match input.text(notices)? {
            text if octave::is_it(&Text { whole: &text, extension: "" }) => {
                octave::variables_of(&text)?
            }
            text => return Ok(vec![(String::new(), text.into())]),
        },
    };
    let as_text = |Variable { name, content }| match content {
        Content::Array(array) | Content::Vector(array) => Some((name, array.to_text()?)),
        Content::Case(_) | Content::Other(_) => None,
    };
    Ok(variables.into_iter().filter_map(as_text).collect())
}

/// What `read` makes of the one table in `input` that it can read. It gets the text and the name of
/// each. Among several, those count whose name says that they are meant.
pub(crate) fn read_one<T>(
    input: &Input,
    is_meant: impl Fn(&str) -> bool,
    notices: &mut Vec<String>,
    read: impl Fn(&str, &str, &mut Vec<String>) -> Result<T>,
) -> Result<T> {
    let mut own = Vec::new();
    let mut choose = || {
        let mut tables = tables_of(input, &mut own)?;
        let all = listed(tables.iter().map(|(name, _)| quoted(name)), 12);
        let has_several = tables.len() > 1;
        if tables.iter().any(|(name, _)| is_meant(name)) {
            tables.retain(|(name, _)| is_meant(name));
        }
        if tables.len() > 1 {
            tables.retain(|(name, text)| read(text, name, &mut Vec::new()).is_ok());
        }
        match &tables[..] {
            [(name, text)] => {
                own.extend(has_several.then(|| format!("took {} of {all}", quoted(name))));
                read(text, name, &mut own)
            }
            [] if all.is_empty() => {
                refuse!("the file holds no array of real numbers; save the values in it")
            }
            [] => refuse!("none of {all} has a value for each node; save one that does"),
            several => refuse!(
                "several tables could hold the values: {}; save the right one in a file of its own",
                listed(several.iter().map(|(name, _)| quoted(name)), 12)
            ),
        }
    };
    let found = choose().with_context(|| input.name.clone())?;
    notices.extend(own.iter().map(|notice| format!("{}: {notice}", input.name)));
    Ok(found)
}
