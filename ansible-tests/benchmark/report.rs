//! How figures and targets are printed.

use std::thread;
use std::time::Duration;

pub fn conditions(repeats: usize, delay: Duration) {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let build = if cfg!(debug_assertions) {
        "debug"
    } else {
        "release"
    };
    println!("Medians of {repeats} runs of a {build} build, on {cores} cores.");
    println!("The API is a fake on loopback, over TLS, that takes {delay:?} a call.");
}

pub fn heading(title: &str) {
    println!(
        "\n{title:<46}{:>10}{:>10}{:>10}",
        "time", "/ limit", "peak RSS"
    );
}

pub fn row(name: &str, seconds: f64, limit: f64, megabytes: Option<f64>) {
    let memory = megabytes.map_or(String::new(), |megabytes| format!("{megabytes:>7.0} MB"));
    println!(
        "  {name:<44}{seconds:>8.3} s{:>10.2}{memory}",
        seconds / limit
    );
}

pub fn figure(name: &str, value: f64) {
    println!("  {name:<44}{value:>8.2}");
}

pub fn at_most(name: &str, value: f64, bound: f64) {
    target(name, value, &format!("at most {bound}"), value <= bound);
}

pub fn at_least(name: &str, value: f64, bound: f64) {
    target(name, value, &format!("at least {bound}"), value >= bound);
}

fn target(name: &str, value: f64, wanted: &str, met: bool) {
    let verdict = if met { "met" } else { "MISSED" };
    println!("  {name:<44}{value:>8.2}   {wanted}: {verdict}");
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
}
