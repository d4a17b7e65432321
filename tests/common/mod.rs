//! What the end-to-end tests share: the binary, run in a folder of its own.

#![allow(dead_code, reason = "each test program uses its own part of this")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// The binary under test.
pub const NANDBED: &str = env!("CARGO_BIN_EXE_nandbed");

/// The papers' model: 4 KiB pages of eight subpages, with no device behind them.
pub const NO_DEVICE: &str = "--chip k9f1208 --ftl none";

/// An empty working folder.
pub struct Sandbox(TempDir);

/// How a command ended.
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Outcome { status: output.status.code().expect("it was not killed"), stdout, stderr }
    }
}

impl Outcome {
    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Outcome {
        assert_eq!(self.status, status, "stderr: {}", self.stderr);
        self
    }

    /// Asserts that it refused its input in one line that holds `words`.
    #[track_caller]
    pub fn refuses(self, words: &str) {
        let stderr = self.exits(2).stderr;
        assert!(
            stderr.contains(words) && stderr.lines().count() == 1,
            "no `{words}` in one line: {stderr}"
        );
    }

    /// Standard output, as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect("standard output holds JSON alone")
    }
}

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `program` in this folder, with `nandbed` on its PATH.
    pub fn program(&self, program: &str) -> Command {
        let folder = Path::new(NANDBED).parent().unwrap().display();
        let mut command = Command::new(program);
        command.env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()));
        command.current_dir(self.root()).stdin(Stdio::null());
        command
    }

    /// nandbed with the arguments of `line`, which is quoted as in a shell.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(NANDBED);
        command.args(shlex::split(line).expect("the quotes match"));
        command
    }

    pub fn nandbed(&self, line: &str) -> Outcome {
        self.command(line).output().unwrap().into()
    }

    /// Starts nandbed without waiting for it.
    pub fn spawn(&self, line: &str) -> Child {
        self.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Runs `script` under `bash -e`.
    pub fn shell(&self, script: &str) -> Outcome {
        self.program("bash").args(["-e", "-o", "pipefail", "-c", script]).output().unwrap().into()
    }

    /// The report of a replay that must succeed.
    #[track_caller]
    pub fn replay(&self, line: &str) -> Value {
        self.nandbed(&format!("replay --json - {line}")).exits(0).json()
    }

    /// The report of `script`, run on a mount, which must succeed.
    #[track_caller]
    pub fn live(&self, flags: &str, script: &str) -> Value {
        let output =
            self.command(&format!("run --json - {flags} -- bash -e -c")).arg(script).output();
        Outcome::from(output.unwrap()).exits(0).json()
    }
}

/// Asserts that two reports agree in everything that was measured.
#[track_caller]
pub fn assert_same_counts(one: &Value, other: &Value) {
    for section in ["host", "buffer", "flash", "wear", "latency", "files", "timeline"] {
        assert_eq!(one[section], other[section], "{section}");
    }
}

/// Waits until `condition` holds. The limit only turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Whether anything is mounted at or under `folder`.
pub fn has_mount(folder: &Path) -> bool {
    fs::read_to_string("/proc/mounts").unwrap().contains(folder.to_str().unwrap())
}
