//! Finding the config, reading it as written, and resolving it.

mod access;
mod advice;
mod compiler;
mod connect;
mod construct;
mod document;
mod environment;
mod filters;
mod find;
mod npm_options;
mod paths;
mod resolve;
mod review;
pub mod rules;
mod scalars;
mod selection;
pub mod starter;
mod templates;
mod values;
mod written;
mod yaml;
mod yaml_advice;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use access::{CacheSettings, Credentials, Locations, Login, Query, Secret};
pub use connect::{Connect, Way};
pub use find::{DEFAULT_NAME, find, in_working_folder};
pub use paths::Paths;
pub use review::{Review, scripts_disabled};
pub use selection::Selection;
pub use written::{Duplicates, schema};

use crate::diagnostic::{Diagnostic, Findings, Result};
use crate::jinja::Engine;
use compiler::Compiler;
use document::Document;
use rules::Rules;
use values::Text;

/// The options resolved: defaults and the environment applied, every expression compiled.
pub struct Config {
    /// An absolute path; `None` when no file was found.
    pub file: Option<PathBuf>,
    pub paths: Paths,
    pub login: Login,
    pub query: Query,
    pub cache: Option<CacheSettings>,
    /// Whether to ask Google again for whatever is stored, with or without `cache`.
    pub refresh: bool,
    pub instances_file: Option<PathBuf>,
    pub rules: Arc<Rules>,
    pub engine: Engine,
    pub review: Review,
}

/// What the command line says about the config.
#[derive(Default)]
pub struct Request {
    pub file: Option<PathBuf>,
    /// Replaces the file's projects, folders and organizations, unless empty.
    pub projects: Vec<String>,
    pub refresh_cache: bool,
    /// See [`Rules::keep_instances`].
    pub keep_instances: bool,
    /// Whether to do without a project or a secret that only the environment would give.
    pub needs_no_google: bool,
}

/// On an error, `findings` holds the other errors that the same file has.
pub fn load(request: &Request, findings: &mut Findings) -> Result<Config> {
    let path = match &request.file {
        Some(path) => Some(path.clone()),
        None => find(findings)?,
    };
    let document = match &path {
        Some(path) => Document::read(path, findings)?,
        None => Document::starter(&request.projects, findings)?,
    };
    let Document {
        options,
        npm_options,
        paths,
        engine,
    } = document;
    let file = path.as_deref().map(paths::absolute);
    let instances_file = resolve::value(&options.instances_file).map(|path| paths.resolve(&path));
    let mut query = resolve::query(&options, findings);

    let mut compiler = Compiler {
        engine: &engine,
        findings,
        rules: Rules {
            file: file.clone(),
            keep_instances: request.keep_instances,
            ..Rules::default()
        },
        composed: Vec::new(),
    };
    compiler.settings(&options);
    query.filter = compiler.filters(&options);
    compiler.construction(&options);
    let connect = options
        .connect
        .as_ref()
        .map(|connect| compiler.connect(connect));
    let npm_rules = npm_options
        .as_ref()
        .map(|options| compiler.npm_rules(options));
    compiler.rules.keep_instances |= compiler.rules.routes_evaluate();
    let rules = Arc::new(compiler.rules);
    findings.errors.extend(
        [connect, npm_rules]
            .into_iter()
            .filter_map(|step| step?.err()),
    );

    let needs_no_google = request.needs_no_google || instances_file.is_some();
    let login = match resolve::login(&options, &paths) {
        Err(_) if needs_no_google && resolve::auth_kind(&options).is_ok() => None,
        login => findings.keep(login),
    };
    findings.stop_on_error()?;
    choose_projects(&mut query, request, instances_file.is_some())?;
    Ok(Config {
        login: login.unwrap_or_default(),
        cache: resolve::cache(&options, &paths, request.refresh_cache)?,
        review: review::review(
            &options,
            file.as_deref().is_some_and(is_executable),
            npm_options.is_some(),
        ),
        refresh: request.refresh_cache,
        file,
        paths,
        query,
        instances_file,
        rules,
        engine,
    })
}

/// The login alone: that of `file`, or without one the environment's.
pub fn load_login(file: Option<&Path>, findings: &mut Findings) -> Result<Login> {
    let Some(file) = file else {
        let mut options = written::Options::default();
        environment::fill_in(&mut options)?;
        if starter::only_gcloud_is_logged_in() {
            options.auth_kind = Some(Text {
                value: "gcloud".into(),
                place: None,
            });
        }
        return resolve::login(&options, &Paths::default());
    };
    let document = Document::read_login(file, findings)?;
    findings.stop_on_error()?;
    resolve::login(&document.options, &document.paths)
}

fn choose_projects(query: &mut Query, request: &Request, from_file: bool) -> Result<()> {
    if !request.projects.is_empty() {
        query.projects = request
            .projects
            .iter()
            .map(|id| resolve::given_project(id))
            .collect::<Result<_>>()?;
        query.folders.clear();
        query.organizations.clear();
    }
    let names_containers = !query.folders.is_empty() || !query.organizations.is_empty();
    if from_file && names_containers {
        return Err(Diagnostic::new(
            "`instances_file` does not tell which folder or organization an instance is in",
        )
        .fix("narrow it with `projects` instead"));
    }
    if !from_file && !request.needs_no_google && !names_containers && query.projects.is_empty() {
        let (project, origin) = environment::default_project().ok_or_else(starter::no_project)?;
        log::info!("project {project}, from {origin}");
        query.projects.push(resolve::given_project(&project)?);
    }
    Ok(())
}

fn is_executable(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    path.metadata().is_ok_and(|file| file.mode() & 0o111 != 0)
}
