//! The path that most commands share: from the config to the inventory.

use std::sync::Arc;

use super::{Global, output, progress};
use crate::config::{self, Config, Login, Request};
use crate::diagnostic::{Findings, Result, count};
use crate::google::Google;
use crate::instance::Page;
use crate::instances_file;
use crate::inventory::{self, Inventory};

pub struct Loaded {
    pub config: Config,
    /// `None` with `instances_file`.
    pub google: Option<Google>,
    pub inventory: Inventory,
    /// What only `-v` and `check` tell.
    pub notes: Vec<String>,
}

/// Builds the inventory, without connection variables, and prints the warnings.
pub async fn inventory(global: &Global) -> Result<Loaded> {
    inventory_for(&request(global)).await
}

pub async fn inventory_for(request: &Request) -> Result<Loaded> {
    let mut findings = Findings::default();
    let loaded = async {
        let config = config::load(request, &mut findings)?;
        match &config.file {
            Some(file) => log::info!("config {}", file.display()),
            None => output::note(format_args!(
                "no config was found, so this lists the running instances of {}; `gce-inventory init` writes one",
                config.query.projects.join(", ")
            )),
        }
        let google = connect_to_google(&config)?;
        list(config, google, &mut findings).await
    }
    .await;
    output::show(&mut findings);
    loaded
}

pub fn request(global: &Global) -> Request {
    Request {
        file: global.config.clone(),
        projects: global.projects(),
        refresh_cache: global.refresh_cache(),
        ..Request::default()
    }
}

pub fn connect_to_google(config: &Config) -> Result<Option<Google>> {
    config
        .instances_file
        .is_none()
        .then(|| Google::new(&config.login))
        .transpose()
}

pub async fn list(
    config: Config,
    google: Option<Google>,
    findings: &mut Findings,
) -> Result<Loaded> {
    let rules = config.rules.clone();
    let read = move |page: Page<'_>| inventory::evaluate(&rules, &page);
    let mut notes = Vec::new();
    let projects = match (&google, &config.instances_file) {
        (Some(google), _) => {
            let list = |progress| {
                google.list(
                    &config.query,
                    config.cache.as_ref(),
                    Arc::new(read),
                    progress,
                )
            };
            let listing = progress::shown_during(list).await?;
            findings.warnings.extend(listing.warnings);
            notes = listing.notes;
            listing
                .projects
                .into_iter()
                .map(|listed| (listed.project, listed.pages))
                .collect()
        }
        (None, Some(path)) => instances_file::list(path, &config.query, findings, read)?,
        (None, None) => Vec::new(),
    };
    notes.iter().for_each(|note| log::info!("{note}"));
    let inventory = inventory::assemble(&config.rules, projects, findings)?;
    log::info!(
        "{} in {}",
        count(inventory.hosts.len(), "host"),
        count(inventory.projects.len(), "project")
    );
    Ok(Loaded {
        config,
        google,
        inventory,
        notes,
    })
}

/// The login of the config that `--config` names; without the flag, the environment's.
pub fn login(global: &Global) -> Result<Login> {
    let mut findings = Findings::default();
    let login = config::load_login(global.config.as_deref(), &mut findings);
    findings.errors.iter().for_each(output::error);
    login
}
