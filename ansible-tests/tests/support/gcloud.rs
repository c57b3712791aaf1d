//! The real gcloud, kept on loopback.

use std::process::Command;
use std::{env, fs};

use super::{Run, SERVICE_ACCOUNT, Sandbox};

/// Switches off every call that gcloud makes on its own account.
pub const OFFLINE_SETTINGS: [(&str, &str); 5] = [
    ("CLOUDSDK_CORE_CHECK_GCE_METADATA", "false"),
    ("CLOUDSDK_COMPONENT_MANAGER_DISABLE_UPDATE_CHECK", "true"),
    ("CLOUDSDK_CORE_DISABLE_USAGE_REPORTING", "true"),
    ("CLOUDSDK_CORE_DISABLE_PROMPTS", "true"),
    ("CLOUDSDK_SURVEY_DISABLE_PROMPTS", "true"),
];

impl Sandbox {
    pub fn has_gcloud(&self) -> bool {
        let path = env::var_os("PATH").unwrap_or_default();
        env::split_paths(&path).any(|folder| folder.join("gcloud").is_file())
    }

    /// gcloud with its config in the scratch home. Tests that use it belong in a module `gcloud`.
    #[track_caller]
    pub fn gcloud(&self, arguments: &[&str]) -> Command {
        assert!(
            self.has_gcloud(),
            "gcloud is not on PATH: install it (https://cloud.google.com/sdk/docs/install), \
             or leave its tests out with `ansible-tests/run -- --skip gcloud`"
        );
        let mut command = self.program("gcloud");
        command.args(arguments);
        command
    }

    /// `gcloud compute config-ssh --dry-run`, with the key that it needs made first.
    #[track_caller]
    pub fn gcloud_config_ssh(&self) -> Command {
        let key = self.path("~/.ssh/google_compute_engine");
        if !key.exists() {
            fs::create_dir_all(self.path("~/.ssh")).unwrap();
            let mut generate = self.program("ssh-keygen");
            generate.args(["-t", "ed25519", "-N", "", "-f"]).arg(key);
            generate.run().succeeds();
        }
        self.gcloud(&["compute", "config-ssh", "--dry-run"])
    }

    /// Makes gcloud's active configuration log in as [`SERVICE_ACCOUNT`], without starting gcloud.
    pub fn log_in_to_gcloud(&self, project: &str) {
        let key = self.write_key("~/.config/gcloud/key.json");
        let configuration = format!(
            "[core]\nproject = {project}\naccount = {SERVICE_ACCOUNT}\n\
             [auth]\ncredential_file_override = {}\n",
            key.display()
        );
        self.write("~/.config/gcloud/active_config", "default");
        self.write(
            "~/.config/gcloud/configurations/config_default",
            configuration,
        );
    }
}
