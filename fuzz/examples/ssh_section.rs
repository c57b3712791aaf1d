//! Any file is refused or updated. An update keeps all outside the section and is final.

#![no_main]

use gce_inventory::ssh::Setting;
use gce_inventory::ssh::section::{HostBlock, Removal, Update, is_in, remove, update};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let hosts = [HostBlock {
        name: "web".into(),
        instance: "web.z.shop".into(),
        project: "shop".into(),
        settings: vec![Setting::new("HostName", "10.0.0.2").unwrap()],
    }];
    let removal = match file.len() % 3 {
        0 => Removal::None,
        1 => Removal::Covered(&|project, _, _| project == "shop"),
        _ => Removal::All,
    };
    let run = Update {
        config: "c",
        hosts: &hosts,
        removal,
    };
    let Ok(once) = update(file, &run).map(|updated| updated.content) else {
        return;
    };
    assert_eq!(update(&once, &run).unwrap().content, once);
    if is_in(file).unwrap() {
        assert_eq!(remove(&once).unwrap(), remove(file).unwrap());
    } else {
        assert!(once.starts_with(file));
    }
});
