//! Running a command, and assertions on how it ended.

use std::fmt;
use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::thread;

use serde_json::Value;

/// Lets a `Command` end in an [`Outcome`].
pub trait Run {
    fn run(&mut self) -> Outcome;
    fn run_with_input(&mut self, input: &[u8]) -> Outcome;
}

impl Run for Command {
    fn run(&mut self) -> Outcome {
        let output = self.output();
        Outcome::from(output.unwrap_or_else(|error| cannot_start(self, &error)))
    }

    fn run_with_input(&mut self, input: &[u8]) -> Outcome {
        self.stdin(Stdio::piped());
        let child = self.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = child.unwrap_or_else(|error| cannot_start(self, &error));
        let mut stdin = child.stdin.take().unwrap();
        thread::scope(|scope| {
            // The program is free to stop reading early.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }
}

fn cannot_start(command: &Command, error: &std::io::Error) -> ! {
    let program = command.get_program().display();
    panic!("cannot start {program}: {error}; ansible-tests/run installs what the tests need")
}

/// The assertions chain: `sandbox.run(&["--list"]).succeeds_quietly().json()`.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "exit status: {:?}", self.status)?;
        writeln!(formatter, "--- stdout\n{:.4000}", self.stdout)?;
        writeln!(formatter, "--- stderr\n{:.8000}", self.stderr)
    }
}

impl Outcome {
    #[track_caller]
    fn expect(self, holds: impl FnOnce(&Self) -> bool, expected: &str) -> Self {
        assert!(holds(&self), "expected {expected}\n{self}");
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.expect(|run| run.status == Some(0), "success")
    }

    /// Exit 0, and nothing on standard error.
    #[track_caller]
    pub fn succeeds_quietly(self) -> Self {
        self.succeeds()
            .expect(|run| run.stderr.is_empty(), "an empty standard error")
    }

    /// An error exit, which neither a signal nor a panic is, and nothing on standard output.
    #[track_caller]
    pub fn fails(self) -> Self {
        self.expect(
            |run| !matches!(run.status, None | Some(0 | 101)),
            "an error",
        )
        .expect(|run| run.stdout.is_empty(), "an empty standard output")
    }

    #[track_caller]
    pub fn stdout_has(self, text: &str) -> Self {
        let expected = format!("{text:?} on standard output");
        self.expect(|run| run.stdout.contains(text), &expected)
    }

    #[track_caller]
    pub fn stderr_has(self, text: &str) -> Self {
        let expected = format!("{text:?} on standard error");
        self.expect(|run| run.stderr.contains(text), &expected)
    }

    /// The text is in neither output.
    #[track_caller]
    pub fn never_shows(self, text: &str) -> Self {
        let absent = |run: &Self| !run.stdout.contains(text) && !run.stderr.contains(text);
        self.expect(absent, &format!("no {text:?}"))
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.stdout) {
            Ok(json) => json,
            Err(error) => panic!("expected JSON: {error}\n{self}"),
        }
    }

    /// The sorted host names in the JSON of `--list` or `ansible-inventory --list`.
    #[track_caller]
    pub fn hosts(&self) -> Vec<String> {
        super::Inventory::from_list(&self.json()).hosts()
    }
}
