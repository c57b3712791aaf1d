//! The paths that a config names.

use std::path::{self, Path, PathBuf};

#[derive(Clone, Default)]
pub struct Paths {
    config_folder: Option<PathBuf>,
}

impl Paths {
    pub fn beside(config: &Path) -> Self {
        let config_folder = absolute(config).parent().map(Path::to_owned);
        Self { config_folder }
    }

    /// Expands `~` and `$VAR`. A relative path starts at the working folder, as with the plugin,
    /// unless it is found only beside the config.
    pub fn resolve(&self, written: &str) -> PathBuf {
        let home = || std::env::home_dir()?.into_os_string().into_string().ok();
        let variable = |name: &str| std::env::var(name).ok();
        let expanded = shellexpand::full_with_context_no_errors(written, home, variable);
        let path = Path::new(&*expanded);
        let beside_config = self.config_folder.as_ref().map(|folder| folder.join(path));
        let beside_config = beside_config.filter(|other| !path.exists() && other.exists());
        absolute(beside_config.as_deref().unwrap_or(path))
    }
}

/// Links stay as they are.
pub fn absolute(path: &Path) -> PathBuf {
    path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
