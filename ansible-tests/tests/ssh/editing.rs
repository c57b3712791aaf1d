//! What people add to our blocks keeps its meaning while the fleet and the config change.

use super::{assert_ssh_reads, configure, sandbox, vm};
use crate::support::Sandbox;

const FILE: &str = "hosts";

fn write(sandbox: &Sandbox, globs: &[&str]) {
    let arguments = [&["ssh-config", "--write", FILE], globs].concat();
    sandbox.run(&arguments).succeeds();
}

#[track_caller]
fn edit(sandbox: &Sandbox, old: &str, new: &str) {
    let file = sandbox.read(FILE);
    assert!(file.contains(old), "{file}");
    sandbox.write(FILE, file.replacen(old, new, 1));
}

#[test]
fn edits_outlast_an_instance_that_is_away_for_a_while() {
    let fleet = || [vm("db", 2), vm("web", 1)];
    let sandbox = sandbox(fleet(), "connect: {user: deploy}");
    write(&sandbox, &[]);
    edit(
        &sandbox,
        "    User",
        "    HostName old\n    User me\n    User",
    );
    edit(&sandbox, "web.us-east1-b.shop\n", "web.us-east1-b.shop w\n");
    let edited = sandbox.read(FILE);

    sandbox.google.set_instances([]);
    write(&sandbox, &[]);
    write(&sandbox, &[]);
    assert_ssh_reads(&sandbox, FILE, "web", &["hostname web", "!user deploy"]);
    sandbox.google.set_instances(fleet());
    write(&sandbox, &[]);
    assert_eq!(sandbox.read(FILE), edited);
    assert_ssh_reads(&sandbox, FILE, "db", &["hostname 192.0.2.2", "user me"]);
}

#[test]
fn an_override_outlasts_the_line_below_it() {
    let instances = [vm("db", 2).without_public_ip(), vm("gate", 3)];
    let sandbox = sandbox(instances, "connect: {user: deploy, port: 2200, jump: gate}");
    write(&sandbox, &[]);
    edit(&sandbox, "    User", "    Port 1\n    User");
    edit(
        &sandbox,
        "    ProxyJump",
        "    ProxyJump own\n    ProxyJump",
    );
    configure(&sandbox, "connect: {port: 2200, jump: gate}");
    // Without its jump host, the route is spelled as a ProxyCommand.
    write(&sandbox, &["db"]);
    assert_ssh_reads(&sandbox, FILE, "db", &["port 1", "proxyjump own"]);
}

#[test]
fn a_comment_on_the_host_line_stays_as_it_is() {
    let sandbox = sandbox([vm("web", 1)], "");
    write(&sandbox, &[]);
    edit(
        &sandbox,
        ".shop\n",
        ".shop # the web  server, the old one\n",
    );
    let edited = sandbox.read(FILE);
    write(&sandbox, &[]);
    assert_eq!(sandbox.read(FILE), edited);
}
