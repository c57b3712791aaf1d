//! Compute's list filters: comparisons or regular expressions, never both.

use std::cmp::Ordering;

use regex::Regex;
use serde_json::Value;

/// The first step of every field that can be filtered on. `metadata` and `tags` cannot.
const FIELDS: &str = "canIpForward confidentialInstanceConfig cpuPlatform creationTimestamp \
    deletionProtection description disks displayDevice fingerprint guestAccelerators hostname id \
    kind labelFingerprint labels lastStartTimestamp lastStopTimestamp lastSuspendedTimestamp \
    machineType minCpuPlatform name networkInterfaces reservationAffinity scheduling selfLink \
    serviceAccounts shieldedInstanceConfig sizeGb sourceImage startRestricted status \
    statusMessage zone";

pub enum Filter {
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
    Term(String, Test),
}

pub enum Test {
    Matches(Regex),
    Orders(fn(Ordering) -> bool, String),
}

impl Filter {
    /// `None` for what Google refuses.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parser = Parser {
            rest: text,
            has_regex: false,
            has_comparison: false,
        };
        let filter = parser.conjunction()?;
        let mixed = parser.has_regex && parser.has_comparison;
        (parser.rest.trim().is_empty() && !mixed).then_some(filter)
    }

    pub fn matches(&self, resource: &Value) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches(resource)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(resource)),
            Self::Not(part) => !part.matches(resource),
            Self::Term(field, test) => test.holds_at(resource, field),
        }
    }
}

impl Test {
    fn holds_at(&self, value: &Value, path: &str) -> bool {
        let (step, rest) = path.split_once('.').unwrap_or((path, ""));
        match value {
            Value::Null => false,
            Value::Array(items) => items.iter().any(|item| self.holds_at(item, path)),
            _ if !path.is_empty() => self.holds_at(&value[step], rest),
            Value::String(text) => self.holds(text),
            other => self.holds(&other.to_string()),
        }
    }

    fn holds(&self, text: &str) -> bool {
        match self {
            Self::Matches(pattern) => pattern.is_match(text),
            Self::Orders(accepts, bound) => match (text.parse::<i128>(), bound.parse()) {
                (Ok(number), Ok(bound)) => accepts(number.cmp(&bound)),
                _ => accepts(text.cmp(bound)),
            },
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    has_regex: bool,
    /// Also set by `AND`, `OR` and `NOT`, which only comparisons have.
    has_comparison: bool,
}

impl<'a> Parser<'a> {
    fn conjunction(&mut self) -> Option<Filter> {
        let mut parts = vec![self.disjunction()?];
        while !matches!(self.rest.trim_start().chars().next(), None | Some(')')) {
            self.has_comparison |= self.keyword("AND");
            parts.push(self.disjunction()?);
        }
        Some(Filter::All(parts))
    }

    /// `OR` binds tighter than `AND`.
    fn disjunction(&mut self) -> Option<Filter> {
        let mut parts = vec![self.operand()?];
        while self.keyword("OR") {
            self.has_comparison = true;
            parts.push(self.operand()?);
        }
        Some(Filter::Any(parts))
    }

    fn operand(&mut self) -> Option<Filter> {
        if self.keyword("NOT") {
            self.has_comparison = true;
            Some(Filter::Not(self.operand()?.into()))
        } else if self.symbol("(") {
            self.conjunction().filter(|_| self.symbol(")"))
        } else {
            self.term()
        }
    }

    fn term(&mut self) -> Option<Filter> {
        self.rest = self.rest.trim_start();
        let field = self.take_while(|c| c.is_alphanumeric() || "._-".contains(c));
        let first_step = field.split('.').next()?;
        FIELDS.split(' ').find(|known| *known == first_step)?;

        let operator =
            (["eq", "ne"].into_iter().find(|word| self.keyword(word))).or_else(|| {
                let mut symbols = ["!=", "<=", ">=", "=", "<", ">", ":"].into_iter();
                symbols.find(|symbol| self.symbol(symbol))
            })?;
        let is_regex = matches!(operator, "eq" | "ne");
        self.has_regex |= is_regex;
        self.has_comparison |= !is_regex;

        let value = self.value()?;
        let whole = |pattern: &str| Regex::new(&format!("^(?s:{pattern})$")).ok();
        let test = match operator {
            "eq" | "ne" => Test::Matches(whole(value)?),
            "<" => Test::Orders(Ordering::is_lt, value.into()),
            "<=" => Test::Orders(Ordering::is_le, value.into()),
            ">" => Test::Orders(Ordering::is_gt, value.into()),
            ">=" => Test::Orders(Ordering::is_ge, value.into()),
            _ => Test::Matches(whole(&regex::escape(value).replace(r"\*", ".*"))?),
        };
        let term = Filter::Term(field.into(), test);
        Some(match operator {
            "ne" | "!=" => Filter::Not(term.into()),
            _ => term,
        })
    }

    fn value(&mut self) -> Option<&'a str> {
        if let Some(quote) = ["\"", "'"].into_iter().find(|quote| self.symbol(quote)) {
            let mut escaped = false;
            let value = self.take_while(|c| {
                let inside = escaped || !quote.contains(c);
                escaped = !escaped && c == '\\';
                inside
            });
            return self.symbol(quote).then_some(value);
        }
        // A bare regex may hold parentheses of its own.
        let mut depth = 0;
        let value = self.take_while(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth >= 0 && !c.is_whitespace()
        });
        (!value.is_empty() && !value.starts_with('=')).then_some(value)
    }

    fn take_while(&mut self, mut wanted: impl FnMut(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn symbol(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        let rest = self.rest.strip_prefix(symbol);
        rest.map(|rest| self.rest = rest).is_some()
    }

    fn keyword(&mut self, word: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(word);
        rest.is_some_and(|rest| rest.starts_with([' ', '('])) && self.symbol(word)
    }
}

#[cfg(test)]
mod tests {
    use super::Filter;
    use crate::Instance;

    #[test]
    fn filters_match_miss_or_are_refused() {
        let instance = Instance::new("shop", "us-east1-b", "web-1").label("env", "prod");
        for (text, expected) in [
            ("status = RUNNING", Some(true)),
            ("status=\"RUNNING\" AND labels.env:*", Some(true)),
            ("(name = web-*) (labels.team != ops)", Some(true)),
            ("(name = x) AND (name = y) OR (name = web-1)", Some(false)),
            ("NOT scheduling.preemptible = true", Some(true)),
            ("id > 9", Some(true)),
            ("(name eq (web|db)-\\d) (zone ne '.*-c')", Some(true)),
            ("name eq web", Some(false)),
            ("(name eq web.*) (status = RUNNING)", None),
            ("(name eq a) OR (name eq b)", None),
            ("status == RUNNING", None),
            ("colour = red", None),
            ("tags.items:web", None),
            ("metadata.role = db", None),
            ("(status = RUNNING", None),
            ("name = 'web", None),
        ] {
            let found = Filter::parse(text).map(|filter| filter.matches(&instance.json));
            assert_eq!(found, expected, "{text}");
        }
    }
}
