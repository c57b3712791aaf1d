//! The Compute API's filter language, for the filters that Google cannot be asked to apply.

mod matching;
mod parser;

use regex::Regex;

pub use parser::parse;

#[derive(Debug)]
pub enum Filter {
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
    Term(Term),
}

#[derive(Debug)]
pub struct Term {
    pub path: Vec<String>,
    test: Test,
}

/// `!=` and `ne` are [`Filter::Not`] around a term.
#[derive(Debug)]
enum Test {
    Equals(String),
    Has(String),
    /// How the field may compare with the value.
    Order(&'static [std::cmp::Ordering], String),
    Matches(Regex),
}

/// Google takes either family in a request, never both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Comparison,
    Regex,
}

impl Filter {
    /// The family under which Google takes this filter, if it takes it.
    pub fn family(&self) -> Option<Family> {
        let terms = self.terms();
        let is_regex = |term: &&Term| matches!(term.test, Test::Matches(_));
        let beyond_google = |term: &&Term| matches!(&*term.path[0], "metadata" | "tags");
        if terms.iter().any(beyond_google) {
            None
        } else if !terms.iter().any(is_regex) {
            Some(Family::Comparison)
        } else {
            (terms.iter().all(is_regex) && !self.has_alternatives()).then_some(Family::Regex)
        }
    }

    pub fn terms(&self) -> Vec<&Term> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::terms).collect(),
            Self::Not(inner) => inner.terms(),
            Self::Term(term) => vec![term],
        }
    }

    fn has_alternatives(&self) -> bool {
        match self {
            Self::All(parts) => parts.iter().any(Self::has_alternatives),
            Self::Any(_) => true,
            Self::Not(inner) => !matches!(**inner, Self::Term(_)),
            Self::Term(_) => false,
        }
    }
}
