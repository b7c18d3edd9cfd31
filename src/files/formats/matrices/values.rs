//! Numbers as binary files store them.

use anyhow::Result;

use crate::base::error::bad_input;
use crate::base::text::id_text;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// Numbers as a file stores them.
#[derive(Clone)]
pub(crate) struct Values {
    bytes: Vec<u8>,
    kind: Kind,
    /// The bytes of one number.
    width: usize,
    is_big_endian: bool,
}

impl Values {
    /// `None` for a width that numbers of this kind do not have.
    pub(crate) fn new(
        bytes: Vec<u8>,
        kind: Kind,
        width: usize,
        is_big_endian: bool,
    ) -> Option<Self> {
        let widths: &[usize] = if kind == Kind::Float { &[4, 8] } else { &[1, 2, 4, 8] };
        widths.contains(&width).then_some(Self { bytes, kind, width, is_big_endian })
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len() / self.width
    }

    pub(crate) fn from_floats(values: impl IntoIterator<Item = f64>) -> Self {
        let bytes = values.into_iter().flat_map(f64::to_le_bytes).collect();
        Self { bytes, kind: Kind::Float, width: 8, is_big_endian: false }
    }

    fn bits(&self, index: usize) -> Option<u64> {
        let bytes = self.bytes.chunks_exact(self.width).nth(index)?;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Some(if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        })
    }

    /// `None` for floats.
    fn integer(&self, index: usize) -> Option<i128> {
        let unused = 64 - 8 * self.width;
        match self.kind {
            Kind::Float => None,
            Kind::Signed => Some(((self.bits(index)? << unused) as i64 >> unused).into()),
            Kind::Unsigned => Some(self.bits(index)?.into()),
        }
    }

    /// NaN past the end, which no check lets through.
    pub(crate) fn get(&self, index: usize) -> f64 {
        match (self.integer(index), self.bits(index)) {
            (Some(integer), _) => integer as f64,
            (None, Some(bits)) if self.width == 4 => f32::from_bits(bits as u32).into(),
            (None, Some(bits)) => f64::from_bits(bits),
            (None, None) => f64::NAN,
        }
    }

    /// The number with all its digits: an integer may be an id, and must not pass through a float.
    pub(crate) fn text(&self, index: usize) -> String {
        self.integer(index).map_or_else(|| id_text(self.get(index)), |integer| integer.to_string())
    }

    /// The numbers of an array of `shape` that is stored in Fortran's order, in C's order.
    pub(crate) fn in_c_order(self, shape: &[usize]) -> Self {
        let mut bytes = Vec::with_capacity(self.bytes.len());
        for mut index in 0..self.len() {
            let mut stored = 0;
            for &length in shape.iter().rev() {
                stored = stored * length + index % length;
                index /= length;
            }
            bytes.extend(&self.bytes[stored * self.width..][..self.width]);
        }
        Self { bytes, ..self }
    }

    /// The number at `index` as a count or an index.
    pub(crate) fn whole(&self, index: usize) -> Result<usize> {
        match self.get(index) {
            value if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
            _ => Err(damaged("an index is missing or negative")),
        }
    }
}

pub(crate) fn damaged(cause: impl std::fmt::Display) -> anyhow::Error {
    let cause = crate::base::wording::shortened(&cause.to_string(), 200);
    bad_input!("the array is damaged ({cause}); fetch it or save it again")
}

/// The entries of a compressed matrix as (row or column, place): `starts` has each one's first place.
pub(crate) fn compressed(starts: &Values) -> Result<impl Iterator<Item = (usize, usize)> + use<>> {
    let starts = (0..starts.len()).map(|index| starts.whole(index)).collect::<Result<Vec<_>>>()?;
    Ok((1..starts.len())
        .flat_map(move |next| (starts[next - 1]..starts[next]).map(move |place| (next - 1, place))))
}
