//! Who races whom on which fleet, and the targets.

use std::process::Command;

use crate::race::{Contestant, Cost, Output, Plan, Start, Track};
use crate::report::{at_least, at_most, figure};
use crate::support::{Ansible, executable};

const RULES: &str = include_str!("rules.yml");
const KEEP_VARS: &str = "keep_vars: [name, zone, project, labels]";

pub fn list(plan: Plan) {
    let track = Track::new(plan, 1_000, 10);
    let cost = list_alone(&track);
    at_most("--list / limit", cost.seconds / track.limit(), 1.25);

    let track = Track::new(plan, 10_000, 20);
    let cost = list_alone(&track);
    at_most("--list / limit", cost.seconds / track.limit(), 3.0);
    at_most("peak RSS in MB", cost.megabytes, 150.0);
}

pub fn scale(plan: Plan) {
    let small = list_alone(&Track::new(plan, 10_000, 20));
    let large = list_alone(&Track::new(plan, 100_000, 200));
    let [time, memory] = [
        large.seconds / small.seconds,
        large.megabytes / small.megabytes,
    ];
    at_most("time / that of a tenth of the hosts", time, 11.0);
    at_most("memory / that of a tenth of the hosts", memory, 11.0);
}

pub fn cache(plan: Plan) {
    let track = Track::new(plan, 1_000, 10);
    let config = write_config(&track, "cached.gcp.yml", "cache: true");
    let hit = Contestant {
        start: Start::Warm,
        ..our_list(&track, "--list, cache hit", config)
    };
    // In each round the miss fills the cache for the hit.
    let [_, hit] = track.race([our_list(&track, "--list, cache miss", config), hit]);
    at_most("cache hit / limit", hit.seconds / track.limit(), 0.2);
}

pub fn ansible_small(plan: Plan) {
    let [whole, trimmed] = speed_against_plugin(&Track::new(plan, 1_000, 10));
    at_least("plugin / gce-inventory", whole, 4.5);
    at_least("plugin / gce-inventory with keep_vars", trimmed, 10.0);
}

pub fn ansible_large(plan: Plan) {
    let [whole, trimmed] = speed_against_plugin(&Track::new(plan, 10_000, 20));
    figure("plugin / gce-inventory", whole);
    at_least("plugin / gce-inventory with keep_vars", trimmed, 20.0);
}

pub fn ssh(plan: Plan) {
    let track = Track::new(plan, 1_000, 1);
    let sandbox = &track.sandbox;
    let config = write_config(&track, "all.gcp.yml", "");
    let command = sandbox.command(&["--config", config, "ssh-config"]);
    let our_blocks = cold("ssh-config", command, Output::HostBlocks);
    let our_list = our_list(&track, "--list", config);
    if !sandbox.has_gcloud() {
        track.race([our_blocks, our_list]);
        println!("  gcloud is not installed, so the target against it is not measured");
        return;
    }

    sandbox.log_in_to_gcloud(&track.projects[0]);
    let blocks = sandbox.gcloud_config_ssh();
    let list = sandbox.gcloud(&["compute", "instances", "list"]);
    let [our_blocks, our_list, blocks, list] = track.race([
        our_blocks,
        our_list,
        cold(
            "gcloud compute config-ssh --dry-run",
            blocks,
            Output::HostBlocks,
        ),
        cold("gcloud compute instances list", list, Output::Table),
    ]);
    figure("gcloud's list / --list", list.seconds / our_list.seconds);
    let ratio = blocks.seconds / our_blocks.seconds;
    at_least("gcloud's config-ssh / ssh-config", ratio, 10.0);
}

fn list_alone(track: &Track) -> Cost {
    let config = write_config(track, "all.gcp.yml", "");
    let [cost] = track.race([our_list(track, "--list", config)]);
    cost
}

/// How many times as fast as the plugin we are through Ansible, without and with `keep_vars`.
fn speed_against_plugin(track: &Track) -> [f64; 2] {
    let sandbox = &track.sandbox;
    let whole = write_config(track, "all.gcp.yml", "");
    let trimmed = write_config(track, "trimmed.gcp.yml", KEEP_VARS);
    let graph = || sandbox.ansible(Ansible::Newest, "ansible-inventory", &["--graph", "-i"]);
    let ours = |name, config| {
        let mut command = graph();
        command
            .arg(executable())
            .env("GCE_INVENTORY_CONFIG", config);
        cold(name, command, Output::Graph)
    };
    // What Ansible itself spends on our output, which no script can get below.
    let printer = |name, config| {
        let ready = sandbox.run(&["--config", config, "--list"]).succeeds();
        sandbox.write(format!("{config}.json"), ready.stdout);
        let script = format!("#!/bin/sh\nexec cat {config}.json\n");
        let mut command = graph();
        command.arg(sandbox.write_executable(format!("{config}.sh"), script));
        Contestant {
            start: Start::Warm,
            ..cold(name, command, Output::Graph)
        }
    };
    let plugin = sandbox.ansible_with_plugin("ansible-inventory", &["--graph", "-i", whole]);

    let [plugin, _, whole, _, trimmed] = track.race([
        cold("Ansible: the plugin", plugin, Output::Graph),
        printer("Ansible: a script that only prints", whole),
        ours("Ansible: gce-inventory", whole),
        printer("Ansible: only printing, with keep_vars", trimmed),
        ours("Ansible: gce-inventory, with keep_vars", trimmed),
    ]);
    [whole, trimmed].map(|ours| plugin.seconds / ours.seconds)
}

fn write_config(track: &Track, file: &'static str, extra: &str) -> &'static str {
    let projects = track.projects.join(", ");
    let config = format!("{RULES}projects: [{projects}]\n{extra}\n");
    track.sandbox.write(file, config);
    file
}

fn our_list(track: &Track, name: &'static str, config: &str) -> Contestant {
    let command = track.sandbox.command(&["--config", config, "--list"]);
    cold(name, command, Output::ScriptJson)
}

fn cold(name: &'static str, command: Command, output: Output) -> Contestant {
    Contestant {
        name,
        command,
        output,
        start: Start::Cold,
    }
}
