//! NumPy's `.npy` and `.npz`, and SciPy's sparse `.npz`. Pickled objects are never loaded.

use std::io::Read;

use anyhow::{Context, Result};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::variables::{self, Content, Variable};
use super::{FLAGS, zipped};
use crate::base::error::refuse;
use crate::base::text::ensure_unpacked_size;
use crate::base::wording::quoted;
use crate::files::formats::matrices::array::{Array, ensure_shape};
use crate::files::formats::matrices::values::{Kind, Values, compressed, damaged};
use crate::files::formats::{Builder, Format, ReadOptions, Reader};
use crate::network::graph::builder::ensure_counts;

pub(crate) const NPY: Format = Format {
    name: "npy",
    flags: FLAGS,
    reader: Reader::Bytes(|bytes| bytes.starts_with(b"\x93NUMPY"), read_npy),
};

pub(crate) const NPZ: Format = Format {
    name: "npz",
    flags: FLAGS,
    reader: Reader::Bytes(|bytes| zipped::has_member(bytes, ".npy"), read_npz),
};

/// NumPy's own limit on a header.
const HEADER_LIMIT: u32 = 10_000;

/// One stored array of any shape.
struct Stored {
    shape: Vec<usize>,
    /// The numbers in C's order, or what it holds instead.
    values: Result<Values, String>,
}

impl Stored {
    fn read(mut source: impl Read) -> Result<Self> {
        let mut start = [0; 12];
        source.read_exact(&mut start).map_err(damaged)?;
        // From version 2 on, the header's length has four bytes.
        if start[6] > 1
            && u32::from_le_bytes([start[8], start[9], start[10], start[11]]) > HEADER_LIMIT
        {
            return Err(damaged("its header is too long"));
        }
        let mut source = start.chain(source);
        let header = NpyHeader::from_reader(&mut source).map_err(damaged)?;
        let shape: Vec<usize> = header.shape().iter().map(|&length| length as usize).collect();
        let mut values = || -> Result<Result<Values, String>> {
            let DType::Plain(element) = header.dtype() else { return Ok(Err("records".into())) };
            let kind = match element.type_char() {
                TypeChar::Float => Kind::Float,
                TypeChar::Int => Kind::Signed,
                TypeChar::Uint | TypeChar::Bool => Kind::Unsigned,
                TypeChar::Object => {
                    return Ok(Err("pickled objects, which are never loaded".into()));
                }
                TypeChar::Complex => return Ok(Err("complex".into())),
                _ => return Ok(Err("text or dates".into())),
            };
            let width = element.size_field();
            let size =
                header.shape().iter().fold(width, |size, &length| size.saturating_mul(length));
            ensure_unpacked_size(size)?;
            let mut bytes = Vec::new();
            source.by_ref().take(size).read_to_end(&mut bytes).map_err(damaged)?;
            if bytes.len() as u64 != size {
                return Err(damaged("it is too short for its shape"));
            }
            let is_big_endian = element.endianness() == Endianness::Big;
            let mut values = Values::new(bytes, kind, width as usize, is_big_endian);
            if header.order() == Order::Fortran {
                values = values.map(|values| values.in_c_order(&shape));
            }
            Ok(values.ok_or_else(|| format!("of {width}-byte floats")))
        };
        Ok(Self { values: values()?, shape })
    }

    fn into_variable(self, name: &str) -> Result<Variable> {
        let held = match (self.values, &self.shape[..]) {
            (Ok(values), &[rows, columns]) => Ok(Array::dense([rows, columns], values, false)?),
            (Ok(values), &[rounds, rows, columns]) if rounds > 0 && rows > 1 && rows == columns => {
                Ok(Array::stack(rows, values))
            }
            (Ok(values), &[length]) => {
                let content = Content::Vector(Array::dense([length, 1], values, false)?);
                return Ok(Variable { name: name.into(), content });
            }
            (Ok(_), shape) => Err(format!("of the shape {shape:?}")),
            (Err(content), _) => Err(content),
        };
        Ok(Variable::new(name, held))
    }
}

fn read_npy(bytes: &[u8], options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    variables::read(&[array_of(bytes)?], options, builder)
}

pub(super) fn array_of(bytes: &[u8]) -> Result<Variable> {
    Stored::read(bytes)?.into_variable("array")
}

fn read_npz(bytes: &[u8], options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    variables::read(&arrays_of(bytes, builder)?, options, builder)
}

pub(super) fn arrays_of(bytes: &[u8], builder: &mut Builder) -> Result<Vec<Variable>> {
    let mut archive = zipped::open(bytes)?;
    let names: Vec<String> =
        (0..archive.len()).map(|index| zipped::member_name(&mut archive, index)).collect();
    let mut variables = Vec::new();
    if ["format.npy", "shape.npy"].iter().all(|part| names.iter().any(|name| name == part)) {
        variables.push(Variable::new("sparse matrix", Ok(sparse(&mut archive)?)));
    } else {
        for (index, name) in names.iter().enumerate() {
            let Some(name) = name.strip_suffix(".npy") else {
                builder.pass_over("members of the archive that are no arrays");
                continue;
            };
            let stored = Stored::read(archive.by_index(index).map_err(zipped::damaged)?);
            variables.push(
                stored
                    .and_then(|stored| stored.into_variable(name))
                    .with_context(|| quoted(name))?,
            );
        }
    }
    Ok(variables)
}

/// What `scipy.sparse.save_npz` wrote.
fn sparse(archive: &mut zipped::Archive) -> Result<Array> {
    // The layout's name ends its member, in bytes or in UTF-32.
    let mut layout = Vec::new();
    let member = archive.by_name("format.npy").map_err(zipped::damaged)?;
    member.take(1000).read_to_end(&mut layout).map_err(damaged)?;
    layout.retain(|&byte| byte != 0);
    let mut part = |name: &str| -> Result<(Values, Vec<usize>)> {
        let stored =
            Stored::read(archive.by_name(&format!("{name}.npy")).map_err(zipped::damaged)?)?;
        match stored.values {
            Ok(values) => Ok((values, stored.shape)),
            Err(content) => {
                refuse!("the matrix's {name} is {content}; save a matrix of real numbers")
            }
        }
    };
    let (size, _) = part("shape")?;
    let shape = [size.whole(0)?, size.whole(1)?];
    ensure_shape(shape)?;
    let (data, data_shape) = part("data")?;
    ensure_counts(0, data.len())?;
    let last = |back: usize| data_shape.iter().rev().nth(back).map_or(1, |&length| length.max(1));
    match layout.last_chunk() {
        Some(kind @ (b"csr" | b"csc" | b"bsr")) => {
            let (indices, starts) = (part("indices")?.0, part("indptr")?.0);
            let [height, width] = if kind == b"bsr" { [last(1), last(0)] } else { [1, 1] };
            let (indices, data, block) = (&indices, &data, height.saturating_mul(width));
            let entries = compressed(&starts)?.flat_map(|(outer, place)| {
                (0..block).map(move |within| {
                    let row = outer.saturating_mul(height).saturating_add(within / width);
                    let column =
                        indices.whole(place)?.saturating_mul(width).saturating_add(within % width);
                    let value = data.get(place.saturating_mul(block).saturating_add(within));
                    Ok((if kind == b"csc" { [column, row] } else { [row, column] }, value))
                })
            });
            Array::sparse(shape, data.len(), entries)
        }
        Some(b"coo") => {
            // Newer files keep the rows and then the columns in one array.
            let (rows, columns, offset) = match part("coords") {
                Ok((both, _)) => (both.clone(), both, data.len()),
                Err(_) => (part("row")?.0, part("col")?.0, 0),
            };
            let entry =
                |place| Ok(([rows.whole(place)?, columns.whole(offset + place)?], data.get(place)));
            Array::sparse(shape, data.len(), (0..data.len()).map(entry))
        }
        Some(b"dia") => {
            let (offsets, length) = (part("offsets")?.0, last(0));
            let entries = (0..data.len()).filter_map(|place| {
                let column = place % length;
                let row = column as f64 - offsets.get(place / length);
                let is_inside = (0.0..shape[0] as f64).contains(&row) && column < shape[1];
                is_inside.then(|| Ok(([row as usize, column], data.get(place))))
            });
            Array::sparse(shape, data.len(), entries)
        }
        _ => refuse!("this sparse layout is unknown; save the matrix as CSR"),
    }
}
