//! MATLAB's `.mat`: level 4, and level 5, which versions 5 to 7 write. Structs are looked into.

use std::io::Read;

use anyhow::{Context, Result};
use flate2::read::ZlibDecoder;

use super::FLAGS;
use super::variables::{self, Content, Variable};
use crate::base::error::refuse;
use crate::base::text::ensure_unpacked_size;
use crate::files::formats::languages::matpower::Case;
use crate::files::formats::matrices::array::{Array, ensure_shape};
use crate::files::formats::matrices::values::{Kind, Values, compressed, damaged};
use crate::files::formats::{Builder, DEPTH_LIMIT, Format, ReadOptions, Reader};

pub(crate) const FORMAT: Format =
    Format { name: "mat", flags: FLAGS, reader: Reader::Bytes(is_it, read) };

const HEADER: usize = 128;
// Types of data elements.
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
// Classes of arrays.
const STRUCT: usize = 2;
const SPARSE: usize = 5;
const NUMERIC: std::ops::RangeInclusive<usize> = 6..=15;
// Flags of arrays.
const LOGICAL: usize = 0x200;
const COMPLEX: usize = 0x800;

fn is_it(bytes: &[u8]) -> bool {
    is_level_5(bytes) || Level4::header(bytes).is_some()
}

fn is_level_5(bytes: &[u8]) -> bool {
    matches!(bytes.get(HEADER - 4..HEADER), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

pub(super) fn variables_of(bytes: &[u8]) -> Result<Vec<Variable>> {
    if is_level_5(bytes) { level_5(bytes) } else { level_4(bytes) }
}

fn read(bytes: &[u8], options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let mut variables = variables_of(bytes)?;
    let cases: Vec<Variable> =
        variables.iter().filter_map(|v| case_around(v, &variables)).collect();
    // Unless the user names one, a case's own matrices are no candidates, and need no mention.
    if options.variable.is_none() {
        let is_part =
            |name: &str| cases.iter().any(|case| name.starts_with(&format!("{}.", case.name)));
        variables.retain(|variable| !is_part(&variable.name));
    }
    variables.extend(cases);
    variables::read(&variables, options, builder)
}

/// The MATPOWER case of which `variable` is the branch matrix, if it is one.
fn case_around(variable: &Variable, all: &[Variable]) -> Option<Variable> {
    let prefix = variable.name.strip_suffix("branch")?;
    let buses = all.iter().find(|other| other.name == format!("{prefix}bus"))?;
    let rows = |variable: &Variable| Some((1..).zip(variable.array()?.rows()).collect());
    let case = Case { buses: rows(buses)?, branches: rows(variable)? };
    let name = prefix.strip_suffix('.').unwrap_or("case");
    Some(Variable { name: name.into(), content: Content::Case(case) })
}

/// Bytes that are read from the front.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| damaged("the file is cut short"))
    }

    fn word(&mut self) -> Result<usize> {
        let bytes = self.take(4)?.try_into()?;
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
            as usize)
    }

    /// The type and the content of the next data element.
    fn element(&mut self) -> Result<(usize, Self)> {
        let tag = self.word()?;
        // Up to four bytes share a word with their tag.
        let (kind, size, room) = match tag >> 16 {
            0 => {
                let size = self.word()?;
                (tag, size, if tag == COMPRESSED { size } else { size.next_multiple_of(8) })
            }
            size => (tag & 0xFFFF, size.min(4), 4),
        };
        let content = self.take(size)?;
        self.take((room - size).min(self.rest.len()))?;
        Ok((kind, Self { rest: content, ..*self }))
    }

    /// The next element as numbers. MATLAB stores them in the smallest type that holds them.
    fn values(&mut self) -> Result<Values> {
        let (kind, content) = self.element()?;
        let (kind, width) = match kind {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(damaged("its numbers have an unknown type")),
        };
        Values::new(content.rest.into(), kind, width, self.is_big_endian).context("a known type")
    }
}

fn name_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}

fn level_5(bytes: &[u8]) -> Result<Vec<Variable>> {
    if bytes[HEADER - 4..HEADER - 2].contains(&2) {
        refuse!(
            "this is a MATLAB 7.3 file, which is HDF5 and not read; save it again with save('net.mat', 'A', '-v7')"
        );
    }
    let mut file = Cursor { rest: &bytes[HEADER..], is_big_endian: bytes[HEADER - 2] == b'M' };
    // All sizes are known, from the first bytes of each variable, before one is unpacked.
    let (mut elements, mut total) = (Vec::new(), 0);
    while !file.rest.is_empty() {
        let (kind, content) = file.element()?;
        let mut size = None;
        if kind == COMPRESSED {
            let mut tag = [0; 8];
            ZlibDecoder::new(content.rest).read_exact(&mut tag).map_err(damaged)?;
            total += *size.insert(8 + Cursor { rest: &tag[4..], ..file }.word()? as u64);
            ensure_unpacked_size(total)?;
        }
        elements.extend([COMPRESSED, MATRIX].contains(&kind).then_some((content, size)));
    }
    let mut variables = Vec::new();
    for (content, size) in elements {
        let Some(size) = size else {
            collect(content, "", 0, &mut variables)?;
            continue;
        };
        let mut unpacked = Vec::new();
        ZlibDecoder::new(content.rest).take(size).read_to_end(&mut unpacked).map_err(damaged)?;
        collect(Cursor { rest: &unpacked, ..file }.element()?.1, "", 0, &mut variables)?;
    }
    // The variable without a name holds the insides of objects.
    variables.retain(|variable| !variable.name.is_empty());
    Ok(variables)
}

/// Adds the array in `matrix` to `variables`, or for a struct each of its fields as `name.field`.
fn collect(
    mut matrix: Cursor,
    path: &str,
    depth: usize,
    variables: &mut Vec<Variable>,
) -> Result<()> {
    if matrix.rest.is_empty() {
        return Ok(());
    }
    let flags = matrix.element()?.1.word()?;
    let class = flags & 0xFF;
    // An object of a newer class, such as `graph`, has no dimensions.
    let dimensions = (class <= *NUMERIC.end() + 1).then(|| matrix.values()).transpose()?;
    let name = path.to_owned() + &name_of(matrix.element()?.1.rest);
    let shape = dimensions
        .filter(|all| all.len() == 2)
        .map(|all| anyhow::Ok([all.whole(0)?, all.whole(1)?]));
    let held = match (class, shape.transpose()?) {
        _ if flags & COMPLEX != 0 => Err("complex"),
        (STRUCT, _) if depth >= DEPTH_LIMIT => {
            refuse!("structs are nested deeper than the limit of {DEPTH_LIMIT}; flatten them")
        }
        (STRUCT, Some([1, 1])) => {
            let length = matrix.values()?.whole(0)?.max(1);
            for field in matrix.element()?.1.rest.chunks(length) {
                let path = format!("{name}.{}", name_of(&field[..field.len().min(64)]));
                collect(matrix.element()?.1, &path, depth + 1, variables)?;
            }
            return Ok(());
        }
        (SPARSE, Some(shape)) => {
            ensure_shape(shape)?;
            let (rows, starts) = (matrix.values()?, matrix.values()?);
            let count = starts.whole(shape[1])?.min(rows.len() + 1);
            // MATLAB labels the single bytes of a logical matrix as doubles.
            let mut ahead = matrix;
            let bytes = ahead.element()?.1.rest;
            let values = if flags & LOGICAL != 0 && bytes.len() <= rows.len() {
                Values::new(bytes.into(), Kind::Unsigned, 1, false).context("a known type")?
            } else {
                matrix.values()?
            };
            let entry = |(column, place)| Ok(([rows.whole(place)?, column], values.get(place)));
            Ok(Array::sparse(shape, count, compressed(&starts)?.map(entry))?)
        }
        (_, Some(shape)) if NUMERIC.contains(&class) => {
            Ok(Array::dense(shape, matrix.values()?, true)?)
        }
        _ if NUMERIC.contains(&class) => Err("of more than two dimensions"),
        (16.., _) => Err("an object; adjacency(G, 'weighted') gives a graph's matrix"),
        _ => Err("text, cells or several structs"),
    };
    variables.push(Variable::new(&name, held.map_err(String::from)));
    Ok(())
}

/// The five words that begin each variable of level 4.
struct Level4<'a> {
    /// Decimal digits for the byte order, 0, the precision and the kind of matrix.
    code: usize,
    shape: [usize; 2],
    is_complex: bool,
    name: String,
    data: Cursor<'a>,
}

impl<'a> Level4<'a> {
    fn header(bytes: &'a [u8]) -> Option<Self> {
        [false, true].into_iter().find_map(|is_big_endian| {
            let mut data = Cursor { rest: bytes, is_big_endian };
            let [code, rows, columns, imaginary, length] =
                [(); 5].map(|()| data.word().unwrap_or(usize::MAX));
            let is_valid = code / 100 == 10 * usize::from(is_big_endian)
                && code / 10 % 10 <= 5
                && code % 10 <= 2
                && imaginary <= 1
                && (2..=64).contains(&length);
            let name =
                name_of(data.take(length).ok().filter(|name| is_valid && name.ends_with(&[0]))?);
            Some(Self { code, shape: [rows, columns], is_complex: imaginary == 1, name, data })
        })
    }
}

fn level_4(mut bytes: &[u8]) -> Result<Vec<Variable>> {
    use Kind::{Float, Signed, Unsigned};
    const PRECISIONS: [(Kind, usize); 6] =
        [(Float, 8), (Float, 4), (Signed, 4), (Signed, 2), (Unsigned, 2), (Unsigned, 1)];
    let mut variables = Vec::new();
    while !bytes.is_empty() {
        let Level4 { code, shape: shape @ [rows, columns], is_complex, name, mut data } =
            Level4::header(bytes).ok_or_else(|| damaged("it has no header of a .mat file"))?;
        let (kind, width) = PRECISIONS[code / 10 % 10];
        let size = rows.saturating_mul(columns).saturating_mul(width << usize::from(is_complex));
        ensure_unpacked_size(size as u64)?;
        let values = Values::new(data.take(size)?.into(), kind, width, data.is_big_endian)
            .context("a known type")?;
        bytes = data.rest;
        let held = match (code % 10, is_complex, shape) {
            (0, false, _) => Ok(Array::dense(shape, values, true)?),
            // Rows of `row column value`, from 1, and a last one with the shape.
            (2, false, [_, 3]) if rows > 0 => {
                let place =
                    |entry: usize| anyhow::Ok([values.whole(entry)?, values.whole(rows + entry)?]);
                let entries = (0..rows - 1).map(|entry| {
                    Ok((
                        place(entry)?.map(|index| index.wrapping_sub(1)),
                        values.get(2 * rows + entry),
                    ))
                });
                Ok(Array::sparse(place(rows - 1)?, rows - 1, entries)?)
            }
            _ => Err("text or complex".into()),
        };
        variables.push(Variable::new(&name, held));
    }
    Ok(variables)
}
