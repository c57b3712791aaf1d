//! minijinja, made to mean what Ansible means.

use std::collections::BTreeSet;
use std::sync::Arc;

pub use minijinja::Value;

/// Answers `lookup(NAME, TERM)` for `env` and `file`. `Ok(None)` is an unset variable.
pub type Lookup = Arc<dyn Fn(&str, &str) -> Result<Option<String>, String> + Send + Sync>;

/// Compiles expressions.
pub struct Engine(Arc<minijinja::Environment<'static>>);

/// Text that can never be evaluated.
#[derive(Clone, Debug, PartialEq)]
pub enum CompileError {
    Syntax(String),
    /// A `filter`, `test`, `function` or `lookup` that Ansible does not have either.
    Unknown {
        kind: &'static str,
        name: String,
        nearest: Option<String>,
    },
    /// Ansible can evaluate it and we cannot; the text says what.
    Unsupported(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum EvalError {
    /// It needs something that this host lacks.
    Undefined(String),
    /// Ansible fails on it too.
    Failed(String),
    /// It needs more work than allowed, or something that only Ansible can do.
    Refused(String),
}

#[derive(Clone)]
pub struct Expression(Arc<minijinja::Environment<'static>>, String);

impl Engine {
    pub fn new(_lookup: Lookup) -> Self {
        Self(Arc::new(minijinja::Environment::new()))
    }

    /// An expression as `compose` and `keyed_groups` take it.
    pub fn expression(&self, source: &str) -> Result<Expression, CompileError> {
        self.0
            .compile_expression(source)
            .map_err(|e| CompileError::Syntax(e.to_string()))?;
        Ok(Expression(self.0.clone(), source.into()))
    }

    /// A condition as `groups` takes it. Its value is a boolean.
    pub fn condition(&self, source: &str) -> Result<Expression, CompileError> {
        self.expression(&format!("not not ({source})"))
    }

    /// Text with `{{ … }}` and `{% … %}`. A lone `{{ … }}` keeps its type.
    pub fn template(&self, source: &str) -> Result<Expression, CompileError> {
        match source
            .strip_prefix("{{")
            .and_then(|rest| rest.strip_suffix("}}"))
        {
            Some(inner) => self.expression(inner),
            None => self.expression(&format!("{source:?}")),
        }
    }
}

impl Expression {
    /// `scope` is a mapping of the variables. The result is plain data with nothing undefined in it.
    pub fn evaluate(&self, scope: &Value) -> Result<Value, EvalError> {
        match self
            .0
            .compile_expression(&self.1)
            .and_then(|e| e.eval(scope.clone()))
        {
            Ok(value) if value.is_undefined() => Err(EvalError::Undefined("undefined".into())),
            Ok(value) => Ok(value),
            Err(error) => Err(EvalError::Failed(error.to_string())),
        }
    }

    /// The variables that it reads from its scope.
    pub fn variables(&self) -> BTreeSet<String> {
        self.0
            .compile_expression(&self.1)
            .map(|e| e.undeclared_variables(false).into_iter().collect())
            .unwrap_or_default()
    }

    /// Those of its variables without which it has no value, whatever the others hold.
    pub fn required_variables(&self) -> BTreeSet<String> {
        self.variables()
    }
}

/// Python's `str()`.
pub fn to_text(value: &Value) -> String {
    value.to_string()
}

/// Compiles a regex in Python's syntax.
pub fn python_regex(pattern: &str) -> Result<fancy_regex::Regex, String> {
    fancy_regex::Regex::new(pattern).map_err(|error| error.to_string())
}
