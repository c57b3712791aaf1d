//! The zones that exist. Every aggregated list mentions each, with or without instances.

use std::sync::LazyLock;

const REGIONS: &str = "africa-south1 asia-east1 asia-east2 asia-northeast1 asia-northeast2 \
    asia-northeast3 asia-south1 asia-south2 asia-southeast1 asia-southeast2 australia-southeast1 \
    australia-southeast2 europe-central2 europe-north1 europe-southwest1 europe-west1 \
    europe-west2 europe-west3 europe-west4 europe-west6 europe-west8 europe-west9 europe-west10 \
    europe-west12 me-central1 me-west1 northamerica-northeast1 northamerica-northeast2 \
    southamerica-east1 southamerica-west1 us-central1 us-east1 us-east4 us-east5 us-south1 \
    us-west1 us-west2 us-west3 us-west4";

pub fn all<'a>() -> impl Iterator<Item = &'a str> {
    static ZONES: LazyLock<Vec<String>> =
        LazyLock::new(|| REGIONS.split(' ').flat_map(zones_of).collect());
    ZONES.iter().map(String::as_str)
}

fn zones_of(region: &str) -> impl Iterator<Item = String> {
    let letters = match region {
        "europe-west1" | "us-east1" => "bcd",
        "us-central1" => "abcf",
        _ => "abc",
    };
    letters
        .chars()
        .map(move |letter| format!("{region}-{letter}"))
}
