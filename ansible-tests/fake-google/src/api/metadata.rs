//! The metadata server of a VM.

use serde_json::json;

use super::{Call, tokens, unknown_path};
use crate::Request;
use crate::reply::Reply;

pub fn serves(request: &Request) -> bool {
    request.path == "/" || request.path.starts_with("/computeMetadata/")
}

pub fn answer(call: &Call) -> Reply {
    let request = call.request;
    let path = request.path.trim_start_matches("/computeMetadata/v1");
    let path: Vec<_> = path.split('/').filter(|part| !part.is_empty()).collect();
    let reply = match path[..] {
        [] => Some(Reply::text(200, "computeMetadata/\n")),
        _ if request.header("metadata-flavor") != Some("Google") => {
            Some(Reply::text(403, "Missing Metadata-Flavor:Google header."))
        }
        ["project", "project-id"] => Some(Reply::text(200, "machine-project")),
        ["universe", _] => Some(Reply::text(200, "googleapis.com")),
        ["instance", "service-accounts", name, ref rest @ ..] => service_account(call, name, rest),
        _ => None,
    };
    let reply = reply.unwrap_or_else(|| unknown_path(request));
    reply.with_header("metadata-flavor", "Google")
}

fn service_account(call: &Call, name: &str, path: &[&str]) -> Option<Reply> {
    let account = call.settings.machine_account.as_ref();
    let account = account.filter(|account| name == "default" || name == account.identity)?;
    let (email, scopes) = (&account.identity, &account.scopes);
    match path {
        [] => {
            let body = json!({"aliases": ["default"], "email": email, "scopes": scopes});
            Some(Reply::json(200, body))
        }
        ["email"] => Some(Reply::text(200, email.as_str())),
        // A VM's token has the VM's scopes, whichever are asked for.
        ["token"] => Some(tokens::issue(call, account.clone())),
        _ => None,
    }
}
