//! The program, run as a user runs it. What needs a database is tested in the repository's `tests/`.

mod build;
mod limits;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

/// A folder to work in, with a copy of the sample's feed in `gtfs`.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::create_dir(desk.path("gtfs")).unwrap();
        for file in fs::read_dir(sample("gtfs")).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), desk.path("gtfs").join(file.file_name())).unwrap();
        }
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn append(&self, name: &str, text: &str) {
        fs::write(self.path(name), fs::read_to_string(self.path(name)).unwrap_or_default() + text).unwrap();
    }

    fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs a line of shell, in which `farebox` is the program and `$SAMPLE` the sample's folder.
    fn run(&self, line: &str) -> Output {
        let script = format!("farebox() {{ \"$PROGRAM\" \"$@\"; }}; {line}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script]).env("PROGRAM", env!("CARGO_BIN_EXE_farebox")).env("SAMPLE", sample(""));
        shell.current_dir(self.0.path()).output().unwrap()
    }

    fn output(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The message of a command that must fail in good order, with a hint.
    fn refusal(&self, line: &str) -> String {
        let output = self.run(line);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(message.starts_with("error: ") && message.contains("\nhint: "), "{message}");
        message
    }
}

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/sample").join(name)
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
