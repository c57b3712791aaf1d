//! The `tunnel` command.

use super::Global;
use crate::diagnostic::{Diagnostic, Result};

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_arguments: Arguments, _global: &Global) -> Result<()> {
    Err(Diagnostic::new("this command is not built yet"))
}

/// The words of a command that tunnels as this config's identity, from any working folder.
/// `NAME PORT --project P --zone Z` go after them.
pub fn command_words(_config: &crate::config::Config) -> Result<Vec<String>> {
    Ok(vec!["gce-inventory".into(), "tunnel".into()])
}
