//! From the options as written to where to look, how to log in and where to cache.

use std::time::Duration;

use super::access::{CacheSettings, Credentials, Locations, Login, Query, Secret};
use super::paths::Paths;
use super::values::{Switch, Text, Texts};
use super::written::{AUTH_KINDS, AuthKind, Options};
use crate::diagnostic::{Diagnostic, Findings, Result};
use crate::files::own_folder;
use crate::instance::last_segment;

const DEFAULT_CACHE_SECONDS: u64 = 3600;

pub fn login(options: &Options, paths: &Paths) -> Result<Login> {
    let timeout = match &options.timeout {
        Some(timeout) if timeout.value == 0 => {
            return Err(timeout.problem("`timeout` cannot be 0").replace_with("120"));
        }
        Some(timeout) => Duration::from_secs(timeout.value),
        None => Login::default().timeout,
    };
    Ok(Login {
        credentials: credentials(options, paths)?,
        scopes: values(&options.scopes),
        impersonate: value(&options.impersonate_service_account),
        quota_project: value(&options.quota_project),
        timeout,
    })
}

pub fn auth_kind(options: &Options) -> Result<AuthKind> {
    match &options.auth_kind {
        Some(kind) => kind.one_of("auth_kind", &AUTH_KINDS),
        None => Ok(implied_kind(options)),
    }
}

fn credentials(options: &Options, paths: &Paths) -> Result<Credentials> {
    let lacks = |what: &str, fix: &str| {
        let place = options
            .auth_kind
            .as_ref()
            .and_then(|kind| kind.place.as_ref());
        Diagnostic::new(format!("this `auth_kind` needs {what}"))
            .fix(fix)
            .maybe_at(place)
    };
    let secret = |option| value(option).map(Secret);
    Ok(match auth_kind(options)? {
        AuthKind::Application => Credentials::ApplicationDefault,
        AuthKind::Gcloud => Credentials::Gcloud,
        AuthKind::MachineAccount => Credentials::Machine {
            email: value(&options.service_account_email),
        },
        AuthKind::AccessToken => Credentials::AccessToken(
            secret(&options.access_token)
                .ok_or_else(|| lacks("a token", "set `access_token` or GCP_ACCESS_TOKEN"))?,
        ),
        AuthKind::ServiceAccount => {
            let file = value(&options.service_account_file).map(|path| paths.resolve(&path));
            let contents =
                || secret(&options.service_account_contents).map(Credentials::KeyContents);
            file.map(Credentials::KeyFile).or_else(contents).ok_or_else(|| {
                lacks("a key", "set `service_account_file`, `service_account_contents` or GCP_SERVICE_ACCOUNT_FILE")
            })?
        }
    })
}

/// What the file holds counts before what the environment holds.
fn implied_kind(options: &Options) -> AuthKind {
    let hints = [
        (&options.service_account_file, AuthKind::ServiceAccount),
        (&options.service_account_contents, AuthKind::ServiceAccount),
        (&options.access_token, AuthKind::AccessToken),
        (&options.service_account_email, AuthKind::MachineAccount),
    ];
    let given = hints
        .iter()
        .filter_map(|(option, kind)| Some((option.as_ref()?, *kind)));
    let first = given.min_by_key(|(option, _)| option.place.is_none());
    first.map_or(AuthKind::Application, |(_, kind)| kind)
}

/// The query without its filter.
pub fn query(options: &Options, findings: &mut Findings) -> Query {
    let mut checked =
        |list: &Option<Texts>, check: &dyn Fn(&Text) -> Result<String>| -> Vec<String> {
            items(list)
                .filter_map(|item| findings.keep(check(item)))
                .collect()
        };
    Query {
        projects: checked(&options.projects, &project),
        exclude_projects: checked(&options.exclude_projects, &project),
        folders: checked(&options.folders, &|item| number(item, "folders")),
        organizations: checked(&options.organizations, &|item| {
            number(item, "organizations")
        }),
        locations: Locations {
            zones: checked(&options.zones, &|item| {
                Ok(last_segment(item.value.trim()).to_owned())
            }),
            regions: checked(&options.regions, &|item| {
                Ok(last_segment(item.value.trim()).to_owned())
            }),
        },
        filter: None,
        retrieve_image_info: switch(&options.retrieve_image_info, false),
        strict_permissions: switch(&options.strict_permissions, true),
    }
}

/// A project from the command line or the environment.
pub fn given_project(id: &str) -> Result<String> {
    project(&Text {
        value: id.to_owned(),
        place: None,
    })
}

fn project(item: &Text) -> Result<String> {
    let id = item.value.trim();
    let id = id.strip_prefix("projects/").unwrap_or(id);
    let allowed = |c: char| c.is_ascii_alphanumeric() || "-_.:*?[]!^{},".contains(c);
    if id.contains(|c| c != '.') && id.chars().all(allowed) {
        return Ok(id.to_owned());
    }
    Err(item
        .problem(format!("`{id}` is no project ID or glob"))
        .fix("`gcloud projects list` shows the IDs"))
}

fn number(item: &Text, option: &str) -> Result<String> {
    let id = item.value.trim();
    let id = id.strip_prefix(&format!("{option}/")).unwrap_or(id);
    if !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(id.to_owned());
    }
    Err(item
        .problem(format!("`{option}` takes numbers, not `{id}`"))
        .fix("`gcloud projects get-ancestors PROJECT` shows them"))
}

pub fn cache(options: &Options, paths: &Paths, refresh: bool) -> Result<Option<CacheSettings>> {
    if !switch(&options.cache, false) {
        return Ok(None);
    }
    // For these plugins the connection is a server's address, not a folder.
    let plugin = value(&options.cache_plugin).unwrap_or_default();
    let on_a_server = ["redis", "memcached", "mongodb"]
        .iter()
        .any(|name| plugin.ends_with(name));
    let named = value(&options.cache_connection).filter(|_| !on_a_server);
    let folder = named
        .map(|folder| paths.resolve(&folder))
        .or_else(|| own_folder("XDG_CACHE_HOME", ".cache"));
    let folder = folder.ok_or_else(|| {
        Diagnostic::new("there is no home folder to keep the cache in")
            .fix("set `cache_connection`")
    })?;
    let seconds = options
        .cache_timeout
        .as_ref()
        .map_or(DEFAULT_CACHE_SECONDS, |seconds| seconds.value);
    let prefix = value(&options.cache_prefix).unwrap_or_else(|| "ansible_inventory_".into());
    Ok(Some(CacheSettings {
        folder,
        prefix: prefix.replace('/', "_"),
        lifetime: (seconds > 0).then(|| Duration::from_secs(seconds)),
        refresh,
    }))
}

pub fn switch(option: &Option<Switch>, default: bool) -> bool {
    option.as_ref().map_or(default, |switch| switch.value)
}

pub fn value(option: &Option<Text>) -> Option<String> {
    let text = option.as_ref()?.value.trim();
    (!text.is_empty()).then(|| text.to_owned())
}

/// The entries of a list option that are not blank.
pub fn items(option: &Option<Texts>) -> impl Iterator<Item = &Text> {
    let all = option.iter().flat_map(|list| &list.value);
    all.filter(|item| !item.value.trim().is_empty())
}

fn values(option: &Option<Texts>) -> Vec<String> {
    items(option)
        .map(|item| item.value.trim().to_owned())
        .collect()
}
