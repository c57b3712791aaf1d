//! Finding the config, reading it as written, and resolving it.

mod access;
mod connect;

use std::path::PathBuf;

pub use access::{CacheSettings, Credentials, Locations, Login, Query, Secret};
pub use connect::Connect;

/// The options resolved: defaults and the environment applied, every expression compiled.
pub struct Config {
    /// An absolute path; `None` when no file was found.
    pub file: Option<PathBuf>,
    pub login: Login,
    pub query: Query,
    pub cache: Option<CacheSettings>,
    pub instances_file: Option<PathBuf>,
}
