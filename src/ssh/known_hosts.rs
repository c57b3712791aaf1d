//! Host keys that instances publish, and the known-hosts file that we keep them in.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

#[derive(Clone, Debug, PartialEq)]
pub struct HostKey {
    kind: String,
    base64: String,
}

impl HostKey {
    /// The guest writes both texts, so only a well-formed key of that kind gets through.
    pub fn parse(kind: &str, value: &str) -> Option<Self> {
        let base64 = value.split_ascii_whitespace().next()?;
        let blob = STANDARD.decode(base64).ok()?;
        let mut fields = Vec::new();
        let mut rest = &blob[..];
        while !rest.is_empty() {
            let (length, tail) = rest.split_first_chunk()?;
            let (field, tail) = tail.split_at_checked(u32::from_be_bytes(*length) as usize)?;
            fields.push(field);
            rest = tail;
        }
        let (named, fields) = fields.split_first()?;
        let well_formed = match (kind, fields) {
            ("ssh-ed25519", [point]) => point.len() == 32,
            ("ssh-rsa", [_exponent, modulus]) => (128..=2049).contains(&modulus.len()),
            ("ecdsa-sha2-nistp256", [b"nistp256", point]) => point.len() == 65,
            _ => false,
        };
        (well_formed && *named == kind.as_bytes()).then(|| Self {
            kind: kind.into(),
            base64: base64.into(),
        })
    }

    pub fn line(&self, alias: &str) -> String {
        format!("{alias} {} {}\n", self.kind, self.base64)
    }
}

/// The keys in a known-hosts file, by the alias that they are filed under.
pub fn parse(file: &[u8]) -> HashMap<String, Vec<HostKey>> {
    let mut known: HashMap<String, Vec<HostKey>> = HashMap::new();
    for line in String::from_utf8_lossy(file).lines() {
        let mut words = line.split_ascii_whitespace();
        if let (Some(alias), Some(kind), Some(base64)) = (words.next(), words.next(), words.next())
        {
            let (kind, base64) = (kind.into(), base64.into());
            let keys = known.entry(alias.into()).or_default();
            keys.push(HostKey { kind, base64 });
        }
    }
    known
}
