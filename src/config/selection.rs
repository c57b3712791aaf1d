//! The dotted paths of `keep_vars` and `drop_vars`, as a tree.

use indexmap::IndexMap;
use minijinja::value::ValueKind;

use super::values::Text;
use crate::diagnostic::{Findings, nearest};
use crate::instance::field_names;
use crate::jinja::Value;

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
            if let Some(fix) = slip_below_field(path) {
                findings.warn(
                    written
                        .problem(format!("`{path}` matches nothing"))
                        .fix(fix),
                );
            }
            selection.add(path);
        }
        selection
    }

    /// The paths that lead to nothing in any of `scopes`.
    pub fn unmatched(&self, scopes: &[Value]) -> Vec<String> {
        let mut paths = Vec::new();
        for (name, inner) in &self.0 {
            let members = scopes.iter().filter_map(|scope| scope.get_attr(name).ok());
            let mut found = Vec::new();
            for member in members.filter(|member| !member.is_undefined()) {
                match (member.kind(), inner) {
                    (ValueKind::Seq, Some(_)) => {
                        found.extend(member.try_iter().into_iter().flatten())
                    }
                    _ => found.push(member),
                }
            }
            match inner {
                Some(inner) => paths.extend(
                    inner
                        .unmatched(&found)
                        .iter()
                        .map(|rest| format!("{name}.{rest}")),
                ),
                None if found.is_empty() => paths.push(name.clone()),
                None => {}
            }
        }
        paths
    }

    fn add(&mut self, path: &str) {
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

/// People use `drop_vars` to hide secrets, so a path that can never match must not pass in silence.
fn slip_below_field(path: &str) -> Option<&'static str> {
    let (field, below) = path.split_once('.')?;
    let has_free_keys = matches!(field, "labels" | "metadata");
    let is_index = |name: &str| name.bytes().all(|byte| byte.is_ascii_digit());
    if below.contains(['*', '?']) || below.split('.').any(str::is_empty) {
        Some("name each key in full; paths take no globs")
    } else if below.contains('[') || (!has_free_keys && below.split('.').any(is_index)) {
        Some("leave out the index; a path through a list applies to each item")
    } else {
        (field == "metadata" && below.split('.').next() == Some("items"))
            .then_some("write `metadata.KEY`")
    }
}
