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

/// `file` and then `lines`, which start on a line of their own.
pub fn with_lines_added(file: &[u8], lines: &str) -> Vec<u8> {
    let unfinished = file.last().is_some_and(|last| *last != b'\n');
    let line_end: &[u8] = if unfinished { b"\n" } else { b"" };
    [file, line_end, lines.as_bytes()].concat()
}
