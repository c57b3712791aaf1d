//! Reading files as people save them, and replacing files whole.

mod encoding;
pub mod vault;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

pub use encoding::Text;

use crate::diagnostic::{Diagnostic, Result};

pub const MIB: u64 = 1 << 20;

/// Reads a user's text file: any common encoding, any line ends, vault-encrypted or not.
///
/// `what` names the file's role in messages, such as `key file`.
pub fn read_text(path: &Path, what: &str, limit: u64) -> Result<Text> {
    let named = |problem: Diagnostic| problem.context(format_args!("{what} {}", path.display()));
    let bytes = read_at_most(path, limit).map_err(named)?;
    let text = encoding::decode(bytes).map_err(named)?;
    if !vault::is_encrypted(&text.content) {
        return Ok(text);
    }
    let opened = vault::decrypt(&text.content).and_then(encoding::decode);
    opened.map_err(named)
}

/// As [`read_text`], for a format without comments: no byte may be in a legacy code page.
pub fn read_unicode(path: &Path, what: &str, limit: u64) -> Result<String> {
    let text = read_text(path, what, limit)?;
    match text.legacy_lines.first() {
        None => Ok(text.content),
        Some(line) => Err(Diagnostic::new(format!(
            "{what} {}: line {line} is not UTF-8, and the file does not say its code page",
            path.display()
        ))
        .fix("save the file as UTF-8")),
    }
}

fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let too_large = || {
        Diagnostic::new(format!("is larger than the limit of {} MiB", limit / MIB))
            .fix("check that it is the right file")
    };
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Diagnostic::new("does not exist").fix("check the path"),
        io::ErrorKind::IsADirectory => Diagnostic::new("is a folder").fix("name a file"),
        _ => Diagnostic::new(format!("cannot be read: {error}")),
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large());
    }
    // A pipe or a device has no size to ask for, so the read is bounded too.
    let mut bytes = Vec::with_capacity(size as usize);
    let read = file.take(limit + 1).read_to_end(&mut bytes);
    if read.map_err(unreadable)? as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Gives `path` the new content with mode 0600, or leaves it as it was.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|parent| parent != &Path::new(""));
    let mut draft = tempfile::Builder::new()
        .prefix(".gce-inventory-")
        .tempfile_in(folder.unwrap_or(Path::new(".")))?;
    draft.as_file_mut().write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

/// Creates `folder` and its missing parents for the user alone.
pub fn create_private_folder(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::DirBuilderExt;
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)
}

/// The value of an environment variable, an empty one counting as unset.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Our folder below an XDG base folder, such as `("XDG_CACHE_HOME", ".cache")`.
pub fn own_folder(xdg_variable: &str, below_home: &str) -> Option<PathBuf> {
    let base = variable(xdg_variable)
        .map(PathBuf::from)
        .filter(|base| base.is_absolute())
        .or_else(|| Some(std::env::home_dir()?.join(below_home)))?;
    Some(base.join("gce-inventory"))
}

/// A path to this program that outlasts an upgrade. Package managers keep the file in a folder
/// named for its version, and a lasting link in `bin`.
pub fn own_executable() -> io::Result<PathBuf> {
    let in_bin = Path::new("bin").join(env!("CARGO_PKG_NAME"));
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let on_path =
        std::env::split_paths(&search_path).map(|folder| folder.join(env!("CARGO_PKG_NAME")));
    let invoked = std::env::args_os().next().map(PathBuf::from);
    let mut links = on_path.chain(invoked.filter(|path| path.ends_with(&in_bin)));
    let link = links.find(|link| link.is_absolute() && is_own_executable(link));
    link.map_or_else(std::env::current_exe, Ok)
}

pub fn is_own_executable(path: &Path) -> bool {
    let own = std::env::current_exe().and_then(fs::canonicalize);
    own.is_ok_and(|own| path.canonicalize().is_ok_and(|other| other == own))
}
