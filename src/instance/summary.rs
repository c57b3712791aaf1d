//! What names and reaches an instance, whichever variables are kept.

use super::api::{ApiInstance, Members};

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
    /// `project` is the one that was asked for; the instance's own links come first.
    pub fn new(api: &ApiInstance<'_>, project: &str) -> Self {
        let field = |name| text(&api.members, name);
        let internal = |name| api.interfaces.iter().find_map(|nic| text(nic, name));
        let external = |list, name| {
            api.interfaces.iter().find_map(|nic| {
                let configs: Vec<Members> = nic.parse(list).ok()?;
                configs.iter().find_map(|config| text(config, name))
            })
        };
        let switch = |key| Some(api.metadata(key)?.eq_ignore_ascii_case("true"));
        Self {
            // A file that went through a tool may hold the ID as a number.
            id: field("id")
                .unwrap_or_else(|| api.field("id").map(|id| id.to_string()).unwrap_or_default()),
            name: field("name").unwrap_or_default(),
            project: api.project().unwrap_or_else(|| project.to_owned()),
            zone: api.zone().unwrap_or_default(),
            status: field("status").unwrap_or_default(),
            hostname: field("hostname"),
            public_ip: external("accessConfigs", "natIP"),
            private_ip: internal("networkIP"),
            public_ipv6: external("ipv6AccessConfigs", "externalIpv6"),
            private_ipv6: internal("ipv6Address"),
            os_login: switch("enable-oslogin"),
            guest_attributes: switch("enable-guest-attributes"),
            windows: api.boot_disk().is_some_and(|disk| {
                (disk.guest_os_features).is_some_and(|json| json.get().contains("\"WINDOWS\""))
                    || (disk.licenses).is_some_and(|json| json.get().contains("/windows-cloud/"))
            }),
        }
    }

    /// `NAME.ZONE.PROJECT`, which no other instance shares.
    pub fn qualified_name(&self) -> String {
        format!("{}.{}.{}", self.name, self.zone, self.project)
    }

    /// Public before private, IPv4 before IPv6.
    pub fn addresses(&self) -> impl Iterator<Item = &str> {
        let all = [
            &self.public_ip,
            &self.private_ip,
            &self.public_ipv6,
            &self.private_ipv6,
        ];
        all.into_iter().filter_map(Option::as_deref)
    }
}

fn text(members: &Members<'_>, name: &str) -> Option<String> {
    let text = members.text(name)?;
    (!text.is_empty()).then(|| text.to_owned())
}
