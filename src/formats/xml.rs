//! What the XML formats share. No entity or outside file is ever loaded.

use anyhow::Result;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Text;
use crate::error::bad_input;
use crate::text::{Numbers, at_line, line_of};

/// The name of the outermost element, if `text` is XML.
pub(super) fn root(text: &Text) -> Option<String> {
    if !text.first().starts_with('<') {
        return None;
    }
    let mut reader = Reader::from_str(text.opening());
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => return Some(tag.local_name().as_ref().into()),
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// Lets `read` go through `text`. An error gets the line at which it stopped.
pub(super) fn parse(text: &str, read: impl FnOnce(&mut Reader<&[u8]>) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    read(&mut reader).or_else(|error| {
        let offset = reader.error_position().max(reader.buffer_position().saturating_sub(1));
        at_line(line_of(text, offset as usize), Err(error))
    })
}

pub(super) fn malformed(error: impl std::fmt::Display) -> anyhow::Error {
    bad_input!(
        "the XML is not well formed ({}); mend it or export it again",
        crate::wording::shortened(&error.to_string(), 200)
    )
}

pub(super) fn number(text: &str) -> Result<f64> {
    Numbers::Unknown.parse(text.trim())
}

pub(super) fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>> {
    let found = tag.try_get_attribute(name).map_err(malformed)?;
    let value =
        found.map(|found| found.normalized_value(XmlVersion::Implicit1_0).map(String::from));
    value.transpose().map_err(malformed)
}

pub(super) fn required(tag: &BytesStart, name: &str) -> Result<String> {
    attribute(tag, name)?
        .ok_or_else(|| bad_input!("<{}> has no `{name}`; add one", tag.local_name().as_ref()))
}
