//! From bytes to text: gzip, encodings and line endings.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::GzDecoder;

use crate::base::backend::memory;
use crate::base::error::{bad_input, refuse};

/// The most bytes that a file may hold, packed or unpacked.
const SIZE_LIMIT: u64 = 1 << 30;

/// A file that a user gave, byte for byte.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// The path, or `standard input`.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Input {
    /// Reads the file at `path`; `-` is standard input.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let from_stdin = path == Path::new("-");
        let name = Self::name_of(path);
        let unreadable = |error| bad_input!("cannot read {name}: {error}; check the path");
        let (reader, size): (Box<dyn Read>, u64) = if from_stdin {
            (Box::new(io::stdin()), 0)
        } else {
            let file = File::open(path).map_err(unreadable)?;
            let size = file.metadata().map_err(unreadable)?.len();
            (Box::new(file), size)
        };
        let mut bytes = Vec::new();
        if size <= SIZE_LIMIT {
            ensure_room(size).with_context(|| name.clone())?;
            bytes.reserve(size as usize);
            reader.take(SIZE_LIMIT + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        if size.max(bytes.len() as u64) > SIZE_LIMIT {
            refuse!("{name} is larger than the limit of 1 GiB; keep only the edges and weights");
        }
        Ok(Self { name, bytes })
    }

    /// What messages call the file at `path`.
    pub(crate) fn name_of(path: &Path) -> String {
        if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
    }

    /// The extension in lower case, looking through `.gz`.
    pub(crate) fn extension(&self) -> String {
        let name = self.name.to_lowercase();
        let path = Path::new(name.strip_suffix(".gz").unwrap_or(&name));
        path.extension().map(|text| text.to_string_lossy().into()).unwrap_or_default()
    }

    pub(crate) fn is_packed(&self) -> bool {
        self.bytes.starts_with(&[0x1F, 0x8B])
    }

    /// The content, without its gzip.
    pub(crate) fn unpacked(&self) -> Result<Cow<'_, [u8]>> {
        Ok(if self.is_packed() {
            unpack(&self.bytes)?.into()
        } else {
            self.bytes.as_slice().into()
        })
    }

    /// The content as [`decode`] gives it.
    pub(crate) fn text(&self, notices: &mut Vec<String>) -> Result<Cow<'_, str>> {
        match self.unpacked()? {
            Cow::Borrowed(bytes) => decode(bytes, notices),
            Cow::Owned(bytes) => Ok(decode(&bytes, notices)?.into_owned().into()),
        }
    }
}

/// `bytes` as text whose lines end in `\n`. A guessed encoding adds a notice.
pub(crate) fn decode<'a>(bytes: &'a [u8], notices: &mut Vec<String>) -> Result<Cow<'a, str>> {
    let text = in_its_encoding(bytes, notices)?;
    if let Some(offset) = text.find('\0') {
        let line = super::line_of(&text, offset);
        refuse!("line {line}: binary data where text should be; export the file as text");
    }
    if !text.contains(['\r', '\u{FEFF}', '\u{1A}']) {
        return Ok(text);
    }
    // Joined files leave byte-order marks inside, and DOS tools a Ctrl-Z at the end.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    Ok(text.replace(['\u{FEFF}', '\u{1A}'], "").into())
}

pub(crate) fn ensure_unpacked_size(bytes: u64) -> Result<()> {
    if bytes > SIZE_LIMIT {
        refuse!("it unpacks to more than the limit of 1 GiB; keep only the edges and weights");
    }
    ensure_room(bytes)
}

/// Decoding may hold the text twice.
fn ensure_room(bytes: u64) -> Result<()> {
    memory::ensure_on_host(2.0 * bytes as f64, "reading this file", "give a part of the network")
}

fn unpack(packed: &[u8]) -> Result<Vec<u8>> {
    // Measured before it is stored, so that a small file cannot fill the memory.
    let size = unpack_into(packed, &mut io::sink())?;
    ensure_unpacked_size(size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    unpack_into(packed, &mut bytes)?;
    Ok(bytes)
}

/// Unpacks every member, to just past the limit at most, and returns their size.
fn unpack_into(mut packed: &[u8], target: &mut impl io::Write) -> Result<u64> {
    let damaged = |error| bad_input!("the gzip data is damaged ({error}); fetch the file again");
    let mut size = 0;
    // Tapes and some loggers pad the end with zeros.
    while size <= SIZE_LIMIT && packed.iter().any(|&byte| byte != 0) {
        let member = GzDecoder::new(&mut packed).take(SIZE_LIMIT + 1 - size);
        size += io::copy(&mut io::BufReader::with_capacity(1 << 18, member), target)
            .map_err(damaged)?;
    }
    Ok(size)
}

fn in_its_encoding<'a>(bytes: &'a [u8], notices: &mut Vec<String>) -> Result<Cow<'a, str>> {
    refuse_known_binaries(bytes)?;
    let marked = Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0)));
    if let Some((encoding, mark)) = marked {
        let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        if malformed {
            let line = super::line_of(&text, text.find('\u{FFFD}').unwrap_or(0));
            refuse!("line {line}: not valid {}; save the file as UTF-8", encoding.name());
        }
        return Ok(text);
    }
    let first_invalid = match str::from_utf8(bytes) {
        Ok(text) => return Ok(text.into()),
        Err(error) => error.valid_up_to(),
    };
    // Accents in a legacy encoding hardly ever form valid UTF-8 by chance.
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64
            - chunk.invalid().len() as i64
    };
    if bytes.utf8_chunks().map(balance).sum::<i64>() >= 0 && declared_in_xml(bytes).is_none() {
        let line = String::from_utf8_lossy(&bytes[..first_invalid]).matches('\n').count() + 1;
        refuse!(
            "line {line}: a byte that is not UTF-8, in a file that otherwise is; mend that line"
        );
    }
    let encoding = declared_in_xml(bytes).unwrap_or_else(|| {
        notices.push("the file is not UTF-8 and was read as Windows-1252".into());
        WINDOWS_1252
    });
    Ok(encoding.decode_without_bom_handling(bytes).0)
}

fn refuse_known_binaries(bytes: &[u8]) -> Result<()> {
    const UNPACK: &str = "unpack it and give the network file inside";
    const UNPICKLE: &str =
        "pickles are never loaded; save the network with numpy.save or write_graphml";
    let kinds: &[(usize, &[u8], &str, &str)] = &[
        (0, b"\x80\x02", "a Python pickle", UNPICKLE),
        (0, b"\x80\x03", "a Python pickle", UNPICKLE),
        (0, b"\x80\x04", "a Python pickle", UNPICKLE),
        (0, b"\x80\x05", "a Python pickle", UNPICKLE),
        (
            0,
            b"\x89HDF",
            "an HDF5 or NetCDF file",
            "save the matrix with numpy.save, or the edges as CSV",
        ),
        (0, b"PAR1", "a Parquet table", "save it as CSV"),
        (0, b"RDX", "R's binary format", "write the table with write.csv"),
        (0, b"X\n\0\0", "R's binary format", "write the table with write.csv"),
        (0, b"%PDF", "a PDF", "give the network's data"),
        (
            0,
            b"PK\x03\x04",
            "a zip archive, or an Excel or other workbook that is not read here",
            "unpack it, or save it as CSV",
        ),
        (0, b"\xD0\xCF\x11\xE0", "an old Excel workbook (.xls)", "save the sheet as .xlsx or CSV"),
        (0, b"MATLAB ", "a MATLAB .mat file", "write the matrix with writematrix"),
        (0, b"\x93NUMPY", "a NumPy array", "write it with numpy.savetxt"),
        (0, b"\xFF\xFE\0\0", "UTF-32 text", "save it as UTF-8"),
        (0, b"\xFD7zXZ", "an xz archive", UNPACK),
        (4, b"1AY&SY", "a bzip2 archive", UNPACK),
        (257, b"ustar", "a tar archive", UNPACK),
    ];
    let is_binary = || bytes.iter().take(512).any(|byte| !(9..=127).contains(byte));
    for &(offset, magic, kind, remedy) in kinds {
        if bytes.get(offset..).is_some_and(|rest| rest.starts_with(magic)) && is_binary() {
            refuse!("this is {kind}; {remedy}");
        }
    }
    Ok(())
}

/// UTF-16 of mostly Latin text has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let zeros = |side: usize| pairs.iter().filter(|p| p[side] == 0 && p[1 - side] != 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(side, encoding)| (2 * zeros(side) > pairs.len()).then_some(encoding))
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = start.strip_prefix("<?xml")?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8)
}
