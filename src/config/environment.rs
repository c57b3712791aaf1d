//! The plugin's environment variables and `ansible.cfg` settings, for options that the file omits.

use std::path::{Path, PathBuf};

use ini::{Ini, ParseOption};

use super::find::is_world_writable;
use super::values::Text;
use super::written::Options;
use crate::diagnostic::Result;
use crate::files::variable;
use crate::gcloud;

pub fn fill_in(options: &mut Options) -> Result<()> {
    let settings = AnsibleSettings::find();
    // In each list the first that is set wins.
    let text = |variables: &[&str], keys: &[(&str, &str)]| {
        let value = variables.iter().find_map(|name| variable(name));
        let value = value.or_else(|| {
            keys.iter()
                .find_map(|(section, key)| settings.get(section, key))
        })?;
        Some(Text { value, place: None })
    };
    let cache_text = |own: &str, general: &str, fact_key: &str| {
        let variables = [
            format!("ANSIBLE_INVENTORY_{own}"),
            format!("ANSIBLE_CACHE_{general}"),
        ];
        let keys = [
            ("inventory", &*own.to_lowercase().replace("plugin_", "")),
            ("defaults", fact_key),
        ];
        text(&[&variables[0], &variables[1]], &keys)
    };
    let texts = [
        (&mut options.auth_kind, text(&["GCP_AUTH_KIND"], &[])),
        (&mut options.access_token, text(&["GCP_ACCESS_TOKEN"], &[])),
        (
            &mut options.service_account_file,
            text(
                &["GCE_CREDENTIALS_FILE_PATH", "GCP_SERVICE_ACCOUNT_FILE"],
                &[],
            ),
        ),
        (
            &mut options.service_account_contents,
            text(&["GCP_SERVICE_ACCOUNT_CONTENTS"], &[]),
        ),
        (
            &mut options.service_account_email,
            text(&["GCP_SERVICE_ACCOUNT_EMAIL"], &[]),
        ),
        (
            &mut options.cache_plugin,
            cache_text("CACHE_PLUGIN", "PLUGIN", "fact_caching"),
        ),
        (
            &mut options.cache_prefix,
            cache_text(
                "CACHE_PLUGIN_PREFIX",
                "PLUGIN_PREFIX",
                "fact_caching_prefix",
            ),
        ),
        (
            &mut options.cache_connection,
            cache_text(
                "CACHE_CONNECTION",
                "PLUGIN_CONNECTION",
                "fact_caching_connection",
            ),
        ),
    ];
    for (option, fallback) in texts {
        *option = option
            .take()
            .filter(|text| !text.value.is_empty())
            .or(fallback);
    }
    if options.scopes.is_none() {
        options.scopes = text(&["GCP_SCOPES"], &[]).map(|scopes| scopes.to_list());
    }
    if options.cache.is_none() {
        let cache = text(&["ANSIBLE_INVENTORY_CACHE"], &[("inventory", "cache")]);
        options.cache = cache.map(|cache| cache.to_switch("cache")).transpose()?;
    }
    if options.cache_timeout.is_none() && options.cache.as_ref().is_some_and(|cache| cache.value) {
        let timeout = cache_text("CACHE_TIMEOUT", "PLUGIN_TIMEOUT", "fact_caching_timeout");
        options.cache_timeout = timeout
            .map(|text| text.to_seconds("cache_timeout"))
            .transpose()?;
    }
    Ok(())
}

/// The project for a config that names none, and where it comes from.
pub fn default_project() -> Option<(String, &'static str)> {
    let from_variable = |name| Some((variable(name)?, name));
    (from_variable("GOOGLE_CLOUD_PROJECT").or_else(|| from_variable("GCP_PROJECT"))).or_else(|| {
        Some((
            gcloud::property("core", "project")?,
            "gcloud's configuration",
        ))
    })
}

/// The `ansible.cfg` that Ansible would read here.
pub struct AnsibleSettings(Option<Ini>);

impl AnsibleSettings {
    pub fn find() -> Self {
        let named = variable("ANSIBLE_CONFIG").map(PathBuf::from);
        let candidates = [
            named.map(|path| {
                if path.is_dir() {
                    path.join("ansible.cfg")
                } else {
                    path
                }
            }),
            (!is_world_writable(Path::new("."))).then(|| "ansible.cfg".into()),
            std::env::home_dir().map(|home| home.join(".ansible.cfg")),
            Some("/etc/ansible/ansible.cfg".into()),
        ];
        let verbatim = ParseOption {
            enabled_escape: false,
            ..ParseOption::default()
        };
        let path = candidates.into_iter().flatten().find(|path| path.is_file());
        Self(path.and_then(|path| Ini::load_from_file_opt(path, verbatim).ok()))
    }

    pub fn get(&self, section: &str, key: &str) -> Option<String> {
        let value = self.0.as_ref()?.get_from(Some(section), key)?;
        let value = value.split(" ;").next()?.trim();
        (!value.is_empty()).then(|| value.to_owned())
    }
}
