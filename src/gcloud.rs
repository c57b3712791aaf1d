//! gcloud's configuration, read from its files without starting gcloud.

use std::fs;
use std::path::PathBuf;

use ini::{Ini, ParseOption};

use crate::files::variable;

/// gcloud ignores the XDG variables.
pub fn folder() -> Option<PathBuf> {
    variable("CLOUDSDK_CONFIG")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".config/gcloud")))
}

/// Where `gcloud auth application-default login` saves its login.
pub fn application_default_file() -> Option<PathBuf> {
    Some(folder()?.join("application_default_credentials.json"))
}

/// A property such as `("core", "project")`: its variable, else the active configuration's value.
pub fn property(section: &str, key: &str) -> Option<String> {
    variable(&format!("CLOUDSDK_{section}_{key}").to_uppercase()).or_else(|| {
        let configuration = active_configuration()?;
        let value = configuration.get_from(Some(section), key)?;
        (!value.is_empty()).then(|| value.to_owned())
    })
}

fn active_configuration() -> Option<Ini> {
    let folder = folder()?;
    let name = variable("CLOUDSDK_ACTIVE_CONFIG_NAME")
        .or_else(|| fs::read_to_string(folder.join("active_config")).ok())
        .unwrap_or_default();
    let name = match name.trim() {
        "NONE" => return None,
        "" => "default",
        name => name,
    };
    let verbatim = ParseOption {
        enabled_quote: false,
        enabled_escape: false,
        ..ParseOption::default()
    };
    Ini::load_from_file_opt(
        folder.join(format!("configurations/config_{name}")),
        verbatim,
    )
    .ok()
}
