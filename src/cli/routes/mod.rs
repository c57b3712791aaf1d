//! Gathers what routes need from this machine and from Google.

mod host_keys;
mod os_login;
mod switches;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use self::switches::Switches;
use super::load::Loaded;
use super::{output, tunnel};
use crate::connect::{self, Overrides, Plan, Route, Surroundings, TunnelClient};
use crate::diagnostic::{Diagnostic, Result, count, some_of};
use crate::inventory::Host;

const GCLOUD_KNOWN_HOSTS: &str = "google_compute_known_hosts";

/// Gives each host the Ansible variables of its route, when the config has `connect`.
pub async fn add_connection_variables(loaded: &mut Loaded) -> Result<()> {
    if loaded.config.rules.connect.is_none() {
        return Ok(());
    }
    let routes = resolve(loaded).await?;
    let mut unrouted = Vec::new();
    for (host, route) in loaded.inventory.hosts.iter_mut().zip(routes) {
        match route {
            Some(route) => {
                let variables = route.variables.into_iter();
                host.composed
                    .extend(variables.map(|(name, value)| (name.into(), value)));
            }
            // Ansible shows a warning as an error, and no route would reach a stopped instance.
            None if is_running(host) => unrouted.push(&*host),
            None => log::info!("{} is {} and has no route", host.name, host.instance.status),
        }
    }
    unrouted_warning(&unrouted, "no ansible_host").inspect(output::warn);
    Ok(())
}

/// Each host's route, in the inventory's order. `None`: no way applies.
pub async fn resolve(loaded: &Loaded) -> Result<Vec<Option<Route>>> {
    let plan = plan(loaded, &Overrides::default()).await?;
    plan.warnings.iter().for_each(output::warn);
    Ok(plan.routes)
}

/// Prints nothing.
pub async fn plan(loaded: &Loaded, overrides: &Overrides) -> Result<Plan> {
    let keys = host_keys::wanted(loaded)?;
    let without_keys = keys.as_ref().map_or(&[][..], |keys| &keys.instances);
    let switches = Switches::fetch(loaded, without_keys).await?;
    let ((users, login_warning), mut warnings) = tokio::try_join!(
        os_login::users(loaded, &switches),
        host_keys::learn(loaded, keys.as_ref(), &switches)
    )?;

    let known_hosts_files = match keys {
        // ssh adds the keys that the user accepts to the first file, so ours is not that one.
        Some(keys) => vec![keys.users_file, keys.file],
        None => Vec::from_iter(existing_ssh_file(GCLOUD_KNOWN_HOSTS)),
    };
    let located = RefCell::new(HashMap::new());
    let surroundings = Surroundings {
        tunnel_command: &|client| match client {
            TunnelClient::Own => tunnel::command_words(&loaded.config),
            TunnelClient::Gcloud => tunnel::gcloud_command_words(&loaded.config),
        },
        default_key: existing_ssh_file("google_compute_engine")
            .as_deref()
            .map(text_of),
        known_hosts_files: known_hosts_files.iter().map(|file| text_of(file)).collect(),
        os_login_user: &|instance| {
            let user = users.get(&*instance.project);
            user.filter(|_| switches.os_login(instance)).cloned()
        },
        locate: &|path| {
            let mut located = located.borrow_mut();
            let locate = || text_of(&loaded.config.paths.resolve(path));
            located
                .entry(path.to_owned())
                .or_insert_with(locate)
                .clone()
        },
        overrides,
    };
    let plan = connect::plan(&loaded.config, &loaded.inventory, &surroundings)?;
    warnings.extend(login_warning);
    Ok(Plan { warnings, ..plan })
}

pub fn is_running(host: &Host) -> bool {
    host.instance.status == "RUNNING"
}

pub fn unrouted_warning(hosts: &[&Host], consequence: &str) -> Option<Diagnostic> {
    if hosts.is_empty() {
        return None;
    }
    let names = some_of(hosts.iter().map(|host| &host.name));
    let hosts = count(hosts.len(), "host");
    let warning = Diagnostic::new(format!("no route to {hosts} ({names}), so {consequence}"));
    Some(
        warning.fix(
            "add a way that applies to `connect.via`, for the jump host too, or filter them out",
        ),
    )
}

pub fn ssh_folder() -> Result<PathBuf> {
    let home = std::env::home_dir();
    let home = home.ok_or_else(|| Diagnostic::new("the home folder is unknown").fix("set HOME"))?;
    Ok(home.join(".ssh"))
}

fn existing_ssh_file(name: &str) -> Option<PathBuf> {
    Some(ssh_folder().ok()?.join(name)).filter(|file| file.is_file())
}

fn text_of(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
