//! Serves a fleet for trying things by hand, and prints the variables that lead to it.
//!
//! `cargo run -p fake-google --example serve -- FOLDER [COUNT | FILE]`
//!
//! The fleet is COUNT generated instances (20 by default) in the project `shop`, or what
//! `gcloud compute instances list --format=json` wrote to FILE. A key file is saved in FOLDER.

use std::error::Error;
use std::{env, fs, path, thread};

use fake_google::{FakeGoogle, Instance, fleet};
use serde_json::Value;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = env::args().skip(1);
    let folder = arguments
        .next()
        .ok_or("usage: serve FOLDER [COUNT | FILE]")?;
    let source = arguments.next().unwrap_or_else(|| "20".into());

    let google = FakeGoogle::start();
    if let Ok(count) = source.parse() {
        google.add_instances(fleet("shop", count));
    } else {
        let instances: Vec<Value> = serde_json::from_slice(&fs::read(source)?)?;
        google.add_instances(instances.into_iter().map(Instance::from_json));
    }

    fs::create_dir_all(&folder)?;
    let key_file = path::absolute(folder)?.join("fake-key.json");
    let key = google.service_account_key("inventory@shop.iam.gserviceaccount.com");
    fs::write(&key_file, key.to_string())?;

    println!(
        "export GOOGLE_APPLICATION_CREDENTIALS='{}'",
        key_file.display()
    );
    for (name, value) in google.environment() {
        println!("export {name}={value}");
    }
    google.on_request(|request| {
        eprintln!("{} {} {:?}", request.method, request.path, request.query);
        None
    });
    loop {
        thread::park();
    }
}
