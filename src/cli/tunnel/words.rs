//! The start of a `ProxyCommand` that logs in as a config's identity.
//!
//! It runs later, in another folder and another environment, and anyone can read its arguments.
//! So it spells out all that is no secret, and for a secret says only where to find it.

use std::path::{self, Path};

use super::identity::owner;
use crate::config::{Config, Credentials, Login};
use crate::diagnostic::{Diagnostic, Result};
use crate::files::{own_executable, variable};
use crate::{gcloud, google};

const GCLOUD_TOKEN: &str = "CLOUDSDK_AUTH_ACCESS_TOKEN";

/// The words of a command that tunnels as this config's identity, from any working folder.
/// `NAME PORT --project P --zone Z` go after them.
pub fn command_words(config: &Config) -> Result<Vec<String>> {
    let config_flag = || config.file.as_deref().map(absolute).transpose();
    let mut settings = Vec::new();
    let mut flags = match credentials(config)? {
        Credentials::ApplicationDefault => vec![flag("auth-kind", Some("application"))],
        Credentials::KeyFile(path) => vec![flag("credentials-file", Some(absolute(&path)?))],
        Credentials::KeyContents(key) => vec![
            flag("config", config_flag()?),
            flag("auth-kind", Some("serviceaccount")),
            flag("service-account-email", owner(&key)),
        ],
        Credentials::AccessToken(_) => vec![
            flag("config", config_flag()?),
            flag("auth-kind", Some("accesstoken")),
        ],
        Credentials::Machine { email } => vec![
            flag("auth-kind", Some("machineaccount")),
            flag("service-account-email", email),
        ],
        Credentials::Gcloud if variable(GCLOUD_TOKEN).is_some() => {
            vec![flag("access-token-variable", Some(GCLOUD_TOKEN))]
        }
        Credentials::Gcloud => {
            settings = gcloud_settings()?;
            vec![flag("auth-kind", Some("gcloud"))]
        }
    };
    let login = &config.login;
    let timeout =
        (login.timeout != Login::default().timeout).then(|| login.timeout.as_secs().max(1));
    flags.extend([
        flag("impersonate-service-account", impersonation(login)),
        flag("quota-project", quota_project(login)),
        flag("timeout", timeout),
    ]);
    let executable = own_executable().map_err(|error| {
        Diagnostic::new(format!("cannot find this program's own file: {error}"))
    })?;
    Ok(words(settings, &[&absolute(&executable)?, "tunnel"], flags))
}

/// As [`command_words`], for Google's own client.
pub fn gcloud_command_words(config: &Config) -> Result<Vec<String>> {
    let (settings, account) = match credentials(config)? {
        Credentials::KeyFile(path) => {
            let file = absolute(&path)?;
            (
                vec![format!("CLOUDSDK_AUTH_CREDENTIAL_FILE_OVERRIDE={file}")],
                None,
            )
        }
        Credentials::Gcloud if variable(GCLOUD_TOKEN).is_none() => (gcloud_settings()?, None),
        Credentials::Machine { email } => (Vec::new(), email),
        Credentials::ApplicationDefault => (Vec::new(), None),
        Credentials::Gcloud | Credentials::KeyContents(_) | Credentials::AccessToken(_) => {
            let cause =
                "`iap_command: gcloud` cannot log in with a key or token that is in no file";
            return Err(Diagnostic::new(cause).fix(
                "remove `iap_command`, or use `service_account_file` or `gcloud auth login`",
            ));
        }
    };
    let flags = vec![
        flag("verbosity", Some("warning")),
        flag("account", account),
        flag(
            "impersonate-service-account",
            config.login.impersonate.as_ref(),
        ),
        flag("billing-project", quota_project(&config.login)),
    ];
    let program = ["gcloud", "compute", "start-iap-tunnel", "--listen-on-stdin"];
    Ok(words(settings, &program, flags))
}

/// Application default credentials become what they mean now.
fn credentials(config: &Config) -> Result<Credentials> {
    if !matches!(config.login.credentials, Credentials::ApplicationDefault) {
        return Ok(config.login.credentials.clone());
    }
    match google::application_default() {
        file @ Ok(Credentials::KeyFile(_)) => file,
        // Nobody had to log in for this inventory, so there is no identity to hold on to.
        _ if config.instances_file.is_some() => Ok(Credentials::ApplicationDefault),
        other => other,
    }
}

/// A token taken straight from gcloud's variable skips gcloud, which would have impersonated.
fn impersonation(login: &Login) -> Option<String> {
    let skips_gcloud =
        matches!(login.credentials, Credentials::Gcloud) && variable(GCLOUD_TOKEN).is_some();
    let by_gcloud = skips_gcloud.then(|| gcloud::property("auth", "impersonate_service_account"));
    let chain: Vec<_> = by_gcloud
        .flatten()
        .into_iter()
        .chain(login.impersonate.clone())
        .collect();
    (!chain.is_empty()).then(|| chain.join(","))
}

fn quota_project(login: &Login) -> Option<String> {
    let named = login.quota_project.clone();
    named.or_else(|| variable("GOOGLE_CLOUD_QUOTA_PROJECT"))
}

/// Variables that hold gcloud to its present login, whichever configuration is active later.
fn gcloud_settings() -> Result<Vec<String>> {
    let path = |value: Option<String>| value.map(|path| absolute(Path::new(&path))).transpose();
    let auth = |key| gcloud::property("auth", key);
    let settings = [
        ("CONFIG", path(variable("CLOUDSDK_CONFIG"))?),
        (
            "ACTIVE_CONFIG_NAME",
            variable("CLOUDSDK_ACTIVE_CONFIG_NAME"),
        ),
        ("CORE_ACCOUNT", gcloud::property("core", "account")),
        ("AUTH_ACCESS_TOKEN_FILE", path(auth("access_token_file"))?),
        (
            "AUTH_CREDENTIAL_FILE_OVERRIDE",
            path(auth("credential_file_override"))?,
        ),
        (
            "AUTH_IMPERSONATE_SERVICE_ACCOUNT",
            auth("impersonate_service_account"),
        ),
    ];
    let assignment =
        |(name, value): (&str, Option<String>)| Some(format!("CLOUDSDK_{name}={}", value?));
    Ok(settings.into_iter().filter_map(assignment).collect())
}

fn absolute(path: &Path) -> Result<String> {
    let absolute = path::absolute(path).ok();
    let text = absolute.and_then(|path| path.into_os_string().into_string().ok());
    text.ok_or_else(|| {
        Diagnostic::new(format!(
            "{} cannot be written in a ProxyCommand",
            path.display()
        ))
        .fix("move it to a path that is UTF-8")
    })
}

/// One word, so that no value can be taken for a flag.
fn flag(name: &str, value: Option<impl std::fmt::Display>) -> Option<String> {
    Some(format!("--{name}={}", value?))
}

/// ssh puts `exec` in front of the command, so variables need `env`.
fn words(settings: Vec<String>, program: &[&str], flags: Vec<Option<String>>) -> Vec<String> {
    let env = (!settings.is_empty()).then(|| "env".to_owned());
    let program = program.iter().map(|&word| word.to_owned());
    let start = env.into_iter().chain(settings).chain(program);
    start.chain(flags.into_iter().flatten()).collect()
}
