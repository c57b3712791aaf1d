//! The path that most commands share: from the config to the inventory.

use super::Global;
use crate::config::{Config, Login};
use crate::diagnostic::{Diagnostic, Result};
use crate::google::Google;
use crate::inventory::Inventory;

pub struct Loaded {
    pub config: Config,
    /// `None` with `instances_file`.
    pub google: Option<Google>,
    pub inventory: Inventory,
}

/// Builds the inventory, without connection variables, and prints the warnings.
pub async fn inventory(_global: &Global) -> Result<Loaded> {
    Err(Diagnostic::new("loading is not built yet"))
}

/// The login of the config that `--config` names; without the flag, the environment's.
pub fn login(_global: &Global) -> Result<Login> {
    Ok(Login::default())
}
