//! Google Compute Engine instances as an Ansible inventory and as SSH `Host` blocks.
//!
//! The library serves the executable, its tests and its fuzzers. It is no stable interface.

pub mod api_filter;
pub mod cli;
pub mod config;
pub mod connect;
pub mod diagnostic;
pub mod files;
pub mod gcloud;
pub mod globs;
pub mod google;
pub mod instance;
pub mod instances_file;
pub mod inventory;
pub mod jinja;
pub mod json;
pub mod ssh;
