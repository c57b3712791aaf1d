//! The resolved options that say where to look and how to log in.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

/// Who calls Google.
#[derive(Clone, Debug)]
pub struct Login {
    pub credentials: Credentials,
    /// Empty when the user named none.
    pub scopes: Vec<String>,
    /// As in gcloud: an address, or a chain of delegates joined by commas that ends in it.
    pub impersonate: Option<String>,
    pub quota_project: Option<String>,
    /// How long a service may stay silent.
    pub timeout: Duration,
}

#[derive(Clone, Debug)]
pub enum Credentials {
    ApplicationDefault,
    /// An absolute path.
    KeyFile(PathBuf),
    KeyContents(Secret),
    Machine {
        email: Option<String>,
    },
    AccessToken(Secret),
    Gcloud,
}

impl Default for Login {
    fn default() -> Self {
        Self {
            credentials: Credentials::ApplicationDefault,
            scopes: Vec::new(),
            impersonate: None,
            quota_project: None,
            timeout: Duration::from_secs(120),
        }
    }
}

/// Text that must not reach a log or a message.
#[derive(Clone, PartialEq)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

/// Which instances to ask for.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// IDs, numbers and globs, in the user's order.
    pub projects: Vec<String>,
    /// Bare numbers, as are `organizations`.
    pub folders: Vec<String>,
    pub organizations: Vec<String>,
    /// IDs and globs.
    pub exclude_projects: Vec<String>,
    pub locations: Locations,
    /// The API's `filter` parameter.
    pub filter: Option<String>,
    pub retrieve_image_info: bool,
    pub strict_permissions: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Locations {
    pub zones: Vec<String>,
    pub regions: Vec<String>,
}

impl Locations {
    /// Whether the zone with this short name is wanted.
    pub fn wants(&self, zone: &str) -> bool {
        let region = zone.rsplit_once('-').map(|(region, _)| region);
        (self.zones.is_empty() && self.regions.is_empty())
            || self.zones.iter().any(|wanted| wanted == zone)
            || self.regions.iter().any(|wanted| Some(&**wanted) == region)
    }
}

/// Where API data is kept between runs.
#[derive(Clone, Debug)]
pub struct CacheSettings {
    pub folder: PathBuf,
    /// Goes in front of each file name.
    pub prefix: String,
    /// `None`: entries never expire.
    pub lifetime: Option<Duration>,
    /// Fetch and store, whatever the cache holds.
    pub refresh: bool,
}
