//! Zip archives, whose unpacked size is checked before anything is unpacked into memory.

use std::io::{self, Cursor, Read};

use anyhow::Result;

use crate::base::error::bad_input;
use crate::base::text::ensure_unpacked_size;

pub(crate) type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

pub(crate) fn damaged(error: impl std::fmt::Display) -> anyhow::Error {
    let cause = crate::base::wording::shortened(&error.to_string(), 200);
    bad_input!("the archive is damaged ({cause}); fetch it or save it again")
}

/// Whether `bytes` are an archive with a member whose name ends in `suffix`.
pub(crate) fn has_member(bytes: &[u8], suffix: &str) -> bool {
    bytes.starts_with(b"PK\x03\x04")
        && Archive::new(Cursor::new(bytes)).is_ok_and(|mut archive| {
            (0..archive.len()).any(|index| member_name(&mut archive, index).ends_with(suffix))
        })
}

pub(crate) fn member_name(archive: &mut Archive, index: usize) -> String {
    let member = archive.by_index_raw(index);
    member.map(|member| String::from_utf8_lossy(member.name_raw()).into()).unwrap_or_default()
}

/// The archive, if its members are within the limit and no longer than they declare.
pub(crate) fn open(bytes: &[u8]) -> Result<Archive<'_>> {
    let mut archive = Archive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut total = 0u64;
    for index in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    ensure_unpacked_size(total)?;
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let declared = member.size();
        if io::copy(&mut member.take(declared + 1), &mut io::sink()).map_err(damaged)? != declared {
            return Err(damaged("a member has another size than it declares"));
        }
    }
    Ok(archive)
}
