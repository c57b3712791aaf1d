//! Who we are to Google, and a current access token for that identity.
//!
//! The grants go through our own transport. yup-oauth2 hides a refusal's status and `Retry-After`,
//! and google-cloud-auth hides a token's expiry and makes clients without time-outs.

mod aws;
mod credential_file;
mod exchange;
mod federation;
mod gcloud_login;
mod impersonation;
mod key;
mod machine;
mod source;
mod subject_token;
mod token_cache;
mod user;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use self::exchange::{Exchange, Token};
use self::impersonation::Impersonation;
pub use self::source::application_default;
use self::source::{Found, Source};
use self::token_cache::TokenCache;
use super::endpoints::DEFAULT_UNIVERSE;
use super::retry::VainWait;
use super::store;
use super::transport::Transport;
use crate::config::{Login, Secret};
use crate::diagnostic::Result;
use crate::files::variable;

pub const CLOUD_PLATFORM: &str = "https://www.googleapis.com/auth/cloud-platform";

pub struct Account {
    source: Source,
    /// Where the credentials came from, for people.
    origin: String,
    /// Differs between any two identities, and gives no secret away.
    fingerprint: String,
    quota_project: Option<String>,
    universe: String,
    exchange: Exchange,
    /// The outcome of the last fetch for each set of scopes, and when it came.
    tokens: Mutex<HashMap<Vec<String>, Fetched>>,
}

type Fetched = (Result<Token>, Instant);

impl Account {
    pub fn find(login: &Login) -> Result<Self> {
        let found = Found::from_credentials(&login.credentials)?;
        let universe = found.universe.unwrap_or_else(|| DEFAULT_UNIVERSE.into());
        let quota_project = login.quota_project.clone();
        let quota_project = quota_project.or_else(|| variable("GOOGLE_CLOUD_QUOTA_PROJECT"));
        // A file's quota project is for the file's identity: another may have no right to it.
        let inherits = login.impersonate.is_none() || matches!(found.source, Source::Gcloud(_));
        let callers_project = quota_project.clone().or(found.quota_project);
        let quota_project = if inherits {
            callers_project.clone()
        } else {
            quota_project
        };
        let mut source = found.source;
        if let Some(chain) = &login.impersonate {
            let chained = Impersonation::chain(source, chain, &universe, callers_project)?;
            source = Source::Impersonated(Box::new(chained));
        }
        Ok(Self {
            fingerprint: store::digest(&source.fingerprint()),
            source,
            origin: found.origin,
            quota_project,
            universe,
            exchange: Exchange {
                transport: Transport::default(),
                timeout: login.timeout,
                waited: VainWait::default(),
            },
            tokens: Mutex::default(),
        })
    }

    pub fn describe(&self) -> String {
        format!("{} ({})", self.source.describe(), self.origin)
    }

    /// What to do when Google refuses these credentials.
    pub fn advice(&self) -> &'static str {
        self.source.advice()
    }

    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    pub fn quota_project(&self) -> Option<&str> {
        self.quota_project.as_deref()
    }

    pub fn universe(&self) -> &str {
        &self.universe
    }

    pub fn transport(&self) -> &Transport {
        &self.exchange.transport
    }

    pub fn timeout(&self) -> Duration {
        self.exchange.timeout
    }

    pub fn waited(&self) -> &VainWait {
        &self.exchange.waited
    }

    pub fn can_renew(&self) -> bool {
        !matches!(self.source, Source::Given(_))
    }

    /// A token that has time left and, if a new one can be had, is not the `refused` one.
    pub async fn token(&self, scopes: &[String], refused: Option<&Secret>) -> Result<Secret> {
        if let Source::Given(token) = &self.source {
            return Ok(token.clone());
        }
        let asked = Instant::now();
        let mut tokens = self.tokens.lock().await;
        // What was fetched while we waited is our answer too, be it a failure.
        let held = tokens.get(scopes).filter(|(token, came)| {
            let serves = |token: &Token| token.serves(refused, came.elapsed());
            *came > asked || token.as_ref().is_ok_and(serves)
        });
        let token = match held {
            Some((token, _)) => token.clone(),
            None => {
                let token = self.fetch(scopes, refused).await;
                tokens.insert(scopes.to_vec(), (token.clone(), Instant::now()));
                token
            }
        };
        Ok(token?.secret)
    }

    async fn fetch(&self, scopes: &[String], refused: Option<&Secret>) -> Result<Token> {
        let fetch = async {
            log::info!("logging in as {}", self.describe());
            let token = self.source.fetch(&self.exchange, scopes, refused.is_some());
            let context = format!("cannot log in as {}", self.describe());
            token.await.map_err(|problem| problem.context(context))
        };
        match TokenCache::new(&self.fingerprint, scopes) {
            Some(cache) => cache.get_or_fetch(refused, self.waited(), fetch).await,
            None => fetch.await,
        }
    }

    pub async fn email(&self, scopes: &[String]) -> Result<String> {
        if let Some(email) = self.source.email() {
            return Ok(email.to_owned());
        }
        let email = match &self.source {
            Source::Machine(machine) => machine.ask_email(&self.exchange).await,
            source => {
                let token = self.token(scopes, None).await?;
                user::ask_email(&self.exchange, source.token_url(), &token).await
            }
        };
        let context = format!("cannot learn the e-mail address of {}", self.describe());
        email.map_err(|problem| problem.context(context))
    }
}
