//! The benchmark.

mod tunnel;

fn main() {}
