//! Links with named attributes. They are held back until the whole file is read, since only then
//! is it known which attribute is the weight.

use anyhow::{Context, Result};
use indexmap::IndexMap;

use super::roles::{Offer, Roles};
use crate::base::text::{Numbers, is_number};
use crate::files::formats::ReadOptions;
use crate::network::graph::builder::ensure_counts;
use crate::network::graph::{Builder, Ends};

#[derive(Default)]
struct Attribute {
    has_numbers: bool,
    default: Option<String>,
}

struct Link {
    ends: Ends,
    /// Where it stands in the file, in the reader's own terms.
    place: usize,
    /// The attributes' indices, with their values.
    values: Vec<(usize, Box<str>)>,
}

#[derive(Default)]
pub(crate) struct AttributedLinks {
    attributes: IndexMap<String, Attribute>,
    links: Vec<Link>,
}

impl AttributedLinks {
    fn index_of(&mut self, name: &str, value: &str) -> usize {
        let index = match self.attributes.get_index_of(name) {
            Some(index) => index,
            None => self.attributes.insert_full(name.into(), Attribute::default()).0,
        };
        let attribute = &mut self.attributes[index];
        attribute.has_numbers = attribute.has_numbers || is_number(value.trim());
        index
    }

    /// The value of the attribute `name` on links that do not state it.
    pub(crate) fn set_default(&mut self, name: &str, value: &str) {
        let index = self.index_of(name, value);
        self.attributes[index].default.get_or_insert_with(|| value.trim().into());
    }

    /// Adds a link with its attributes' names and values. Of a repeated one, the first counts.
    pub(crate) fn push<N: AsRef<str>, V: AsRef<str>>(
        &mut self,
        ends: Ends,
        place: usize,
        attributes: impl IntoIterator<Item = (N, V)>,
    ) -> Result<()> {
        if self.links.len().is_multiple_of(1 << 20) {
            // A link with attributes takes about twice the room of a plain one.
            ensure_counts(0, (2 * self.links.len()).min(crate::network::graph::EDGE_LIMIT))?;
        }
        let mut values = Vec::new();
        for (name, value) in attributes {
            let value = value.as_ref().trim();
            values.push((self.index_of(name.as_ref(), value), value.into()));
        }
        self.links.push(Link { ends, place, values });
        Ok(())
    }

    /// Hands the links to `builder`. `describe` turns a link's place into words, for an error.
    pub(crate) fn finish(
        self,
        options: &ReadOptions,
        builder: &mut Builder,
        describe: impl Fn(usize) -> String,
    ) -> Result<()> {
        let mut offers = Vec::new();
        for (key, (name, attribute)) in self.attributes.iter().enumerate() {
            offers.push(Offer { key, name, number: None, has_numbers: attribute.has_numbers });
        }
        let roles = Roles::choose(&offers, None, options, builder)?;
        for link in &self.links {
            let stated = |key: usize| link.values.iter().filter(move |value| value.0 == key);
            let cell = |key: usize| match stated(key).next() {
                Some((_, value)) => Some(&**value),
                None => self.attributes[key].default.as_deref(),
            };
            for key in (0..self.attributes.len()).filter(|&key| roles.reads(key)) {
                if stated(key).any(|(_, value)| Some(&**value) != cell(key)) {
                    builder.pass_over("the further values of links that state several");
                }
            }
            roles
                .link(link.ends, cell, Numbers::Unknown, options, builder)
                .with_context(|| describe(link.place))?;
        }
        Ok(())
    }
}
