//! Which hosts get a `Host` block, and whether the installed ssh can read the blocks.

use std::collections::HashSet;
use std::io::{self, Write};
use std::process::{Command, Output, Stdio};
use std::thread;

use globset::GlobSet;

use crate::cli::{output, routes};
use crate::connect::Plan;
use crate::diagnostic::{Diagnostic, Result};
use crate::inventory::{Host, Inventory};
use crate::ssh::section::HostBlock;
use crate::ssh::values;

const STANDARD_INPUT: &str = "/dev/stdin";

pub struct Selection {
    /// Empty for all hosts.
    globs: GlobSet,
    running: bool,
}

impl Selection {
    pub fn new(globs: &[String], running: bool) -> Result<Self> {
        let globs = crate::globs::compile(globs)?;
        Ok(Self { globs, running })
    }

    /// Whether the globs take a host with this inventory name and this `NAME.ZONE.PROJECT`.
    pub fn matches(&self, name: &str, instance: &str) -> bool {
        let instance_name = instance.split('.').next().unwrap_or(instance);
        let names = [name, instance_name, instance];
        self.globs.is_empty() || names.iter().any(|name| self.globs.is_match(name))
    }

    fn takes(&self, host: &Host) -> bool {
        (!self.running || routes::is_running(host))
            && self.matches(&host.name, &host.instance.qualified_name())
    }
}

/// The blocks of the selected hosts. Warns of what they leave out.
pub fn of(inventory: &Inventory, plan: Plan, selection: &Selection) -> Result<Vec<HostBlock>> {
    let hosts = &inventory.hosts;
    let taken = Vec::from_iter(hosts.iter().map(|host| selection.takes(host)));
    if !selection.globs.is_empty() && !taken.contains(&true) {
        output::warn(&Diagnostic::new("no host matches").fix("`gce-inventory hosts` lists them"));
    }
    let (mut blocks, mut unrouted) = (Vec::new(), Vec::new());
    let routed = hosts.iter().zip(plan.routes).zip(&taken);
    for ((host, route), _) in routed.filter(|(_, taken)| **taken) {
        let Some(mut route) = route else {
            unrouted.push(host);
            continue;
        };
        let jump_host = route.jump_host.filter(|jump_host| taken[jump_host.index]);
        let proxy = route
            .settings
            .iter_mut()
            .find(|found| found.keyword.is_proxy());
        if let (Some(proxy), Some(jump)) = (proxy, jump_host.and_then(|host| host.proxy_jump)) {
            *proxy = jump;
        }
        let instance = host.instance.qualified_name();
        for name in [&host.name, &instance] {
            values::name("the name", name)
                .map_err(|problem| problem.context(format_args!("instance {instance}")))?;
        }
        blocks.push(HostBlock {
            name: host.name.clone(),
            instance,
            project: host.instance.project.clone(),
            settings: route.settings,
        });
    }
    refuse_borrowed_aliases(&blocks)?;
    plan.warnings
        .iter()
        .chain(&plan.omissions)
        .for_each(output::warn);
    routes::unrouted_warning(&unrouted, "no Host block").inspect(output::warn);
    Ok(blocks)
}

/// A host that is named as another's `NAME.ZONE.PROJECT` could get its logins, and its jumps.
fn refuse_borrowed_aliases(blocks: &[HostBlock]) -> Result<()> {
    let aliases: HashSet<_> = blocks.iter().map(|block| &block.instance).collect();
    let borrows =
        |block: &&HostBlock| block.name != block.instance && aliases.contains(&block.name);
    let Some(HostBlock { name, instance, .. }) = blocks.iter().find(borrows) else {
        return Ok(());
    };
    let cause = format!("instance {instance}: its name `{name}` is the alias of another instance");
    Err(Diagnostic::new(cause)
        .fix("correct the metadata or the `hostnames` entry that it comes from"))
}

/// One line that ssh cannot read would stop every ssh call, to any host. Which values it can read
/// depends on its version, so it is asked.
pub fn try_on_ssh(section: &[u8]) -> Result<()> {
    let answer = match ask_ssh(section) {
        Ok(answer) if answer.status.success() => return Ok(()),
        Ok(refusal) => refusal,
        Err(error) => {
            log::info!("the options go unchecked, as ssh cannot be run: {error}");
            return Ok(());
        }
    };
    let complaints = String::from_utf8_lossy(&answer.stderr);
    let mut complaints = complaints.lines().filter_map(|complaint| {
        let (_, rest) = complaint
            .strip_prefix(STANDARD_INPUT)?
            .split_once("line ")?;
        let (number, reason) = rest.split_once(": ")?;
        Some((number.parse::<usize>().ok()?, reason))
    });
    // Warnings about retired keywords come first, and do not stop ssh.
    let Some((number, reason)) = complaints.next_back() else {
        log::info!("the options go unchecked, as `ssh -G` failed without naming a line");
        return Ok(());
    };
    let section = String::from_utf8_lossy(section);
    let lines = Vec::from_iter(section.lines().take(number));
    let line = lines.last().map_or("", |line| line.trim());
    let names = lines.iter().rev().find(|line| line.starts_with("Host "));
    let instance = names.and_then(|names| names.rsplit(' ').next());
    let cause = format!(
        "instance {}: ssh refuses `{line}`: {}",
        instance.unwrap_or_default(),
        reason.trim_end_matches('.')
    );
    Err(Diagnostic::new(cause).fix("`man ssh_config` lists the values that it takes"))
}

/// Through a pipe, so that it works with no room for a temporary file.
fn ask_ssh(section: &[u8]) -> io::Result<Output> {
    let mut ssh = Command::new("ssh")
        .args(["-G", "-F", STANDARD_INPUT, "no-such-host.invalid"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let input = ssh.stdin.take();
    thread::scope(|scope| {
        // An ssh that stops reading says why in its answer.
        scope.spawn(|| input.map(|mut input| input.write_all(section)));
        ssh.wait_with_output()
    })
}
