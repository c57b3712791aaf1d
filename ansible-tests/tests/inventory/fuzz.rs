//! Seeded random text for the filter parser and the config reader. `fuzz/` searches longer.

use gce_inventory::config::{self, Request};
use gce_inventory::diagnostic::Findings;
use gce_inventory::{api_filter, instance::ApiInstance};
use serde_json::value::to_raw_value;

use super::examples::{example_names, example_text};

#[test]
fn a_filter_in_parentheses_means_the_same_and_its_negation_the_opposite() {
    const PIECES: [&str; 24] = [
        "name",
        "labels.env",
        "metadata.role",
        "tags.items",
        " = ",
        "!=",
        ":",
        " eq ",
        " ne ",
        "<",
        "web-1",
        "*",
        "'a b'",
        "\"é\\\"\"",
        "(",
        ")",
        " ",
        " AND ",
        " OR ",
        "NOT ",
        "name = web-*",
        "id > 5",
        "name eq w.*",
        "\\",
    ];
    let raw =
        to_raw_value(&fake_google::Instance::new("shop", "us-east1-b", "web-1").json).unwrap();
    let instance = ApiInstance::parse(&raw).unwrap();
    let matches = |text: &str| api_filter::parse(text).map(|filter| filter.matches(&instance));
    let mut random = fastrand::Rng::with_seed(7);
    let mut parsed = 0;
    for _ in 0..5000 {
        let text: String = (0..random.usize(1..6))
            .map(|_| PIECES[random.usize(..PIECES.len())])
            .collect();
        if let Some(holds) = matches(&text) {
            parsed += 1;
            assert_eq!(matches(&format!("NOT ({text} )")), Some(!holds), "{text}");
        }
    }
    assert!(parsed > 200, "only {parsed} were filters");
}

#[test]
fn a_damaged_config_gives_a_config_or_a_message() {
    let folder = tempfile::tempdir().unwrap();
    let request = Request {
        file: Some(folder.path().join("a.yml")),
        projects: vec!["shop".into()],
        ..Request::default()
    };
    let examples: Vec<_> = example_names()
        .iter()
        .map(|name| example_text(name))
        .collect();
    let symbols: Vec<char> = "{}[]:-'\"\t\n&*!|>#%é, =.".chars().collect();
    let mut random = fastrand::Rng::with_seed(11);
    let mut refused = 0;
    for _ in 0..600 {
        let mut text: Vec<char> = examples[random.usize(..examples.len())].chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..text.len());
            text[at] = symbols[random.usize(..symbols.len())];
        }
        std::fs::write(folder.path().join("a.yml"), String::from_iter(text)).unwrap();
        if let Err(error) = config::load(&request, &mut Findings::default()) {
            refused += 1;
            assert_eq!(error.to_string().lines().count(), 1, "{error}");
        }
    }
    assert!((100..500).contains(&refused), "{refused} were refused");
}
