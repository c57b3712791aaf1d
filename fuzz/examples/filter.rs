//! Any text is a filter or is not, and a filter's negation matches exactly what it does not.

#![no_main]

use std::sync::LazyLock;

use gce_inventory::api_filter::parse;
use gce_inventory::instance::ApiInstance;
use serde_json::value::RawValue;

static FLEET: LazyLock<Vec<&RawValue>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../inventory-examples/fleet.json")).unwrap()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some(filter) = parse(text) else { return };
    filter.family();
    // Only the limit on depth can refuse it.
    let Some(negated) = parse(&format!("NOT ({text} )")) else {
        assert!(text.matches(['(', '-', 'N']).count() > 30);
        return;
    };
    let instance = ApiInstance::parse(FLEET[2]).unwrap();
    assert_ne!(filter.matches(&instance), negated.matches(&instance));
});
