//! The dotted paths of `keep_vars` and `drop_vars`, as a tree.

use indexmap::IndexMap;

use super::values::Text;
use crate::diagnostic::{Findings, nearest};
use crate::instance::field_names;

/// Members by name. `None` selects the member whole.
#[derive(Default)]
pub struct Selection(pub IndexMap<String, Option<Selection>>);

impl Selection {
    pub fn of<'a>(
        paths: impl Iterator<Item = &'a Text>,
        prefix: &str,
        findings: &mut Findings,
    ) -> Self {
        let mut selection = Self::default();
        for written in paths {
            let is_field =
                |path: &&str| field_names().any(|name| path.split('.').next() == Some(name));
            let path = written.value.trim();
            let path = path.strip_prefix(prefix).filter(is_field).unwrap_or(path);
            if !is_field(&path) {
                let field = path.split('.').next().unwrap_or(path);
                let problem = written.problem(format!("`{field}` is no field of an instance"));
                findings.warn(match nearest(field, field_names()) {
                    Some(name) => problem.replace_with(path.replacen(field, name, 1)),
                    None => problem.fix("name fields only; composed variables always stay"),
                });
            }
            selection.add(path);
        }
        selection
    }

    pub fn add(&mut self, path: &str) {
        // Bounded, so that a path of nothing but dots builds no deep tree.
        let mut names = path.splitn(16, '.').peekable();
        let mut level = self;
        while let Some(name) = names.next() {
            let member = level
                .0
                .entry(name.to_owned())
                .or_insert_with(|| Some(Self::default()));
            if names.peek().is_none() {
                *member = None;
            }
            let Some(inner) = member else { return };
            level = inner;
        }
    }
}
