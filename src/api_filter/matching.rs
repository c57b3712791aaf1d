//! Whether an instance passes a [`Filter`].

use std::cmp::Ordering;

use serde_json::Value;

use super::{Filter, Term, Test};
use crate::instance::{ApiInstance, last_segment};

impl Filter {
    pub fn matches(&self, instance: &ApiInstance<'_>) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches(instance)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(instance)),
            Self::Not(inner) => !inner.matches(instance),
            Self::Term(term) => term.matches(instance),
        }
    }
}

impl Term {
    fn matches(&self, instance: &ApiInstance<'_>) -> bool {
        let (field, below) = match &self.path[..] {
            [metadata, key] if metadata == "metadata" && key != "items" => {
                (instance.metadata(key).map(Value::from), &[][..])
            }
            // `tags:web` can only mean the list.
            [tags] if tags == "tags" => (instance.field(tags), &["items".to_owned()][..]),
            [name, below @ ..] => (instance.field(name), below),
            [] => return false,
        };
        field.is_some_and(|field| self.holds_below(&field, below, false))
    }

    /// A list on the way holds when any of its items does.
    fn holds_below(&self, value: &Value, path: &[String], is_item: bool) -> bool {
        match (value, path) {
            (Value::Null, _) => false,
            (Value::Array(items), _) => items.iter().any(|item| self.holds_below(item, path, true)),
            (_, [name, below @ ..]) => self.holds_below(&value[name], below, false),
            (Value::Object(members), []) => {
                matches!(&self.test, Test::Has(key) if key == "*" || members.contains_key(key))
            }
            (Value::String(text), []) => self.test.holds(text, is_item),
            (Value::Bool(flag), []) => match &self.test {
                Test::Equals(wanted) if wanted.eq_ignore_ascii_case(&flag.to_string()) => true,
                test => test.holds(&flag.to_string(), true),
            },
            (Value::Number(number), []) => self.test.holds(&number.to_string(), true),
        }
    }
}

impl Test {
    /// `:` finds a part of a text field, but only the `whole` of anything else.
    fn holds(&self, text: &str, whole: bool) -> bool {
        match self {
            Self::Has(part) if !whole && text.contains(part) => true,
            Self::Has(wanted) | Self::Equals(wanted) => {
                let is_link = text.starts_with("https://");
                fits(wanted, text) || (is_link && fits(wanted, last_segment(text)))
            }
            Self::Order(allowed, bound) => allowed.contains(&compare(text, bound)),
            Self::Matches(regex) => regex.is_match(text),
        }
    }
}

/// Equality, with `*` for any run of characters.
fn fits(pattern: &str, text: &str) -> bool {
    let Some((head, last)) = pattern.rsplit_once('*') else {
        return pattern == text;
    };
    let mut pieces = head.split('*');
    let after_first = pieces.next().and_then(|first| text.strip_prefix(first));
    let rest = after_first
        .and_then(|rest| pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1)));
    rest.is_some_and(|rest| rest.ends_with(last))
}

/// The API sends 64-bit numbers as strings.
fn compare(left: &str, right: &str) -> Ordering {
    match (left.parse::<i128>(), right.parse::<i128>()) {
        (Ok(left), Ok(right)) => left.cmp(&right),
        _ => left.cmp(right),
    }
}
