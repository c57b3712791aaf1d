//! One instance as expressions see it.

use std::collections::HashMap;

use serde_json::value::RawValue;

/// Instances of one project as the API gave them.
pub struct Page<'a> {
    pub project: &'a str,
    /// In the reply's order.
    pub instances: Vec<&'a RawValue>,
    /// `sourceImage` by the disk's `selfLink`; empty without `retrieve_image_info`.
    pub images: &'a HashMap<String, String>,
}

/// What names and reaches an instance, whichever variables are kept.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub id: String,
    pub name: String,
    pub project: String,
    /// The short name.
    pub zone: String,
    pub status: String,
    /// The custom DNS name.
    pub hostname: Option<String>,
    pub public_ip: Option<String>,
    pub private_ip: Option<String>,
    pub public_ipv6: Option<String>,
    pub private_ipv6: Option<String>,
    /// Metadata `enable-oslogin`; `None` leaves it to the project.
    pub os_login: Option<bool>,
    /// Metadata `enable-guest-attributes`; `None` leaves it to the project.
    pub guest_attributes: Option<bool>,
    pub windows: bool,
}

impl Summary {
    /// `NAME.ZONE.PROJECT`, which no other instance shares.
    pub fn qualified_name(&self) -> String {
        format!("{}.{}.{}", self.name, self.zone, self.project)
    }
}
