//! OpenSSH's files: options, the section of a config that holds our `Host` blocks, known hosts.

pub mod file;
pub mod keywords;
pub mod known_hosts;
pub mod section;
pub mod setting;
pub mod values;

use sha2::{Digest, Sha256};

pub use setting::Setting;

/// Six hex digits that stand for `bytes`. Stored sections hold them, so this must never change.
pub fn digest(bytes: &[u8]) -> String {
    let hash = Sha256::digest(bytes);
    format!("{:02x}{:02x}{:02x}", hash[0], hash[1], hash[2])
}
