//! The Compute API: instances, disks, guest attributes and the project resource.

use std::borrow::Cow;
use std::collections::BTreeMap;

use flate2::Compression;
use serde_json::{Value, json};

use super::{Call, page_token, set_unless_empty, unknown_path};
use crate::estate::stable_number;
use crate::filter::Filter;
use crate::instance::PROJECTS_URL;
use crate::reply::{Body, Outcome, Reply, gzip};
use crate::{Fault, Instance, Project, ProjectState, zones};

const LARGEST_PAGE: usize = 500;

/// A resource and its zone.
type Located<'a> = (&'a str, Cow<'a, Value>);

pub fn answer(call: &Call, project: &str, path: &[&str]) -> Outcome {
    let project = open_project(call, project, path)?;
    match (call.request.method.as_str(), path) {
        ("GET", []) => Ok(project_resource(project)),
        ("GET", [.., "instances" | "disks"]) if !project.prepared_pages.is_empty() => {
            prepared_page(call, project, path)
        }
        ("GET", ["aggregated", kind @ ("instances" | "disks")]) => list(call, project, kind, None),
        ("GET", ["zones", zone, kind @ ("instances" | "disks")]) => {
            list(call, project, kind, Some(zone))
        }
        ("GET", ["zones", zone, "instances", name]) => {
            Ok(Reply::json(200, find(project, zone, name)?.json.clone()))
        }
        ("GET", ["zones", zone, "instances", name, "getGuestAttributes"]) => {
            guest_attributes(call, find(project, zone, name)?)
        }
        // gcloud's config-ssh adds its key to the project even on a dry run. Nothing is kept.
        ("POST", ["setCommonInstanceMetadata"] | ["global", "operations", _, "wait"]) => {
            Ok(finished_operation(project))
        }
        _ => Err(unknown_path(call.request)),
    }
}

fn open_project<'a>(call: &Call<'a>, id: &str, path: &[&str]) -> Outcome<&'a Project> {
    let caller = call.caller(&["compute.readonly", "compute", "cloud-platform"])?;
    let quota_project = call.request.header("x-goog-user-project");
    if let Some(payer) = quota_project.and_then(|id| call.estate.project(id)) {
        check_consumer(payer)?;
    }
    let missing = || Reply::not_found(&format!("projects/{id}"));
    let project = call.estate.project(id).ok_or_else(missing)?;
    if project.state == ProjectState::Denied || !call.accounts.may_see(caller, &project.id) {
        let permission = match path.last() {
            None => "projects.get".into(),
            Some(&"getGuestAttributes") => "instances.getGuestAttributes".into(),
            Some(kind) => format!("{kind}.list"),
        };
        let message = format!("Required 'compute.{permission}' permission for 'projects/{id}'");
        return Err(Reply::error(403, "forbidden", &message));
    }
    check_consumer(project)?;
    match project.state {
        ProjectState::Missing | ProjectState::PendingDeletion => Err(missing()),
        _ => Ok(project),
    }
}

/// The refusals that name a project in `ErrorInfo`, be it the one listed or the quota project.
fn check_consumer(project: &Project) -> Outcome<()> {
    let id = &project.id;
    let (reason, detail, message) = match project.state {
        ProjectState::ApiOff => (
            "accessNotConfigured",
            "SERVICE_DISABLED",
            format!("Compute Engine API has not been used in project {id} before or it is disabled."),
        ),
        ProjectState::BillingOff => (
            "forbidden",
            "BILLING_DISABLED",
            format!("This API method requires billing to be enabled. Please enable billing on project #{id}."),
        ),
        ProjectState::ServicePerimeter => (
            "forbidden",
            "SECURITY_POLICY_VIOLATED",
            "Request is prohibited by organization's policy. vpcServiceControlsUniqueIdentifier: 4f1c".into(),
        ),
        _ => return Ok(()),
    };
    let consumer = format!("projects/{}", project.number);
    let metadata = json!({"service": "compute.googleapis.com", "consumer": consumer});
    Err(Reply::error(403, reason, &message).with_info(detail, metadata))
}

fn project_resource(project: &Project) -> Reply {
    let mut metadata = json!({"kind": "compute#metadata", "fingerprint": "c2hvcnQgc3VtIQ=="});
    let items = project.metadata.iter();
    let items = items.map(|(key, value)| json!({"key": key, "value": value}));
    set_unless_empty(&mut metadata, "items", items);
    let body = json!({
        "kind": "compute#project",
        "id": project.number.to_string(),
        "name": project.id,
        "commonInstanceMetadata": metadata,
        "selfLink": format!("{PROJECTS_URL}/{}", project.id),
        "vmDnsSetting": project.vm_dns_setting,
    });
    Reply::json(200, body)
}

fn finished_operation(project: &Project) -> Reply {
    let target = format!("{PROJECTS_URL}/{}", project.id);
    let body = json!({
        "kind": "compute#operation",
        "name": "operation-1",
        "operationType": "compute.projects.setCommonInstanceMetadata",
        "status": "DONE",
        "selfLink": format!("{target}/global/operations/operation-1"),
        "targetLink": target,
    });
    Reply::json(200, body)
}

fn find<'a>(project: &'a Project, zone: &str, name: &str) -> Outcome<&'a Instance> {
    let mut instances = project.instances.iter();
    let found = instances.find(|instance| instance.name() == name && instance.zone() == zone);
    let id = &project.id;
    found.ok_or_else(|| Reply::not_found(&format!("projects/{id}/zones/{zone}/instances/{name}")))
}

fn guest_attributes(call: &Call, instance: &Instance) -> Outcome {
    let path = call.request.parameter("queryPath").unwrap_or_default();
    let items: Vec<_> = (instance.guest_attributes.iter())
        .filter(|item| item["namespace"] == path.trim_end_matches('/'))
        .collect();
    if items.is_empty() {
        return Err(Reply::not_found(path));
    }
    let kind = "compute#guestAttributes";
    let body = json!({"kind": kind, "queryPath": path, "queryValue": {"items": items}});
    Ok(Reply::json(200, body))
}

fn list(call: &Call, project: &Project, kind: &str, only_zone: Option<&str>) -> Outcome {
    let request = call.request;
    let size = request.parameter("maxResults").unwrap_or_default();
    if size.parse().is_ok_and(|size: usize| size > LARGEST_PAGE) {
        return Err(Reply::invalid("maxResults", size, "Must be at most 500."));
    }
    let mut resources = resources(project, kind);
    if let Some(wanted) = only_zone {
        resources.retain(|(zone, _)| *zone == wanted);
        if resources.is_empty() && !zones::all().any(|zone| zone == wanted) {
            return Err(Reply::invalid("zone", wanted, "Unknown zone."));
        }
    }
    if let Some(text) = request.parameter("filter").filter(|text| !text.is_empty()) {
        let filter = Filter::parse(text)
            .ok_or_else(|| Reply::invalid("filter", text, "Invalid list filter expression."))?;
        resources.retain(|(_, resource)| filter.matches(resource));
    }
    let page = call.page(&resources, "maxResults")?;
    let mut body = match only_zone {
        Some(zone) => zonal_body(project, kind, zone, page.items),
        None => aggregated_body(project, kind, page.items),
    };
    if let Some(fault) = call.fault {
        lose_zone(&mut body, fault, only_zone)?;
    }
    Ok(page.reply(body))
}

/// A project's instances or disks, by zone.
fn resources<'a>(project: &'a Project, kind: &str) -> Vec<Located<'a>> {
    let located = |instance: &'a Instance| {
        let resource = match kind {
            "disks" => Cow::Owned(boot_disk(instance)?),
            _ => Cow::Borrowed(&instance.json),
        };
        Some((instance.zone(), resource))
    };
    let mut resources: Vec<_> = project.instances.iter().filter_map(located).collect();
    resources.sort_by_key(|(zone, _)| *zone);
    resources
}

fn boot_disk(instance: &Instance) -> Option<Value> {
    let mut attached = instance.json["disks"].as_array()?.iter();
    let attached = attached.find(|disk| disk["boot"] == true && instance.has_boot_disk)?;
    let link = attached["source"].as_str()?;
    let mut disk = json!({
        "kind": "compute#disk",
        "id": stable_number(link).to_string(),
        "name": link.rsplit('/').next(),
        "sizeGb": attached["diskSizeGb"],
        "zone": instance.json["zone"],
        "status": "READY",
        "selfLink": link,
        "users": [instance.json["selfLink"]],
    });
    if let Some(image) = &instance.image {
        disk["sourceImage"] = image.as_str().into();
    }
    Some(disk)
}

fn envelope(project: &Project, scope: &str, kind: &str, shape: &str) -> Value {
    let path = format!("{}/{scope}/{kind}", project.id);
    json!({
        "kind": format!("compute#{}{shape}", kind.trim_end_matches('s')),
        "id": format!("projects/{path}"),
        "selfLink": format!("{PROJECTS_URL}/{path}"),
    })
}

fn zonal_body(project: &Project, kind: &str, zone: &str, page: &[Located]) -> Value {
    let mut body = envelope(project, &format!("zones/{zone}"), kind, "List");
    let items = page.iter().map(|(_, resource)| resource.as_ref().clone());
    set_unless_empty(&mut body, "items", items);
    body
}

fn aggregated_body(project: &Project, kind: &str, page: &[Located]) -> Value {
    let mut by_zone: BTreeMap<_, Vec<_>> = BTreeMap::new();
    by_zone.extend(zones::all().map(|zone| (zone, Vec::new())));
    for (zone, item) in page {
        by_zone.entry(zone).or_default().push(item.as_ref().clone());
    }
    let mut body = envelope(project, "aggregated", kind, "AggregatedList");
    for (zone, items) in by_zone {
        let scope = &mut body["items"][format!("zones/{zone}")];
        if items.is_empty() {
            scope["warning"] = warning("NO_RESULTS_ON_PAGE", "has no results on this page", zone);
        } else {
            scope[kind] = items.into();
        }
    }
    body
}

fn warning(code: &str, problem: &str, zone: &str) -> Value {
    json!({
        "code": code,
        "message": format!("The scope 'zones/{zone}' {problem}."),
        "data": [{"key": "scope", "value": format!("zones/{zone}")}],
    })
}

/// Applies the two faults that make a zone unreachable.
fn lose_zone(body: &mut Value, fault: &Fault, only_zone: Option<&str>) -> Outcome<()> {
    match (fault, only_zone) {
        (Fault::Unreachable(zone) | Fault::UnreachableWarning(zone), Some(asked))
            if zone == asked =>
        {
            let message = format!("The zone '{zone}' is unreachable.");
            return Err(Reply::error(503, "backendError", &message));
        }
        (Fault::Unreachable(zone), None) => {
            let scope = format!("zones/{zone}");
            body["items"].as_object_mut().unwrap().shift_remove(&scope);
            body["unreachables"] = json!([scope]);
        }
        (Fault::UnreachableWarning(zone), None) => {
            let warning = warning("UNREACHABLE", "is unreachable", zone);
            body["items"][format!("zones/{zone}")] = json!({"warning": warning});
        }
        _ => {}
    }
    Ok(())
}

pub fn prepare_pages(project: &mut Project) {
    let instances = resources(project, "instances");
    assert!(instances.iter().all(|(_, it)| it["status"] == "RUNNING"));
    let pages = instances.chunks(LARGEST_PAGE).enumerate();
    let pages = pages.map(|(index, page)| {
        let mut body = aggregated_body(project, "instances", page);
        let end = (index + 1) * LARGEST_PAGE;
        if end < instances.len() {
            body["nextPageToken"] = page_token(end, 0).into();
        }
        gzip(&body.to_string(), Compression::default())
    });
    project.prepared_pages = pages.collect();
    project.instances = Vec::new();
}

fn prepared_page(call: &Call, project: &Project, path: &[&str]) -> Outcome {
    let filter = call.request.parameter("filter").unwrap_or_default();
    // gcloud's config-ssh sends the second.
    let unfiltered = matches!(filter, "" | "status eq RUNNING" | "status = RUNNING");
    let index = call.page_start()? / LARGEST_PAGE;
    match project.prepared_pages.get(index) {
        Some(page) if unfiltered && path == ["aggregated", "instances"] => {
            Ok(Reply::new(200, Body::Gzipped(page.clone())))
        }
        _ => {
            let message = "The fake has prepared only the aggregated list of all instances.";
            Err(Reply::error(400, "invalid", message))
        }
    }
}
