//! Everything that talks to Google.

pub mod iap;
pub mod ssh_facts;

use std::sync::Arc;

use crate::config::{CacheSettings, Login, Query};
use crate::diagnostic::{Diagnostic, Result};
use crate::instance::Page;

/// One identity, one token and one connection pool. Cheap to clone.
#[derive(Clone)]
pub struct Google;

/// The whole of what a query found.
pub struct Listing<T> {
    /// Named projects in the user's order, then those that were found.
    pub projects: Vec<ProjectPages<T>>,
    pub warnings: Vec<Diagnostic>,
    /// What only `-v` and `check` tell, such as a project skipped because its API is off.
    pub notes: Vec<String>,
}

pub struct ProjectPages<T> {
    pub project: String,
    pub pages: Vec<T>,
}

/// Turns a page into the caller's own form, off the async threads.
pub type PageReader<T> = Arc<dyn Fn(Page<'_>) -> Result<T> + Send + Sync>;

/// Told the number of projects listed and the number known so far.
pub type Progress = Arc<dyn Fn(usize, usize) + Send + Sync>;

impl Google {
    /// Finds the credentials. Calls nothing yet.
    pub fn new(_login: &Login) -> Result<Self> {
        Ok(Self)
    }

    /// Who we are, for people: `service account a@b (key file /k.json)`.
    pub fn identity(&self) -> String {
        String::new()
    }

    pub async fn list<T: Send + 'static>(
        &self,
        _query: &Query,
        _cache: Option<&CacheSettings>,
        _read: PageReader<T>,
        _progress: Progress,
    ) -> Result<Listing<T>> {
        Err(Diagnostic::new("listing is not built yet"))
    }
}
