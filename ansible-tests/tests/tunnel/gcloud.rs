//! Google's own client through the fake relay, which shows that the fake speaks Google's protocol.

use std::io::{Read, Write};

use fake_google::relay::{Break, Fault};

use super::openssh::Fleet;
use super::rig::{Rig, assert_echoes, noise, wait_for_end};
use crate::support::{Run, SERVICE_ACCOUNT};

/// gcloud ends the session when a connection is cut under its reader, so 4004 forces the reconnects.
#[test]
fn gcloud_moves_bytes_across_reconnects() {
    let rig = Rig::new();
    // More than the relay's window, so that it needs gcloud's acknowledgements.
    const LENGTH: usize = 3 << 20;
    // One way at a time: with both busy, gcloud's sending thread can block on its own queue.
    rig.serve(|mut stream| {
        let mut bytes = vec![0; LENGTH];
        stream.read_exact(&mut bytes)?;
        stream.write_all(&bytes)?;
        stream.read_to_end(&mut bytes).map(drop)
    });
    let in_each_direction = [LENGTH / 2 + 1, LENGTH];
    rig.relay
        .inject(in_each_direction.map(|bytes| Fault::After(bytes, Break::Close(4004))));
    assert_echoes(&mut rig.gcloud_tunnel(), &noise(1, LENGTH));
    assert_eq!(rig.relay.reconnects(), 2);
}

#[test]
fn gcloud_understands_a_close_code() {
    let rig = Rig::new();
    rig.relay.inject([Fault::Close(4003)]);
    wait_for_end(&mut rig.gcloud_tunnel()).stderr_has("Failed to connect to port 22");
}

#[test]
fn ssh_logs_in_through_gcloud_as_the_configs_identity() {
    let fleet = Fleet::new(1, "iap_command: gcloud");
    let Rig { sandbox, relay } = &fleet.rig;
    // gcloud takes the relay's address from a flag alone, so a script in front of it adds that.
    let real = sandbox
        .program("sh")
        .args(["-c", "command -v gcloud"])
        .run()
        .succeeds()
        .stdout;
    let script = format!(
        "#!/bin/sh\nexec '{}' \"$@\" {}\n",
        real.trim(),
        fleet.rig.gcloud_override()
    );
    sandbox.write_executable(sandbox.bin().join("gcloud"), script);
    let outcome = fleet.client("ssh").args(["web-1", "echo in"]).run();
    assert_eq!(outcome.succeeds().stdout, "in\n");
    let grant = sandbox.google.accounts().check(&relay.visits()[0].token);
    assert_eq!(grant.unwrap().identity, SERVICE_ACCOUNT);
}
