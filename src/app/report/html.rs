//! report.html: one file that needs no network, no script and no other file.

use std::fmt::Write;

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use html_escape::encode_quoted_attribute as escape;

use super::Report;
use crate::base::text::Sheet;

const STYLE: &str = include_str!("style.css");

pub(super) fn page(report: &Report, drawings: &[String], settings: &str) -> Result<String> {
    let title = escape(&report.title);
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
    );
    page += &findings(report, drawings)?;
    exports(&mut page, report)?;
    writeln!(
        page,
        "<h2>To repeat it</h2>\n<p>In this report's folder:</p>\n<pre>{}</pre>",
        escape(&report.command)
    )?;
    if !settings.is_empty() {
        writeln!(page, "<h2>Settings</h2>\n<pre>{}</pre>", escape(settings))?;
    }
    paragraphs(&mut page, "aside", [&report.provenance])?;
    Ok(page + "</body>\n</html>\n")
}

/// The sentences, tables and figures.
pub(super) fn findings(report: &Report, drawings: &[String]) -> Result<String> {
    let mut page = String::new();
    paragraphs(&mut page, "aside", [&report.setting])?;
    paragraphs(&mut page, "headline", [&report.headline])?;
    paragraphs(&mut page, "failure", &report.failures)?;
    report.tables.iter().try_for_each(|sheet| table(&mut page, sheet))?;
    paragraphs(&mut page, "remark", &report.remarks)?;
    paragraphs(&mut page, "aside", &report.notices)?;
    for (figure, svg) in report.figures.iter().zip(drawings) {
        let (caption, image) = (escape(&figure.caption), BASE64_STANDARD.encode(svg));
        writeln!(
            page,
            "<figure><img alt=\"{caption}\" src=\"data:image/svg+xml;base64,{image}\">\
             <figcaption>{caption}</figcaption></figure>"
        )?;
    }
    Ok(page)
}

fn exports(page: &mut String, report: &Report) -> std::fmt::Result {
    if report.exported.is_empty() {
        return Ok(());
    }
    writeln!(page, "<h2>Exported files</h2>\n<pre>{}</pre>", escape(&report.exported.join("\n")))?;
    if report.node_ids.is_empty() {
        return Ok(());
    }
    page.push_str(
        "<p>The ids follow the order of the network's file, so sorting its rows numbers the nodes \
         anew. Firmware can ask for its id by name, with <code>nc_id</code>.</p>\n",
    );
    let mut ids = Sheet::new(&["node"], &["id"]);
    (0..).zip(&report.node_ids).for_each(|(id, name)| ids.push(&[name], &[f64::from(id)]));
    table(page, &ids)
}

fn paragraphs<'a>(
    page: &mut String,
    class: &str,
    texts: impl IntoIterator<Item = &'a String>,
) -> std::fmt::Result {
    texts
        .into_iter()
        .try_for_each(|text| writeln!(page, "<p class=\"{class}\">{}</p>", escape(text)))
}

fn table(page: &mut String, sheet: &Sheet) -> std::fmt::Result {
    let row = |tag: &str, cells: &[String]| {
        let cells: String =
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let body: String = sheet.rows.iter().map(|cells| row("td", cells)).collect();
    let head = row("th", &sheet.header);
    writeln!(
        page,
        "<div class=\"wide\"><table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody>\n</table></div>"
    )
}
