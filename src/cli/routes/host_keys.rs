//! `host_keys: true`: fills our known-hosts file from guest attributes.

use std::path::{Path, PathBuf};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::switches::Switches;
use super::{is_running, ssh_folder};
use crate::cli::load::Loaded;
use crate::connect::host_key_alias;
use crate::diagnostic::{Diagnostic, Result, some_of};
use crate::google::ssh_facts;
use crate::instance::Summary;
use crate::inventory::Host;
use crate::ssh::file::{self, LockedFile};
use crate::ssh::known_hosts::{self, HostKey};
use crate::ssh::{values, with_lines_added};

/// Bounds memory. The client has its own, lower bound on requests in flight.
const WAITING_REQUESTS: usize = 256;

/// Our known-hosts file, and the instances whose keys are to be asked for.
pub struct Wanted<'a> {
    pub file: PathBuf,
    pub instances: Vec<&'a Summary>,
}

/// `None` without `host_keys`.
pub fn wanted(loaded: &Loaded) -> Result<Option<Wanted<'_>>> {
    let wants_keys = |host: &&Host| {
        host.connect
            .as_ref()
            .is_some_and(|connect| connect.host_keys)
    };
    let mut hosts = loaded.inventory.hosts.iter().filter(wants_keys).peekable();
    if hosts.peek().is_none() {
        return Ok(None);
    }
    let file = ssh_folder()?.join("gce-inventory_known_hosts");
    let known = known_hosts::parse(&file::read(&file)?);
    let is_due = |alias: String| loaded.config.refresh || !known.contains_key(&alias);
    let instances = hosts
        .filter(|host| is_running(host))
        .map(|host| &host.instance);
    let instances = instances.filter(|instance| host_key_alias(instance).is_some_and(is_due));
    let instances = instances.collect();
    Ok(Some(Wanted { file, instances }))
}

/// Returns the warnings.
pub async fn learn(
    loaded: &Loaded,
    wanted: Option<&Wanted<'_>>,
    switches: &Switches<'_>,
) -> Result<Vec<Diagnostic>> {
    let (Some(google), Some(wanted)) = (&loaded.google, wanted) else {
        return Ok(Vec::new());
    };
    let instances = wanted.instances.iter().copied();
    let (publishing, silent): (Vec<_>, Vec<_>) =
        instances.partition(|instance| switches.guest_attributes(instance));
    if !silent.is_empty() {
        let names = some_of(silent.iter().map(|instance| &instance.name));
        log::info!("no host keys from {names}: `enable-guest-attributes` is not true");
    }
    let requests = publishing.into_iter().map(|instance| async move {
        let keys = ssh_facts::host_keys(google, instance).await;
        let context = format!("host keys of {}", instance.qualified_name());
        keys.map(|keys| (instance, keys))
            .map_err(|error| error.context(context))
    });
    let replies = stream::iter(requests).buffered(WAITING_REQUESTS);
    let mut published: Vec<_> = replies.try_collect().await?;
    published.retain(|(_, keys)| !keys.is_empty());
    if published.is_empty() {
        return Ok(Vec::new());
    }
    store(&wanted.file, &published)
}

fn store(path: &Path, published: &[(&Summary, Vec<(String, String)>)]) -> Result<Vec<Diagnostic>> {
    let file = LockedFile::open(path)?;
    let known = known_hosts::parse(&file.content);
    let mut lines = String::new();
    let (mut unusable, mut changed) = (Vec::new(), Vec::new());
    for (instance, texts) in published {
        let alias = host_key_alias(instance).unwrap_or_default();
        values::name("the host key alias", &alias)?;
        let keys = texts
            .iter()
            .filter_map(|(kind, text)| HostKey::parse(kind, text));
        let keys = Vec::from_iter(keys);
        match known.get(&alias) {
            _ if keys.is_empty() => unusable.push(&instance.name),
            None => lines.extend(keys.iter().map(|key| key.line(&alias))),
            // A key of another kind would be a way round the known one, so it is a change too.
            Some(known) if keys.iter().all(|key| known.contains(key)) => {}
            Some(_) => changed.push((&instance.name, alias)),
        }
    }
    let mut warnings = Vec::new();
    if !unusable.is_empty() {
        let cause = format!("{} published no valid host key", some_of(unusable));
        warnings.push(Diagnostic::new(cause).fix("check the guest attributes under hostkeys/"));
    }
    if let Some((_, alias)) = changed.first() {
        let names = some_of(changed.iter().map(|(name, _)| name));
        let cause = format!("{names} published other host keys than the known ones, which stay");
        let forget =
            values::shell_words(["ssh-keygen", "-R", alias, "-f", &path.to_string_lossy()]);
        let fix = format!("if you expect the change, run `{forget}`, and likewise for any others");
        warnings.push(Diagnostic::new(cause).fix(fix));
    }
    if !lines.is_empty() {
        let content = with_lines_added(&file.content, &lines);
        file.replace(&content)?;
    }
    Ok(warnings)
}
