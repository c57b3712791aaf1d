//! The config that `init` writes, which is also the one in force when there is none.

use super::environment::default_project;
use super::resolve::given_project;
use super::yaml_advice::scalar;
use crate::diagnostic::{Diagnostic, Result};
use crate::files::variable;
use crate::gcloud;

const RULES: &str = "
filters:
  - status = RUNNING

hostnames: [name]

# Instance fields become gce_name, gce_zone, gce_labels and so on.
vars_prefix: gce_

keyed_groups:
  - {key: zone, prefix: zone}       # zone_europe_west1_b
  - {key: labels, prefix: label}    # label_env_prod
  - {key: tags.items, prefix: tag}  # tag_http_server

# How Ansible and ssh reach a host: the first that applies
# of public, private, ipv6, dns and iap.
connect:
  via: [public, private]
  # user: os-login
";

/// The config's text, for `projects` or else the environment's project.
pub fn text(projects: &[String]) -> Result<String> {
    let projects = match projects {
        [] => vec![default_project().ok_or_else(no_project)?.0],
        given => given.to_vec(),
    };
    let projects: String = projects
        .iter()
        .map(|id| Ok(format!("  - {}\n", scalar(&given_project(id)?))))
        .collect::<Result<_>>()?;
    let login = if only_gcloud_is_logged_in() {
        "\n# Borrow gcloud's login. Without this line: application default credentials.\nauth_kind: gcloud\n"
    } else {
        ""
    };
    Ok(format!(
        "# `gce-inventory check` explains this file; `gce-inventory hosts` shows the result.\n\
         plugin: gce-inventory\n\nprojects:\n{projects}{login}{RULES}"
    ))
}

pub fn no_project() -> Diagnostic {
    Diagnostic::new("no project is named").fix(
        "give `projects` in the config, pass --project ID, set GOOGLE_CLOUD_PROJECT, or run `gcloud config set project ID`",
    )
}

pub(super) fn only_gcloud_is_logged_in() -> bool {
    let other_logins = [
        "GOOGLE_APPLICATION_CREDENTIALS",
        "GCP_AUTH_KIND",
        "GCP_ACCESS_TOKEN",
        "GCP_SERVICE_ACCOUNT_FILE",
        "GCP_SERVICE_ACCOUNT_CONTENTS",
        "GCE_CREDENTIALS_FILE_PATH",
    ];
    let gcloud_logins = [
        ("core", "account"),
        ("auth", "access_token"),
        ("auth", "access_token_file"),
        ("auth", "credential_file_override"),
    ];
    !other_logins.iter().any(|name| variable(name).is_some())
        && !gcloud::application_default_file().is_some_and(|file| file.exists())
        && gcloud_logins
            .iter()
            .any(|(section, key)| gcloud::property(section, key).is_some())
}
