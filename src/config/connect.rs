//! The `connect` option: compiled once for the config, then filled in for each host.

use minijinja::value::ValueKind;

use super::compiler::{Compiler, Stage, Syntax};
use super::construct::{entries, label_for};
use super::resolve::{items, switch};
use super::rules::Role;
use super::values::{FromNode, Reader, Switch, Text};
use super::written::ConnectOptions;
use super::yaml::{Content, Node};
use crate::diagnostic::Result;
use crate::jinja::is_template;

/// `T` is a compiled template in the config and its text for a host.
#[derive(Clone, Debug)]
pub struct Connect<T> {
    /// The ways to try, in order.
    pub via: Vec<T>,
    pub jump: Option<T>,
    pub user: Option<T>,
    pub key: Option<T>,
    pub port: Option<T>,
    pub iap_command: Option<T>,
    pub host_keys: bool,
    pub options: Vec<(String, T)>,
}

impl<T> Connect<T> {
    /// Converts every value, leaving out those that give `None`.
    pub fn convert<U>(
        &self,
        mut convert: impl FnMut(&T) -> Result<Option<U>>,
    ) -> Result<Connect<U>> {
        let mut one = |value: Option<&T>| value.map_or(Ok(None), &mut convert);
        let mut via = Vec::new();
        for way in &self.via {
            via.extend(one(Some(way))?);
        }
        let mut options = Vec::new();
        for (keyword, value) in &self.options {
            options.extend(one(Some(value))?.map(|value| (keyword.clone(), value)));
        }
        Ok(Connect {
            via,
            jump: one(self.jump.as_ref())?,
            user: one(self.user.as_ref())?,
            key: one(self.key.as_ref())?,
            port: one(self.port.as_ref())?,
            iap_command: one(self.iap_command.as_ref())?,
            host_keys: self.host_keys,
            options,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Public,
    Private,
    Ipv6,
    Dns,
    Iap,
    /// An address from the user's variables that is none of the instance's own.
    Custom,
}

impl Way {
    /// What `connect.via` may name.
    const CHOICES: [Self; 5] = [
        Self::Public,
        Self::Private,
        Self::Ipv6,
        Self::Dns,
        Self::Iap,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Public => "public",
            Self::Private => "private",
            Self::Ipv6 => "ipv6",
            Self::Dns => "dns",
            Self::Iap => "iap",
            Self::Custom => "custom",
        }
    }

    pub fn parse(name: &str) -> Result<Self> {
        Self::written(&Text {
            value: name.to_owned(),
            place: None,
        })
    }

    fn written(name: &Text) -> Result<Self> {
        name.one_of("connect.via", &Self::CHOICES.map(|way| (way.name(), way)))
    }
}

impl Compiler<'_> {
    pub fn connect(&mut self, node: &Node) -> Result<()> {
        let mut reader = Reader {
            findings: self.findings,
            unknown_is_error: true,
        };
        let written = match node.content {
            Content::Scalar(_) if !Switch::from_node(node, "connect", &mut reader)?.value => {
                return Ok(());
            }
            Content::Scalar(_) => ConnectOptions::default(),
            _ => ConnectOptions::from_node(node, "connect", &mut reader)?,
        };
        let mut options = Vec::new();
        for entry in entries(&written.options).filter(|entry| !entry.value.is_null()) {
            let mut value = Text::from_node(&entry.value, &entry.name, &mut reader)?;
            // YAML has made a boolean of the `yes` or `no` that ssh wants.
            if matches!(&entry.value.content, Content::Scalar(flag) if flag.kind() == ValueKind::Bool)
            {
                value.value = if value.value == "True" { "yes" } else { "no" }.to_owned();
            }
            options.push((entry.name.clone(), value));
        }
        let mut via: Vec<_> = items(&written.via).cloned().collect();
        for way in via.iter().filter(|way| !is_template(&way.value)) {
            Way::written(way)?;
        }
        if via.is_empty() {
            via = ["public", "private"]
                .map(|way| Text::at(way.to_owned(), node))
                .into();
        }
        let texts = Connect {
            via,
            jump: written.jump,
            user: written.user,
            key: written.key,
            port: written.port,
            iap_command: written.iap_command,
            host_keys: switch(&written.host_keys, false),
            options,
        };
        self.rules.connect = Some(texts.convert(|text| {
            Ok(self.compile(
                label_for("connect", text),
                Role::Connection,
                text,
                Syntax::Template,
                Stage::Named,
            ))
        })?);
        Ok(())
    }
}
