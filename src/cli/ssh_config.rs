//! The `ssh-config` command.

use super::Global;
use crate::diagnostic::{Diagnostic, Result};

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_arguments: Arguments, _global: &Global) -> Result<()> {
    Err(Diagnostic::new("this command is not built yet"))
}
