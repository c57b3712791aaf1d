//! The configs and terminal sessions that the README and `docs/` show.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use super::examples::sample_estate;
use super::quiet;
use crate::support::{Run, SERVICE_ACCOUNT};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The fenced blocks of one language, from every page.
fn blocks(language: &str) -> Vec<String> {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let pages = docs
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .chain([Path::new(ROOT).join("README.md")]);
    let mut blocks = Vec::new();
    for page in pages {
        let text = fs::read_to_string(page).unwrap();
        let fenced = text.split("```").skip(1).step_by(2);
        let wanted = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
        blocks.extend(wanted.map(str::to_owned));
    }
    assert!(!blocks.is_empty(), "no page has a {language} block");
    blocks
}

#[test]
fn every_config_lists_hosts_and_passes_the_check() {
    for config in blocks("yaml") {
        println!("{config}");
        let mut sandbox = sample_estate();
        sandbox.set_env("GOOGLE_CLOUD_PROJECT", "shop-prod");
        sandbox.google.edit_project("ops", |_| {});
        sandbox
            .google
            .accounts()
            .allow_impersonation(SERVICE_ACCOUNT, "inventory@ops.iam.gserviceaccount.com");
        assert!(!quiet(sandbox.list(&config)).variables.is_empty());
        sandbox.run(&["check"]).succeeds_quietly();
    }
}

#[test]
fn every_session_prints_what_it_shows() {
    let sandbox = sample_estate();
    let examples = "inventory-examples";
    symlink(Path::new(ROOT).join(examples), sandbox.path(examples)).unwrap();
    for session in blocks("console") {
        for step in format!("\n{}", session.trim_end()).split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let outcome = sandbox.program("sh").args(["-c", command]).run();
            assert_eq!(
                outcome.succeeds_quietly().stdout.trim_end(),
                shown,
                "{command}"
            );
        }
    }
}

#[test]
fn check_prints_the_warning_that_its_page_shows() {
    let sandbox = sample_estate();
    sandbox
        .list("plugin: gce-inventory\nprojects: [shop-prod]\ncompose:\n  ansible_user: deploy\n");
    let shown = blocks("text")
        .into_iter()
        .find(|block| block.starts_with("warning: compose."));
    sandbox.run(&["check"]).stdout_has(&shown.unwrap());
}
