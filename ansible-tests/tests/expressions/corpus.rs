//! Reads the data files: one case a line, `#` before a comment, and `!` before a case that has no value.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const FOLDER: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/ansible-tests/tests/expressions"
);

pub struct Case {
    /// The file and the line, in a form that can name a variable or a group.
    pub name: String,
    pub source: String,
    pub fails: bool,
}

pub fn read(file: impl AsRef<Path>) -> Vec<Case> {
    let path = Path::new(FOLDER).join(file);
    let stem = path.file_stem().unwrap().display();
    let text = fs::read_to_string(&path).unwrap();
    let lines = text
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let case = |(index, line): (usize, &str)| Case {
        name: format!("{stem}_{}", index + 1),
        source: line.strip_prefix("! ").unwrap_or(line).into(),
        fails: line.starts_with("! "),
    };
    lines.map(case).collect()
}

pub fn expressions() -> Vec<Case> {
    let files = fs::read_dir(Path::new(FOLDER).join("corpus")).unwrap();
    let paths: BTreeSet<_> = files.map(|file| file.unwrap().path()).collect();
    paths.iter().flat_map(read).collect()
}
