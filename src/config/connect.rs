//! The `connect` option: compiled once for the config, then filled in for each host.

/// `T` is a compiled template in the config and its text for a host.
#[derive(Clone, Debug)]
pub struct Connect<T> {
    /// The ways to try, in order.
    pub via: Vec<T>,
    pub jump: Option<T>,
    pub user: Option<T>,
    pub key: Option<T>,
    pub port: Option<T>,
    pub iap_command: Option<T>,
    pub host_keys: bool,
    pub options: Vec<(String, T)>,
}
