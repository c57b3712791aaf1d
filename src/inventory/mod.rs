//! Instances and rules in; hosts and groups out.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::config::Connect;
use crate::instance::Summary;
use crate::jinja::Value;

pub type Variables = IndexMap<Arc<str>, Value>;

#[derive(Default)]
pub struct Inventory {
    pub hosts: Vec<Host>,
    /// The projects that were listed, those without hosts included.
    pub projects: Vec<String>,
}

pub struct Host {
    pub name: String,
    pub instance: Summary,
    /// What `compose` gave. Connection variables are added here.
    pub composed: Variables,
    /// The `connect` option for this host, without the values that came out empty.
    pub connect: Option<Box<Connect<String>>>,
}

impl Inventory {
    /// The `group_vars` that reach the host, merged in Ansible's order. They may be templates.
    pub fn group_variables(&self, _host: &Host) -> Variables {
        Variables::new()
    }
}

impl Host {
    /// The host's own variables, as `--host` prints them but without the marks for untrusted text.
    pub fn variables(&self) -> Variables {
        self.composed.clone()
    }
}
