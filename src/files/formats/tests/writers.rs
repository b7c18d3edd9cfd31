//! Writers of the binary formats, from their specifications.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

pub(super) fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub(super) fn words(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u32).to_le_bytes()).collect()
}

pub(super) fn npy(kind: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub(super) fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(super) fn element(kind: usize, content: &[u8]) -> Vec<u8> {
    let padding = if kind == 15 { 0 } else { content.len().next_multiple_of(8) - content.len() };
    [&words(&[kind, content.len()]), content, &vec![0; padding]].concat()
}

pub(super) fn variable(name: &str, class: usize, shape: [usize; 2], data: &[Vec<u8>]) -> Vec<u8> {
    let head =
        [element(6, &words(&[class, 0])), element(5, &words(&shape)), element(1, name.as_bytes())];
    element(14, &[head.concat(), data.concat()].concat())
}

pub(super) fn mat(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), b"\0\x01IM", &variables.concat()].concat()
}

pub(super) fn deflated(variable: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(variable).unwrap();
    element(15, &encoder.finish().unwrap())
}

/// A cell is `=VALUE` for a formula with that stored value. `merged` is an area such as `A2:A3`.
pub(super) fn xlsx_with(sheets: &[(&str, &str)], merged: Option<&str>) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) if let Some(value) = text.strip_prefix('=') => {
            format!("<c><f>1/2</f><v>{value}</v></c>")
        }
        Err(_) => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let merged = merged.map_or(String::new(), |area| {
        format!("<mergeCells><mergeCell ref='{area}'/></mergeCells>")
    });
    let (mut listing, mut relations, mut members) = (String::new(), String::new(), Vec::new());
    for (name, csv) in sheets {
        listing += &format!("<sheet name='{name}' r:id='{name}'/>");
        relations += &format!(
            "<Relationship Id='{name}' Target='worksheets/{name}.xml' \
             Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet'/>"
        );
        let rows: String = csv
            .lines()
            .map(|row| format!("<row>{}</row>", row.split(',').map(cell).collect::<String>()))
            .collect();
        members.push((
            format!("xl/worksheets/{name}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData>{merged}</worksheet>"),
        ));
    }
    members.push(("xl/workbook.xml".into(), format!(
        "<workbook xmlns:r='http://schemas.openxmlformats.org/officeDocument/2006/relationships'><sheets>{listing}</sheets><calcPr fullCalcOnLoad='1'/></workbook>")));
    members.push((
        "xl/_rels/workbook.xml.rels".into(),
        format!("<Relationships>{relations}</Relationships>"),
    ));
    members.push(("_rels/.rels".into(), "<Relationships><Relationship Id='w' Target='xl/workbook.xml' \
        Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument'/></Relationships>".into()));
    zip(&members
        .iter()
        .map(|(name, text)| (name.as_str(), text.clone().into_bytes()))
        .collect::<Vec<_>>())
}

pub(super) fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    xlsx_with(sheets, None)
}
