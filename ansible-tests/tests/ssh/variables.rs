//! The connection variables in `--list`.

use serde_json::{Value, json};

use super::{connection_variables, sandbox, vm, vm_in};

#[track_caller]
fn check(options: &str, host: &str, expected: Value) {
    let sandbox = sandbox([vm("web", 1), vm("db", 2).without_public_ip()], options);
    let list = sandbox.run(&["--list"]).succeeds_quietly();
    assert_eq!(connection_variables(&list, host), expected);
}

#[test]
fn only_what_is_needed_is_added() {
    check("", "web", json!({}));
    check("connect: {}", "db", json!({"ansible_host": "10.0.0.2"}));
    check(
        "connect: {user: '{{ name }}-admin', port: 2222, key: /k, jump: gate}",
        "web",
        json!({
            "ansible_host": "192.0.2.1",
            "ansible_user": "web-admin",
            "ansible_port": 2222,
            "ansible_ssh_private_key_file": "/k",
        }),
    );
    check(
        "connect: {jump: gate}",
        "db",
        json!({
            "ansible_host": "10.0.0.2",
            "ansible_ssh_common_args": "-o ProxyJump=gate -o HostKeyAlias=compute.2 -o CheckHostIP=no",
        }),
    );
}

#[test]
fn what_compose_sets_is_left_alone() {
    let options = r#"
connect: {user: deploy, jump: gate}
compose: {ansible_host: name, ansible_ssh_user: "'me'", ansible_ssh_common_args: "'-J own'"}
"#;
    check(
        options,
        "db",
        json!({
            "ansible_host": "db",
            "ansible_ssh_user": "me",
            "ansible_ssh_common_args": "-J own",
        }),
    );
}

#[test]
fn a_host_without_a_route_stays_and_is_told_of_if_it_runs() {
    let stopped = vm("off", 1).without_public_ip().status("TERMINATED");
    let sandbox = sandbox([stopped], "connect: {via: [public]}");
    let list = sandbox.run(&["--list"]).succeeds_quietly();
    assert_eq!(connection_variables(&list, "off"), json!({}));

    let hidden = [vm("a", 2), vm("b", 3)].map(|instance| instance.without_public_ip());
    sandbox.google.add_instances(hidden);
    let list = sandbox
        .run(&["--list"])
        .succeeds()
        .stderr_has("no route to 2 hosts (a, b)");
    assert_eq!(list.hosts(), ["a", "b", "off"]);
    assert_eq!(list.stderr.lines().count(), 1);
}

#[test]
fn hosts_with_one_address_share_no_connection() {
    let instances = [vm_in("shop", "a", 2), vm_in("blog", "b", 2)];
    let options = "projects: [shop, blog]\nconnect: {via: private, jump: 'gate-{{ project }}'}";
    let list = sandbox(instances, options)
        .run(&["--list"])
        .succeeds_quietly();
    let [a, b] =
        ["a", "b"].map(|host| connection_variables(&list, host)["ansible_control_path"].take());
    assert!(a.is_string() && b.is_string() && a != b, "{a} {b}");
}

#[test]
fn a_jump_host_keeps_its_own_tunnel() {
    let instances = [vm("db", 2), vm("bastion", 3).without_public_ip()];
    let sandbox = sandbox(instances, "connect: {via: [private, iap], jump: bastion}");
    let list = sandbox.run(&["--list"]).succeeds_quietly();
    let arguments = |host| connection_variables(&list, host)["ansible_ssh_common_args"].to_string();
    assert!(arguments("bastion").contains(" bastion %p --project shop"));
    assert!(arguments("db").contains(" bastion %%p --project shop"));
}
