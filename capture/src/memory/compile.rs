//! Compiles the Valgrind tool, once, into the user's cache folder.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

pub(super) const TOOL_NAME: &str = "pagetrace";
const TOOL_SOURCE: &str = include_str!("pagetrace.c");

/// Runs a program that Debian has in `package`, and gives what it printed or why it failed.
pub(super) fn output_of(command: &mut Command, package: &str) -> Result<String, String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|_| format!("{program} is not installed (Debian's {package})"))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    tracing::debug!("{command:?} failed: {complaint}");
    let first_error = complaint.lines().find(|line| line.contains("error"));
    Err(format!(
        "{program} failed: {}",
        first_error.or(complaint.lines().next()).unwrap_or("no reason given")
    ))
}

/// A variable of Valgrind's pkg-config file.
fn setting(name: &str) -> Result<String, String> {
    let variable = format!("--variable={name}");
    output_of(
        Command::new("pkg-config").args(["--print-errors", &variable, "valgrind"]),
        "pkg-config",
    )
}

fn cache_folder() -> Result<PathBuf, String> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    Ok(cache.ok_or("neither HOME nor XDG_CACHE_HOME is set")?.join("nandbed"))
}

/// The folder to give Valgrind as `VALGRIND_LIB`, with the tool built for this `version` of it.
pub(super) fn tool_folder(version: &str) -> Result<PathBuf, String> {
    let cache = cache_folder()?;
    let identity = crc32fast::hash([TOOL_SOURCE, version, env::consts::ARCH].concat().as_bytes());
    let folder = cache.join(format!("{TOOL_NAME}-{identity:08x}"));
    if folder.is_dir() {
        return Ok(folder);
    }
    let unwritable = |cause| format!("cannot write in {}: {cause}", cache.display());
    fs::create_dir_all(&cache).map_err(unwritable)?;
    // Built aside and renamed, so that no run ever sees half a tool.
    let draft = tempfile::tempdir_in(&cache).map_err(unwritable)?;
    fs::write(draft.path().join("pagetrace.c"), TOOL_SOURCE).map_err(unwritable)?;
    let platform = setting("platform")?;
    compile(draft.path(), &platform)?;
    let preload = find_preload(&platform)?;
    symlink(&preload, draft.path().join(preload.file_name().unwrap_or_default()))
        .map_err(unwritable)?;
    match fs::rename(draft.path(), &folder) {
        Err(cause) if !folder.is_dir() => Err(unwritable(cause)),
        _ => Ok(folder),
    }
}

fn compile(folder: &Path, platform: &str) -> Result<(), String> {
    let (arch, os) = platform.split_once('-').ok_or("Valgrind names no platform")?;
    let libraries = Path::new(&setting("libdir")?).join("valgrind");
    let mut cc = Command::new("cc");
    cc.current_dir(folder)
        .args([
            "pagetrace.c",
            "-o",
            &format!("{TOOL_NAME}-{platform}"),
            "-I",
            &setting("includedir")?,
        ])
        .args([format!("-DVGA_{arch}=1"), format!("-DVGO_{os}=1"), format!("-DVGP_{arch}_{os}=1")])
        .arg(format!("-DVGPV_{arch}_{os}_vanilla=1"))
        // A tool runs without a C library, at an address that Valgrind has set aside.
        .args(["-O2", "-fno-strict-aliasing", "-fno-builtin", "-fno-stack-protector", "-fno-pie"])
        .args(["-static", "-no-pie", "-nodefaultlibs", "-nostartfiles", "-u", "_start", "-s"])
        .arg(format!("-Wl,-Ttext-segment={}", setting("valt_load_address")?))
        .args(["coregrind", "vex"].map(|name| libraries.join(format!("lib{name}-{platform}.a"))))
        .arg("-lgcc")
        .args(
            Some(libraries.join(format!("libgcc-sup-{platform}.a"))).filter(|path| path.exists()),
        );
    output_of(&mut cc, "gcc").map(drop)
}

/// The library that Valgrind loads into every program, and looks for beside the tool.
fn find_preload(platform: &str) -> Result<PathBuf, String> {
    let name = format!("valgrind/vgpreload_core-{platform}.so");
    let folders = [Path::new(&setting("prefix")?).join("libexec"), setting("libdir")?.into()];
    let found = folders.into_iter().map(|folder| folder.join(&name)).find(|path| path.exists());
    found.ok_or_else(|| format!("cannot find {name}"))
}
