//! `.gce-options` files of the npm package.

use fake_google::Instance;
use serde_json::json;

use super::quiet;
use crate::support::{Outcome, Sandbox};

fn list(options: &str) -> Outcome {
    let sandbox = Sandbox::new();
    let key = sandbox.write_key("key.json");
    sandbox.google.add_instances([
        Instance::new("shop", "us-east1-b", "web-1")
            .public_ip("192.0.2.1")
            .private_ip("10.0.0.1")
            .tag("http-server")
            .tag("lb")
            .metadata("a", "b"),
        Instance::new("shop", "us-east1-c", "db-1")
            .without_public_ip()
            .private_ip("10.0.0.2")
            .status("TERMINATED"),
    ]);
    sandbox.write(
        ".gce-options",
        format!(
            "---\nprojectId: shop\nkeyFileName: {}\n{options}",
            key.display()
        ),
    );
    sandbox.run(&["--list"])
}

#[test]
fn the_smallest_file_gives_name_zone_and_address() {
    let inventory = quiet(list(""));
    assert_eq!(
        inventory.variables["web-1"],
        json!({"name": "web-1", "zone": "us-east1-b", "ansible_ssh_host": "192.0.2.1"})
    );
    assert_eq!(inventory.variables["db-1"]["ansible_ssh_host"], "10.0.0.2");
    assert_eq!(quiet(list("zones: [us-east1-c]")).hosts(), ["db-1"]);
}

#[test]
fn every_kind_of_entry() {
    let inventory = quiet(list(
        "
hostvars:
  - canIpForward
  - status:
    transform: LowerCase
  - ip: /networkInterfaces/0/networkIP
  - missing: /no/such/thing
  - size: /machineType
    captureRe: '[^/]+(?=/$|$)'
  - network:
      pointer: /networkInterfaces/0/network
      captureRe: '[^/]+$'
      transform: uppercase
  - tags: /tags/items
  - metadata: /metadata/items
    transform: objectFromKeyValues
groups:
  - zone
  - size
  - metadata
  - tags:
    prepend: tag-
  - status:
      prepend: status-
group_vars:
  tag-lb: {ansible_ssh_user: core}
ansible_ssh_host: /ip
order: [zone, tags]
",
    ));
    let expected = json!({
        "name": "web-1", "zone": "us-east1-b", "ansible_ssh_host": "10.0.0.1", "canIpForward": false, "status": "running",
        "ip": "10.0.0.1", "size": "e2-medium", "network": "DEFAULT", "tags": ["http-server", "lb"], "metadata": {"a": "b"},
    });
    assert_eq!(inventory.variables["web-1"], expected);
    let groups = [
        "all",
        "e2-medium",
        "status-running",
        "status-terminated",
        "tag-http-server",
        "tag-lb",
        "us-east1-b",
        "us-east1-c",
    ];
    assert_eq!(Vec::from_iter(inventory.groups.keys()), groups);
    assert_eq!(
        inventory.groups["tag-lb"],
        json!({"hosts": ["web-1"], "vars": {"ansible_ssh_user": "core"}})
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    list("hostvars:\n  - a: /status\n    transform: lowrcase")
        .fails()
        .stderr_has(".gce-options:6")
        .stderr_has("write lowercase");
    list("hostvars:\n  - a: /status\n    captureRe: '('")
        .fails()
        .stderr_has("is no regex");
    list("hostvars:\n  - a: tags.items")
        .fails()
        .stderr_has("write /tags/items");
}
