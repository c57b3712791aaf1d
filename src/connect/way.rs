//! The ways to reach an instance, and the address that each gives.

use crate::diagnostic::{Diagnostic, Result, nearest};
use crate::instance::Summary;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Public,
    Private,
    Ipv6,
    Dns,
    Iap,
    /// An address from the user's variables that is none of the instance's own.
    Custom,
}

impl Way {
    /// What `connect.via` may name.
    const CHOICES: [Self; 5] = [
        Self::Public,
        Self::Private,
        Self::Ipv6,
        Self::Dns,
        Self::Iap,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Public => "public",
            Self::Private => "private",
            Self::Ipv6 => "ipv6",
            Self::Dns => "dns",
            Self::Iap => "iap",
            Self::Custom => "custom",
        }
    }

    pub(super) fn parse(name: &str) -> Result<Self> {
        let found = Self::CHOICES.into_iter().find(|way| way.name() == name);
        found.ok_or_else(|| {
            let names = Self::CHOICES.map(Self::name);
            let problem = Diagnostic::new(format!("connect.via: `{name}` is not a way to a host"));
            match nearest(name, names) {
                Some(known) => problem.fix(format!("write `{known}`")),
                None => problem.fix(format!("choose from {}", names.join(", "))),
            }
        })
    }

    /// Whether `connect.jump` applies.
    pub(super) fn is_internal(self) -> bool {
        matches!(self, Self::Private | Self::Dns)
    }

    /// `None` when the way does not apply to the instance.
    pub(super) fn address(self, instance: &Summary) -> Option<String> {
        match self {
            Self::Public => instance.public_ip.clone(),
            Self::Private => instance.private_ip.clone(),
            Self::Ipv6 => (instance.public_ipv6.clone()).or_else(|| instance.private_ipv6.clone()),
            Self::Dns => (instance.hostname.clone()).or_else(|| Some(zonal_dns_name(instance))),
            // Never looked up, but Ansible shares one connection between hosts with one address.
            Self::Iap => Some(instance.qualified_name().replace(':', ".")),
            Self::Custom => None,
        }
    }

    /// The way that gives the instance this address.
    pub(super) fn of_address(address: &str, instance: &Summary) -> Option<Self> {
        let mut ways = [Self::Public, Self::Private, Self::Ipv6, Self::Dns].into_iter();
        ways.find(|way| way.address(instance).as_deref() == Some(address))
    }
}

fn zonal_dns_name(instance: &Summary) -> String {
    let (name, zone) = (&instance.name, &instance.zone);
    match instance.project.split_once(':') {
        Some((domain, project)) => format!("{name}.{zone}.c.{project}.{domain}.internal"),
        None => format!("{name}.{zone}.c.{}.internal", instance.project),
    }
}
