//! The one RSA key of this process, and checking the JWTs signed with it.

use std::process::Command;
use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use ring::signature::{KeyPair, RSA_PKCS1_2048_8192_SHA256, RsaKeyPair, UnparsedPublicKey};
use serde_json::Value;

struct Key {
    private_pem: String,
    public_der: Vec<u8>,
}

// ring cannot make RSA keys, and Rust crates that can take many seconds in a debug build.
static KEY: LazyLock<Key> = LazyLock::new(|| {
    let output = Command::new("openssl")
        .args(["genpkey", "-algorithm", "RSA"])
        .args(["-pkeyopt", "rsa_keygen_bits:2048"])
        .output()
        .expect("openssl is installed (Debian's package: openssl)");
    assert!(output.status.success(), "openssl failed: {output:?}");
    let private_pem = String::from_utf8(output.stdout).unwrap();
    let lines = private_pem.lines().filter(|line| !line.starts_with("--"));
    let der = BASE64_STANDARD.decode(lines.collect::<String>()).unwrap();
    let pair = RsaKeyPair::from_pkcs8(&der).unwrap();
    Key {
        private_pem,
        public_der: pair.public_key().as_ref().to_vec(),
    }
});

pub fn private_key_pem() -> &'static str {
    &KEY.private_pem
}

pub struct Jwt {
    pub header: Value,
    pub claims: Value,
}

/// The parts of a JWT, if it bears a good RS256 signature.
pub fn verify(jwt: &str) -> Option<Jwt> {
    let decode = |part: &str| {
        let unpadded = part.trim_end_matches('=');
        BASE64_URL_SAFE_NO_PAD.decode(unpadded).ok()
    };
    let (signed, signature) = jwt.rsplit_once('.')?;
    let (header, claims) = signed.split_once('.')?;
    let jwt = Jwt {
        header: serde_json::from_slice(&decode(header)?).ok()?,
        claims: serde_json::from_slice(&decode(claims)?).ok()?,
    };
    UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &KEY.public_der)
        .verify(signed.as_bytes(), &decode(signature)?)
        .ok()?;
    (jwt.header["alg"] == "RS256").then_some(jwt)
}
