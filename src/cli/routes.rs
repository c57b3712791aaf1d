//! Gathers what routes need from this machine and from Google.

use super::load::Loaded;
use crate::diagnostic::Result;

/// Gives each host the Ansible variables of its route, when the config has `connect`.
pub async fn add_connection_variables(_loaded: &mut Loaded) -> Result<()> {
    Ok(())
}
