//! Sweeps for Python. The package runs the command `sweep` itself, and gets here its config and its result.

use std::fs;
use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::request::Request;
use super::wire::Message;
use crate::app::record;
use crate::app::study::{self, RUNS_TABLE, Study};
use crate::base::error::bad_input;
use crate::base::text::{Input, Sheet};

/// The request as TOML. Its `held` files are written into `folder`, since every run must read them.
/// Their names follow from their content, so that the same call continues the same sweep.
pub(super) fn config(request: &Request, held: &[Input], folder: &Path) -> Result<Message> {
    let mut config = request.settings()?.to_config()?;
    config.name.get_or_insert("python".into());
    for (stem, file) in config.files_mut() {
        if let Some(input) = held.iter().find(|input| input.name == *file) {
            let name =
                format!("{stem}-{:08x}.{}", crc32fast::hash(&input.bytes), input.extension());
            let path = folder.join(name);
            fs::create_dir_all(folder).and_then(|()| fs::write(&path, &input.bytes)).map_err(
                |error| {
                    bad_input!("cannot write {}: {error}; choose another --out", path.display())
                },
            )?;
            *file = path.to_string_lossy().into();
        }
        *file = std::path::absolute(&*file)?.to_string_lossy().into();
    }
    Ok(Message::of(
        json!({ "name": crate::base::wording::file_stem(config.name.as_deref().unwrap_or_default()), "config": config.to_toml()? }),
    ))
}

pub(super) fn load(folder: &Path) -> Result<Message> {
    let study = Study::read_finished(folder)?;
    let report = study::describe(&study);
    let table = folder.join(RUNS_TABLE);
    let runs = Sheet::from_csv(&Input::read(&table)?.bytes)?;
    let sheets = report.figures.iter().map(|figure| record::read_sheet(folder, figure));
    let html =
        report.to_fragment(&sheets.collect::<Result<Vec<_>>>()?, &record::read_config(folder)?)?;
    Ok(Message::of(json!({
        "sweep": study,
        "columns": runs.header,
        "rows": runs.rows,
        "text": report.to_text(),
        "html": html,
    })))
}
