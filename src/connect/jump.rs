//! Jump hosts that are named from the inventory.

use std::collections::HashMap;

use super::{JumpHost, Route};
use crate::diagnostic::{Diagnostic, Result, some_of};
use crate::inventory::Host;
use crate::ssh::Setting;
use crate::ssh::values::{Hop, escape_tokens, shell_words};

/// Finds hosts by any of their names.
pub struct Directory<'a> {
    hosts: &'a [Host],
    by_name: HashMap<&'a str, usize>,
    by_instance_name: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Directory<'a> {
    pub fn new(hosts: &'a [Host]) -> Self {
        let mut by_name = HashMap::with_capacity(hosts.len());
        let mut by_instance_name: HashMap<_, Vec<_>> = HashMap::with_capacity(hosts.len());
        for (index, host) in hosts.iter().enumerate() {
            by_name.insert(&*host.name, index);
            let namesakes = by_instance_name.entry(&*host.instance.name).or_default();
            namesakes.push(index);
        }
        Self {
            hosts,
            by_name,
            by_instance_name,
        }
    }

    /// The host that `name` means to a host of `project`. `None`: a machine outside the inventory.
    pub fn find(&self, name: &str, project: &str) -> Result<Option<usize>> {
        let instance = |index: &usize| &self.hosts[*index].instance;
        let short_name = name.split_once('.').map_or(name, |(first, _)| first);
        let namesakes = self.by_instance_name.get(short_name);
        let namesakes = namesakes.into_iter().flatten().copied();
        let named = self.by_name.get(name).copied();
        if short_name != name {
            // An inventory name can come from metadata, so it does not beat NAME.ZONE.PROJECT.
            let mut qualified = namesakes.filter(|index| instance(index).qualified_name() == name);
            return Ok(qualified.next().or(named));
        }
        if named.is_some() {
            return Ok(named);
        }
        let (near, far): (Vec<_>, Vec<_>) =
            namesakes.partition(|index| instance(index).project == project);
        match if near.is_empty() { &far[..] } else { &near[..] } {
            [] => Ok(None),
            [index] => Ok(Some(*index)),
            several => {
                let names = some_of(several.iter().map(|index| instance(index).qualified_name()));
                let cause = format!("connect.jump: `{name}` names several instances");
                Err(Diagnostic::new(cause).fix(format!("write one of {names}")))
            }
        }
    }
}

/// The `ProxyCommand` that logs in to the host at `index` by its own `route`.
pub fn through(index: usize, host: &Host, route: &Route, hop: &Hop) -> Result<(Setting, JumpHost)> {
    let mut words = vec!["ssh".into(), "-W".into(), "[%h]:%p".into()];
    let own_words = login_arguments(hop).chain(route.ssh_arguments());
    // The tokens in the jump host's options are for the inner ssh to expand.
    words.extend(own_words.map(|word| escape_tokens(&word)));
    let command = Setting::new("ProxyCommand", &shell_words(words))?;

    let alias = host.instance.qualified_name();
    let user = hop.user.map(|user| format!("{user}@")).unwrap_or_default();
    let port = hop.port.map(|port| format!(":{port}")).unwrap_or_default();
    // ProxyJump would take the colon of a domain-scoped project for the start of a port.
    let proxy_jump = (!alias.contains(':'))
        .then(|| Setting::new("ProxyJump", &format!("{user}{alias}{port}")))
        .transpose()?;
    Ok((command, JumpHost { index, proxy_jump }))
}

/// The arguments for the user and the port that `hop` names.
pub fn login_arguments(hop: &Hop) -> impl Iterator<Item = String> {
    let user = hop.user.map(|user| ["-l".into(), user.into()]);
    let port = hop.port.map(|port| ["-p".into(), port.to_string()]);
    user.into_iter().chain(port).flatten()
}
