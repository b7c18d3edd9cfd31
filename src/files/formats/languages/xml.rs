//! What the XML formats share. No entity or outside file is ever loaded.

use anyhow::Result;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::base::error::{bad_input, refuse};
use crate::base::text::{at_line, line_of};
use crate::base::wording::shortened;
use crate::files::formats::{DEPTH_LIMIT, Text};

/// The name of the outermost element, if `text` is XML.
pub(crate) fn root(text: &Text) -> Option<String> {
    if !text.first().starts_with('<') {
        return None;
    }
    let mut reader = Reader::from_str(text.whole);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => return Some(tag.local_name().as_ref().into()),
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// An element that begins.
pub(crate) struct Tag<'a> {
    start: &'a BytesStart<'a>,
    pub name: &'a str,
    /// The element that holds it; empty for the outermost.
    pub parent: &'a str,
    /// Its place in the text, in bytes.
    pub offset: usize,
}

pub(crate) enum Step<'a> {
    Enter(Tag<'a>),
    /// An element's name, and the text that stands directly in it.
    Leave(&'a str, &'a str),
}

impl Tag<'_> {
    pub(crate) fn attribute(&self, name: &str) -> Result<Option<String>> {
        let Some(found) = self.start.try_get_attribute(name).map_err(malformed)? else {
            return Ok(None);
        };
        Ok(Some(found.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?.into()))
    }

    pub(crate) fn required(&self, name: &str) -> Result<String> {
        self.attribute(name)?.ok_or_else(|| bad_input!("<{}> has no `{name}`; add one", self.name))
    }
}

/// Shows `visit` each element as it begins and ends. An error gets the line at which it stopped.
pub(crate) fn walk(text: &str, visit: impl FnMut(Step) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    follow(&mut reader, visit).or_else(|error| {
        let offset = reader.error_position().max(reader.buffer_position().saturating_sub(1));
        at_line(line_of(text, offset as usize), Err(error))
    })
}

fn follow(reader: &mut Reader<&[u8]>, mut visit: impl FnMut(Step) -> Result<()>) -> Result<()> {
    // Each open element, with the place in `content` where its text starts.
    let mut open: Vec<(String, usize)> = Vec::new();
    let mut content = String::new();
    loop {
        let offset = reader.buffer_position() as usize;
        match reader.read_event().map_err(malformed)? {
            Event::Start(_) if open.len() >= DEPTH_LIMIT => {
                refuse!("elements are nested deeper than the limit of {DEPTH_LIMIT}; flatten them")
            }
            Event::Start(start) => {
                let name: String = start.local_name().as_ref().into();
                let parent = open.last().map_or("", |(name, _)| name);
                visit(Step::Enter(Tag { start: &start, name: &name, parent, offset }))?;
                open.push((name, content.len()));
            }
            Event::End(_) => {
                let (name, start) = open.pop().unwrap_or_default();
                visit(Step::Leave(&name, &content[start..]))?;
                content.truncate(start);
            }
            Event::Text(text) => content.push_str(&text),
            Event::CData(text) => content.push_str(&text),
            Event::GeneralRef(name) => {
                // An entity that the file defines for itself stays as it is written.
                let reference = format!("&{};", &*name);
                content += quick_xml::escape::unescape(&reference).as_deref().unwrap_or(&reference);
            }
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => refuse!("the file ends before </{}>; fetch it again", open[0].0),
            _ => {}
        }
    }
}

fn malformed(error: impl std::fmt::Display) -> anyhow::Error {
    let cause = shortened(&error.to_string(), 200);
    bad_input!("the XML is not well formed ({cause}); mend it or export it again")
}
