//! Real Ansible, and its gcp_compute plugin sent to the fake.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;

use super::{Comparison, Inventory, Run, Sandbox, executable};

const ANSIBLE_TESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ansible-tests");

#[derive(Clone, Copy, Debug)]
pub enum Ansible {
    /// The whole `ansible` package, with the plugin.
    Newest,
    /// ansible-core 2.16 alone.
    Oldest,
}

impl Ansible {
    pub const BOTH: [Self; 2] = [Self::Newest, Self::Oldest];

    /// The folder of `ansible-inventory` and its Python.
    pub fn programs(self) -> PathBuf {
        let tools = env::var_os("GCE_INVENTORY_TEST_TOOLS");
        let tools = tools.map_or_else(|| Path::new(ANSIBLE_TESTS).join(".tools"), PathBuf::from);
        tools.join(match self {
            Self::Newest => "newest/bin",
            Self::Oldest => "oldest/bin",
        })
    }
}

impl Sandbox {
    /// `ansible`, `ansible-inventory`, `ansible-playbook` or `ansible-vault`.
    /// An inventory source that fails makes the command fail.
    #[track_caller]
    pub fn ansible(&self, version: Ansible, program: &str, arguments: &[&str]) -> Command {
        let program = version.programs().join(program);
        assert!(
            program.exists(),
            "{} is missing: run the tests with ansible-tests/run, which installs it",
            program.display()
        );
        let mut command = self.program(program);
        command.args(arguments).envs([
            ("ANSIBLE_INVENTORY_ANY_UNPARSED_IS_FAILED", "true"),
            ("ANSIBLE_NOCOLOR", "true"),
        ]);
        // Every host that a test reaches is this machine, so there is nothing to discover.
        let python = version.programs().join("python");
        command.env("ANSIBLE_PYTHON_INTERPRETER", python);
        command
    }

    /// The newest Ansible, with the plugin's calls sent to the fake.
    #[track_caller]
    pub fn ansible_with_plugin(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = self.ansible(Ansible::Newest, program, arguments);
        command.env("PYTHONPATH", ANSIBLE_TESTS);
        // The plugin itself draws some.
        command.env("ANSIBLE_DEPRECATION_WARNINGS", "false");
        command
    }

    /// `ansible-inventory --list` on a config file, whose name must end in `gcp.yml`, by the plugin.
    pub fn plugin_list(&self, config_file: &str) -> Command {
        self.ansible_with_plugin("ansible-inventory", &["-i", config_file, "--list"])
    }

    /// `ansible-inventory --list` on a config file, by the executable under test.
    pub fn script_list(&self, version: Ansible, config_file: &str) -> Command {
        let mut command = self.ansible(version, "ansible-inventory", &["--list", "-i"]);
        command.arg(executable());
        command.env("GCE_INVENTORY_CONFIG", self.path(config_file));
        command
    }

    /// Runs a config through the plugin and through us, both by `ansible-inventory`.
    #[track_caller]
    pub fn compare(&self, config: &str) -> Comparison {
        let file = "compared.gcp.yml";
        self.write(file, config);
        let mut plugin = self.plugin_list(file);
        let (plugin, ours) = thread::scope(|scope| {
            let plugin = scope.spawn(|| plugin.run());
            let ours = self.script_list(Ansible::Newest, file).run();
            (plugin.join().unwrap(), ours)
        });
        let (plugin, ours) = (plugin.succeeds(), ours.succeeds());
        Comparison {
            plugin: Inventory::from_list(&plugin.json()),
            ours: Inventory::from_list(&ours.json()),
            our_stderr: ours.stderr,
        }
    }

    /// Fails unless the plugin and we give the same hosts, order, groups and variables, and some hosts.
    #[track_caller]
    pub fn assert_same_as_plugin(&self, config: &str) -> Inventory {
        let comparison = self.compare(config);
        let differences = comparison.differences().join("\n");
        let stderr = &comparison.our_stderr;
        assert!(differences.is_empty(), "{config}\n{differences}\n{stderr}");
        let inventory = comparison.ours;
        assert!(!inventory.variables.is_empty(), "no hosts from\n{config}");
        inventory
    }
}
