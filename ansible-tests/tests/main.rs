//! Tests that drive the executable, real Ansible and real OpenSSH against the fake Google.

mod expressions;
mod google;
mod inventory;
mod ssh;
mod support;
mod tunnel;
