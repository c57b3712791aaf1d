//! Filter text to a [`Filter`]. `OR` binds tighter than `AND`, and adjacent terms are ANDed.

use std::cmp::Ordering::{Equal, Greater, Less};

use regex::RegexBuilder;

use super::{Filter, Term, Test};

const MAX_DEPTH: usize = 32;
const MAX_TERMS: usize = 256;
const MAX_REGEX_BYTES: usize = 1 << 20;

/// `None` when the text is not in the API's syntax.
pub fn parse(text: &str) -> Option<Filter> {
    let mut parser = Parser {
        rest: text,
        terms: 0,
    };
    let filter = parser.all(0)?;
    parser.rest.is_empty().then_some(filter)
}

struct Parser<'a> {
    rest: &'a str,
    terms: usize,
}

impl<'a> Parser<'a> {
    fn all(&mut self, depth: usize) -> Option<Filter> {
        let mut parts = vec![self.any(depth)?];
        while !self.rest.is_empty() && !self.rest.starts_with(')') {
            self.keyword("AND");
            parts.push(self.any(depth)?);
        }
        Some(joined(parts, Filter::All))
    }

    fn any(&mut self, depth: usize) -> Option<Filter> {
        let mut parts = vec![self.operand(depth)?];
        while self.keyword("OR") {
            parts.push(self.operand(depth)?);
        }
        Some(joined(parts, Filter::Any))
    }

    fn operand(&mut self, depth: usize) -> Option<Filter> {
        if depth > MAX_DEPTH {
            None
        } else if self.keyword("NOT") || self.symbol("-") {
            Some(Filter::Not(self.operand(depth + 1)?.into()))
        } else if self.symbol("(") {
            let inner = self.all(depth + 1)?;
            self.symbol(")").then_some(inner)
        } else {
            self.term()
        }
    }

    fn term(&mut self) -> Option<Filter> {
        self.terms += 1;
        let path = self.path().filter(|_| self.terms <= MAX_TERMS)?;
        let operator =
            (["eq", "ne"].into_iter().find(|word| self.keyword(word))).or_else(|| {
                let symbols = ["!=", "<=", ">=", "=", "<", ">", ":"];
                symbols.into_iter().find(|symbol| self.symbol(symbol))
            })?;
        let test = match operator {
            "eq" | "ne" => Test::Matches(self.regex()?),
            "=" | "!=" => Test::Equals(self.value()?),
            ":" => Test::Has(self.value()?),
            "<" => Test::Order(&[Less], self.value()?),
            "<=" => Test::Order(&[Less, Equal], self.value()?),
            ">" => Test::Order(&[Greater], self.value()?),
            _ => Test::Order(&[Greater, Equal], self.value()?),
        };
        let term = Filter::Term(Term { path, test });
        Some(match operator {
            "ne" | "!=" => Filter::Not(term.into()),
            _ => term,
        })
    }

    fn path(&mut self) -> Option<Vec<String>> {
        let mut path = Vec::new();
        loop {
            let in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-');
            let quoted = if path.is_empty() { None } else { self.quoted() };
            let name = quoted.unwrap_or_else(|| self.take_while(in_name));
            if name.is_empty() || (path.is_empty() && !name.starts_with(char::is_alphabetic)) {
                return None;
            }
            path.push(name.to_owned());
            if !self.symbol(".") {
                return Some(path);
            }
        }
    }

    fn value(&mut self) -> Option<String> {
        if let Some(quoted) = self.quoted() {
            let mut characters = quoted.chars();
            let unescaped = std::iter::from_fn(|| match characters.next()? {
                '\\' => characters.next(),
                other => Some(other),
            });
            return Some(unescaped.collect());
        }
        // Leaving out what Jinja uses keeps `a == b` and `a != b|lower` from being read as ours.
        let bare = self.take_while(|c| !c.is_whitespace() && !"()[]{}'\"=<>|~".contains(c));
        (!bare.is_empty()).then(|| bare.to_owned())
    }

    fn regex(&mut self) -> Option<regex::Regex> {
        let pattern = self.quoted().unwrap_or_else(|| {
            let (mut depth, mut escaped) = (0_i32, false);
            self.take_while(|c| {
                depth += i32::from(!escaped && c == '(') - i32::from(!escaped && c == ')');
                escaped = !escaped && c == '\\';
                depth >= 0 && !c.is_whitespace()
            })
        });
        let compile = |pattern: &str| {
            RegexBuilder::new(pattern)
                .size_limit(MAX_REGEX_BYTES)
                .build()
                .ok()
        };
        // On its own first, or `a)|(b` would pass by closing the group that anchors it.
        compile(pattern).filter(|_| !pattern.is_empty())?;
        compile(&format!("^(?:{pattern})$"))
    }

    /// What stands between a pair of quotes, its backslashes still in it.
    fn quoted(&mut self) -> Option<&'a str> {
        self.rest = self.rest.trim_start();
        let quote = self
            .rest
            .chars()
            .next()
            .filter(|c| matches!(c, '"' | '\''))?;
        let mut escaped = false;
        let length = self.rest[1..].find(|c| {
            let closes = !escaped && c == quote;
            escaped = !escaped && c == '\\';
            closes
        })?;
        let inside = &self.rest[1..=length];
        self.rest = self.rest[length + 2..].trim_start();
        Some(inside)
    }

    fn take_while(&mut self, mut wanted: impl FnMut(char) -> bool) -> &'a str {
        let text = self.rest.trim_start();
        let (taken, rest) = text.split_at(text.find(|c| !wanted(c)).unwrap_or(text.len()));
        self.rest = rest.trim_start();
        taken
    }

    fn keyword(&mut self, word: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(word);
        let ends_word = |c: char| c.is_whitespace() || matches!(c, '(' | '"' | '\'');
        after.is_some_and(|after| after.starts_with(ends_word)) && self.symbol(word)
    }

    fn symbol(&mut self, symbol: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(symbol);
        after.map(|after| self.rest = after.trim_start()).is_some()
    }
}

fn joined(parts: Vec<Filter>, join: fn(Vec<Filter>) -> Filter) -> Filter {
    match <[Filter; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => join(parts),
    }
}
