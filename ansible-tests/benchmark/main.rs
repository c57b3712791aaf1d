//! The benchmark: gce-inventory beside the plugin, gcloud and the network's own limit.

mod race;
mod report;
mod scenarios;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/support/mod.rs"]
mod support;
mod tunnel;

use std::num::NonZeroUsize;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
enum Scenario {
    /// --list at 1,000 and 10,000 hosts
    List,
    /// --list at 100,000 hosts against 10,000
    Scale,
    /// A cache hit at 1,000 hosts
    Cache,
    /// ansible-inventory at 1,000 hosts, beside the plugin
    #[value(name = "ansible-1000")]
    Ansible1000,
    /// The same at 10,000 hosts, where the plugin takes minutes a run
    #[value(name = "ansible-10000")]
    Ansible10000,
    /// ssh-config and --list beside gcloud
    Ssh,
    /// The IAP tunnel beside gcloud's
    Tunnel,
}

/// Times gce-inventory and its rivals against a fake Google
#[derive(Parser)]
#[command(bin_name = "ansible-tests/bench")]
struct Options {
    /// What to run [default: all]
    scenarios: Vec<Scenario>,
    /// Runs of each contestant, of which the median is shown
    #[arg(long, default_value = "3")]
    repeats: NonZeroUsize,
    /// Divide every fleet by this, to try the benchmark itself; targets then mean nothing
    #[arg(long, default_value = "1")]
    shrink: NonZeroUsize,
    /// cargo passes this.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

fn main() {
    let options = Options::parse();
    let chosen = match &options.scenarios[..] {
        [] => Scenario::value_variants(),
        chosen => chosen,
    };
    let plan = race::Plan {
        repeats: options.repeats.get(),
        shrink: options.shrink.get(),
    };
    report::conditions(plan.repeats, race::DELAY);
    for scenario in chosen {
        match scenario {
            Scenario::List => scenarios::list(plan),
            Scenario::Scale => scenarios::scale(plan),
            Scenario::Cache => scenarios::cache(plan),
            Scenario::Ansible1000 => scenarios::ansible_small(plan),
            Scenario::Ansible10000 => scenarios::ansible_large(plan),
            Scenario::Ssh => scenarios::ssh(plan),
            Scenario::Tunnel => tunnel::run(plan),
        }
    }
}
