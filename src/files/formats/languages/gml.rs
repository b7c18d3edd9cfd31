//! GML: nested lists of keys and values.

use anyhow::Result;

use super::declared::Declared;
use crate::base::error::refuse;
use crate::base::text::{at_line, line_of};
use crate::base::wording::quoted;
use crate::files::formats::{Builder, DEPTH_LIMIT, Format, ReadOptions, Reader, Text};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "gml", flags: &["--weight-column"], reader: Reader::Text(is_it, read) };

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Text(&'a str),
    End,
}

/// The plain values of a list, without the lists nested in it.
type Pairs<'a> = Vec<(&'a str, &'a str)>;

struct Parser<'a> {
    text: &'a str,
    offset: usize,
}

/// Whether `text` is pairs such as `Creator "…"` and then `graph [`.
fn is_it(text: &Text) -> bool {
    let mut parser = Parser { text: text.opening(), offset: 0 };
    for _ in 0..20 {
        match parser.pair() {
            Ok(Some((key, Token::Open))) => return key.eq_ignore_ascii_case("graph"),
            Ok(Some(_)) => {}
            _ => break,
        }
    }
    false
}

impl<'a> Parser<'a> {
    fn token(&mut self) -> Result<Token<'a>> {
        let mut rest = self.text[self.offset..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, next)| next).trim_start();
        }
        let (token, length) = match rest.as_bytes().first() {
            None => return Ok(Token::End),
            Some(b'[') => (Token::Open, 1),
            Some(b']') => (Token::Close, 1),
            Some(b'"') => match rest[1..].find('"') {
                Some(end) => (Token::Text(&rest[1..=end]), end + 2),
                None => refuse!("a string is never closed; add the closing `\"`"),
            },
            Some(_) => {
                let end = rest.find(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"'));
                let word = &rest[..end.unwrap_or(rest.len())];
                (Token::Word(word), word.len())
            }
        };
        self.offset = self.text.len() - rest.len() + length;
        Ok(token)
    }

    /// The next key with its value, or `None` at the `]` that ends the list.
    fn pair(&mut self) -> Result<Option<(&'a str, Token<'a>)>> {
        let key = match self.token()? {
            Token::Close => return Ok(None),
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => key,
            Token::End => {
                refuse!("the file ends before the graph is closed with `]`; fetch it again")
            }
            _ => refuse!("a value stands where a key should; put quotes around text with spaces"),
        };
        match self.token()? {
            Token::Close | Token::End => refuse!("the key {} has no value; add one", quoted(key)),
            value => Ok(Some((key, value))),
        }
    }

    /// Reads to the end of the list that was just opened.
    fn list(&mut self, pairs: &mut Pairs<'a>) -> Result<()> {
        pairs.clear();
        let mut depth = 1;
        while depth > 0 {
            match self.pair()? {
                None => depth -= 1,
                Some((_, Token::Open)) if depth >= DEPTH_LIMIT => {
                    refuse!("lists are nested deeper than the limit of {DEPTH_LIMIT}; flatten them")
                }
                Some(("node" | "edge", Token::Open)) => {
                    refuse!("a node or an edge stands inside another list; move it into the graph")
                }
                Some((_, Token::Open)) => depth += 1,
                Some((key, Token::Word(value) | Token::Text(value))) if depth == 1 => {
                    pairs.push((key, value));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// Calls `visit` with each entry of the graph: its key, its values and its place. A plain
    /// entry such as `directed 1` is its own value.
    fn entries(
        &mut self,
        mut visit: impl FnMut(&str, &Pairs<'a>, usize) -> Result<()>,
    ) -> Result<()> {
        let mut pairs = Vec::new();
        loop {
            match self.pair()? {
                Some((key, Token::Open)) if key.eq_ignore_ascii_case("graph") => break,
                Some((_, Token::Open)) => self.list(&mut pairs)?,
                Some(_) => {}
                None => refuse!("a `]` closes nothing; remove it"),
            }
        }
        while let Some((key, value)) = self.pair()? {
            match value {
                Token::Word(value) | Token::Text(value) => pairs = vec![(key, value)],
                _ => self.list(&mut pairs)?,
            }
            visit(key, &pairs, self.offset)?;
        }
        while let token @ (Token::Word(_) | Token::Text(_) | Token::Open | Token::Close) =
            self.token()?
        {
            if matches!(token, Token::Word("graph" | "node" | "edge")) {
                refuse!("more follows the `]` that closes the graph; keep one graph in the file");
            }
        }
        Ok(())
    }
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    builder.direction = Direction::Undirected;
    let mut declared = Declared::default();
    let mut parser = Parser { text, offset: 0 };
    let outcome = parser.entries(|key, pairs, offset| {
        let get = |wanted: &str| pairs.iter().find(|(name, _)| *name == wanted).map(|pair| pair.1);
        let need = |wanted: &str| match get(wanted) {
            Some(value) => Ok(value),
            None => refuse!("the {key} that ends here has no `{wanted}`; add one"),
        };
        match key.to_ascii_lowercase().as_str() {
            "directed" if get(key) == Some("1") => builder.direction = Direction::Directed,
            "node" => {
                let node = declared.node(need("id")?, builder)?;
                if let Some(label) = get("label").or_else(|| get("name")) {
                    builder.label(node, &html_escape::decode_html_entities(label));
                }
            }
            "edge" => {
                let mut edge =
                    declared.open_edge([need("source")?, need("target")?], offset, builder)?;
                for &(name, value) in pairs {
                    if !matches!(name, "source" | "target" | "id" | "key") {
                        edge.attributes.push((name.into(), value.into()));
                    }
                }
                declared.close_edge(edge)?;
            }
            _ if get("source").is_some() && get("target").is_some() => {
                builder.pass_over(&format!("lists called {}", quoted(key)));
            }
            _ => {}
        }
        Ok(())
    });
    at_line(line_of(text, parser.offset), outcome)?;
    declared.finish(text, options, builder)
}
