//! The corpus through real Ansible and through us.

use serde_json::{Value, json};

use super::corpus::{self, Case};
use super::{config, engine, sandbox, scope, variables};
use crate::support::{Ansible, Inventory, Run};

/// Runs all cases as the rules of one option. `results` tells what a rule did to each host that it touched.
fn check(option: &str, cases: &[Case], results: impl Fn(&Inventory, &str) -> Vec<(String, Value)>) {
    let rules = cases
        .iter()
        .map(|case| (case.name.clone(), case.source.as_str()));
    let comparison = sandbox().compare(&config(option, rules));
    assert_eq!(comparison.plugin.hosts(), ["db-2", "web-1", "win-3"]);
    let mut faults = Vec::new();
    for Case {
        name,
        source,
        fails,
    } in cases
    {
        let (plugin, ours) = (
            results(&comparison.plugin, name),
            results(&comparison.ours, name),
        );
        if plugin != ours {
            faults.push(format!(
                "{name}: {source}\n  plugin: {}\n  ours:   {}",
                json!(plugin),
                json!(ours)
            ));
        } else if plugin.is_empty() != *fails {
            // Two sides that fail alike prove little, so each failure has to be meant.
            faults.push(format!(
                "{name}: {source}\n  its `!` mark is wrong: both give {}",
                json!(plugin)
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(comparison.differences(), [""; 0]);
}

#[test]
fn compose_gives_the_plugins_values_and_types() {
    let cases = corpus::expressions();
    assert!(cases.iter().filter(|case| !case.fails).count() >= 500);
    check("compose", &cases, |inventory, name| {
        let hosts = inventory.variables.iter();
        hosts
            .filter_map(|(host, variables)| Some((host.clone(), variables.get(name)?.clone())))
            .collect()
    });
}

#[test]
fn groups_get_the_plugins_members() {
    check(
        "groups",
        &corpus::read("conditions.txt"),
        |inventory, name| {
            let members = inventory
                .groups
                .contains_key(name)
                .then(|| inventory.members(name));
            members
                .into_iter()
                .flatten()
                .map(|host| (host.into(), true.into()))
                .collect()
        },
    );
}

#[test]
fn templates_give_what_they_give_in_a_play() {
    let sources: Vec<_> = corpus::read("templates.txt")
        .iter()
        .map(|case| case.source.replace('¶', "\n"))
        .collect();
    let mut variables = variables();
    variables["cases"] = json!(sources);
    let sandbox = sandbox();
    sandbox.write("variables.json", variables.to_string());
    let arguments = [
        "localhost",
        "-e",
        "@variables.json",
        "-m",
        "debug",
        "-a",
        "var=cases",
    ];
    let output = sandbox
        .ansible(Ansible::Newest, "ansible", &arguments)
        .run()
        .succeeds()
        .stdout;
    let result: Value = serde_json::from_str(output.split_once("=>").unwrap().1).unwrap();
    assert_eq!(result["cases"].as_array().unwrap().len(), sources.len());
    for (index, source) in sources.iter().enumerate() {
        let ours = engine().template(source).unwrap().evaluate(&scope());
        assert_eq!(
            ours.map(|value| json!(value)),
            Ok(result["cases"][index].clone()),
            "{source}"
        );
    }
}
