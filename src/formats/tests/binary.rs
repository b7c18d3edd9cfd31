//! Writers of the binary formats, from their specifications, and the tests of their limits.

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::*;

fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn words(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u32).to_le_bytes()).collect()
}

fn npy(kind: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn element(kind: usize, content: &[u8]) -> Vec<u8> {
    let padding = if kind == 15 { 0 } else { content.len().next_multiple_of(8) - content.len() };
    [&words(&[kind, content.len()]), content, &vec![0; padding]].concat()
}

fn variable(name: &str, class: usize, shape: [usize; 2], data: &[Vec<u8>]) -> Vec<u8> {
    let head =
        [element(6, &words(&[class, 0])), element(5, &words(&shape)), element(1, name.as_bytes())];
    element(14, &[head.concat(), data.concat()].concat())
}

fn mat(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), b"\0\x01IM", &variables.concat()].concat()
}

fn deflated(variable: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(variable).unwrap();
    element(15, &encoder.finish().unwrap())
}

fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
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
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    members.push(("xl/workbook.xml".into(), format!(
        "<workbook xmlns:r='http://schemas.openxmlformats.org/officeDocument/2006/relationships'><sheets>{listing}</sheets></workbook>")));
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

/// The symmetric `matrix` of `n` rows, and the same network as the `csv` table, in every container.
pub(super) fn renderings(n: usize, matrix: &[f64], csv: &str) -> Vec<Vec<u8>> {
    let places: Vec<usize> = (0..n * n).filter(|&place| matrix[place] != 0.0).collect();
    let values = doubles(&places.iter().map(|&place| matrix[place]).collect::<Vec<_>>());
    let indices = words(&places.iter().map(|place| place % n).collect::<Vec<_>>());
    let starts = words(
        &(0..=n).map(|row| places.partition_point(|&place| place < row * n)).collect::<Vec<_>>(),
    );
    let array = npy("<f8", &format!("{n}, {n}"), &doubles(matrix));
    let list =
        |kind, width: usize, data: &[u8]| npy(kind, &format!("{},", data.len() / width), data);
    let sparse =
        variable("", 5, [n, n], &[element(5, &indices), element(5, &starts), element(9, &values)]);
    vec![
        zip(&[("A.npy", array.clone()), ("seed.npy", list("<i4", 4, &words(&[7])))]),
        zip(&[
            ("format.npy", npy("|S3", "", b"csr")),
            ("shape.npy", list("<i4", 4, &words(&[n, n]))),
            ("data.npy", list("<f8", 8, &values)),
            ("indices.npy", list("<i4", 4, &indices)),
            ("indptr.npy", list("<i4", 4, &starts)),
        ]),
        array,
        mat(&[variable("A", 6, [n, n], &[element(9, &doubles(matrix))])]),
        mat(&[deflated(&variable(
            "Problem",
            2,
            [1, 1],
            &[element(5, &words(&[2])), element(1, b"A\0"), sparse],
        ))]),
        [&words(&[0, n, n, 0, 2]), &b"A\0"[..], &doubles(matrix)].concat(),
        xlsx(&[("notes", "measured in May"), ("links", csv)]),
    ]
}

#[test]
fn several_candidates_ask_for_a_variable() {
    let pair = |weight| doubles(&[0.0, weight, weight, 0.0]);
    for bytes in [
        zip(&[
            ("A.npy", npy("<f8", "2, 2", &pair(1.0))),
            ("B.npy", npy("<f8", "2, 2", &pair(5.0))),
        ]),
        mat(&[("A", 1.0), ("B", 5.0)]
            .map(|(name, weight)| variable(name, 6, [2, 2], &[element(9, &pair(weight))]))),
        xlsx(&[("A", "from,to\n1,2"), ("B", "from,to,weight\n1,2,5")]),
    ] {
        let message = format!("{:#}", read_with(&bytes, &ReadOptions::default()).unwrap_err());
        assert!(
            ["`A`", "`B`", "--variable"].iter().all(|words| message.contains(words)),
            "{message}"
        );
        let options = ReadOptions { variable: Some("B".into()), ..ReadOptions::default() };
        assert_eq!(outline(&read_with(&bytes, &options).unwrap().0), "1-2:5");
    }
}

#[test]
fn pickles_and_sizes_past_the_limits_are_refused() {
    let huge = [
        ("format.npy", npy("|S3", "", b"csr")),
        ("shape.npy", npy("<i4", "2,", &words(&[1 << 30; 2]))),
    ];
    for (bytes, words) in [
        (npy("|O", "2, 2", b"\x80\x04"), "never loaded"),
        (b"\x80\x04\x95\0\0".to_vec(), "never loaded"),
        (npy("<f8", "900000, 900000", b""), "limit of 1 GiB"),
        (zip(&huge), "above the limit"),
        (mat(&[variable("A", 5, [1 << 30; 2], &[])]), "above the limit"),
        (mat(&[deflated(&words(&[14, 1 << 31]))]), "limit of 1 GiB"),
        ([format!("{:124}", "MATLAB 7.3").as_bytes(), b"\0\x02IM"].concat(), "'-v7'"),
    ] {
        let message = format!("{:#}", read_with(bytes, &ReadOptions::default()).unwrap_err());
        assert!(message.contains(words), "{message}");
    }
}
