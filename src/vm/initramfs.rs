//! The guest's whole system, made anew for each run: busybox, the modules that it needs, the
//! shell scripts in `scripts/`, and the job written as shell words.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{env, fs};

use super::cpio::Cpio;
use super::job::GuestJob;
use super::kernel::Kernel;
use super::modules::{self, CONTROL_MODULES, Module, canonical};
use super::{driver, fit, tools};
use crate::error::{Error, Result};
use crate::live::{FixedPath, Job};

/// Where the program starts, in the guest. `device.sh` mounts the device there.
const FOLDER: &str = "/run/nandbed";

/// Where a check finds what the program had printed. `check_cuts.sh` puts it there.
const PRINTED: &str = "/run/nandbed-output";

const SCRIPTS: [(&str, &str); 6] = [
    ("init", include_str!("scripts/init.sh")),
    ("device", include_str!("scripts/device.sh")),
    ("run_program", include_str!("scripts/run_program.sh")),
    ("check_cuts", include_str!("scripts/check_cuts.sh")),
    ("launch", include_str!("scripts/launch.sh")),
    ("stay_awake", include_str!("scripts/stay_awake.sh")),
];

/// The script that executes the program: `$0` is its name as typed, `$1` its path on the host, and
/// the rest its arguments. A name with a slash is looked for on the device first. A bare name is run
/// by its path, since busybox would otherwise pick its own `sh` or `tar` over the host's.
const START: &str = r#"cd "$NANDBED_MOUNT" && unset OLDPWD || exit
case $0 in */*) if [ -e "$0" ]; then shift; exec "$0" "$@"; fi; exec "$@" ;; esac
exec -a "$0" "$@""#;

/// What one boot is for.
#[derive(Clone, Copy)]
pub enum Errand<'a> {
    /// To run the job's program. If `in_step`, its output must never lag behind the device.
    Run { in_step: bool },
    /// To run this shell command after each power cut.
    Check(&'a str),
}

/// The archive that every boot needs. `tar` is given only if the guest is to copy files out.
pub fn system(job: &GuestJob, kernel: &Kernel, tar: Option<&Path>) -> Result<Vec<u8>> {
    let busybox = fs::read(tools::busybox().path()?).map_err(Error::io("read busybox"))?;
    let mut archive = Cpio::default();
    archive.folder("bin");
    archive.folder("modules");
    archive.file("bin/busybox", &busybox);
    for (name, script) in SCRIPTS {
        archive.file(name, script.as_bytes());
    }
    archive.file("settings", &settings(job, tar)?);

    let (modules, first) = load_order(kernel, job)?;
    for (list, modules) in [("first", &modules[..first]), ("rest", &modules[first..])] {
        let mut lines = String::new();
        for Module { name, code } in modules {
            archive.file(&format!("modules/{name}.ko"), code);
            let asked = job.settings.module.iter().find(|extra| canonical(&extra.name) == *name);
            let parameters = asked.map_or("", |extra| &extra.parameters);
            lines += &format!("/modules/{name}.ko {parameters}\n");
        }
        archive.file(&format!("modules/{list}"), lines.as_bytes());
    }
    Ok(archive.finish())
}

/// The archive that tells one boot what to do.
pub fn errand(job: &GuestJob, errand: Errand) -> Vec<u8> {
    let (mut archive, work) = (Cpio::default(), &job.work);
    match errand {
        Errand::Run { in_step } => {
            let fast_forward = job.settings.fast_forward;
            let variables =
                format!("errand=run_program in_step={in_step} fast_forward={fast_forward}");
            archive.file("errand", variables.as_bytes());
            archive.file("program", &starter(work, &work.program.0, &job.executable, &[]));
            if let Some(command) = &work.prepare {
                archive.file("prepare", &shell_starter(work, command, &[]));
            }
        }
        Errand::Check(command) => {
            archive.file("errand", b"errand=check_cuts");
            archive.file(
                "program",
                &shell_starter(work, command, &[("NANDBED_OUTPUT", PRINTED.as_ref())]),
            );
        }
    }
    archive.finish()
}

/// The modules for a job, in the order of loading, and how many of them the control port needs.
fn load_order(kernel: &Kernel, job: &GuestJob) -> Result<(Vec<Module>, usize)> {
    let known = kernel.modules();
    let mut order = Vec::new();
    CONTROL_MODULES.iter().try_for_each(|name| known.add(name, &mut order))?;
    let first = order.len();
    let optional = modules::optional(job.role).into_iter().filter(|name| known.has(name));
    for name in optional.chain(modules::needed(&[job.role])) {
        known.add(name, &mut order)?;
    }
    // Before the user's modules, so that the chip is mtd0 whatever devices those add.
    if job.role.is_raw() {
        order.push(Module { name: driver::NAME.into(), code: driver::module(kernel)? });
    }
    job.settings.module.iter().try_for_each(|extra| known.add(&extra.name, &mut order))?;
    Ok((order, first))
}

/// The variables that the scripts read.
fn settings(job: &GuestJob, tar: Option<&Path>) -> Result<Vec<u8>> {
    // The guest reaches these under /host, where an absolute symbolic link would miss its target.
    let real = |path: Option<&Path>| {
        path.and_then(|path| path.canonicalize().ok()).unwrap_or_default().into()
    };
    let duration = job.work.duration.map(|time| time.as_secs_f64().to_string());
    let mut variables: Vec<(&str, OsString)> = vec![
        ("role", job.role.name().into()),
        ("format", job.format.to_string().into()),
        ("mount_options", job.settings.mount_options.clone().unwrap_or_default().into()),
        ("bad_blocks_per_1024", fit::ubi_bad_blocks_per_1024(&job.device).to_string().into()),
        ("copy_in", real(job.work.copies.copy_in.as_deref())),
        ("at", real(job.work.at.as_ref().map(FixedPath::path))),
        ("duration", duration.unwrap_or_default().into()),
        ("start_folder", real(Some(Path::new(".")))),
        ("tar", tar.map(OsString::from).unwrap_or_default()),
        ("chrt", tools::chrt().path()?.into()),
    ];
    let formatters = tools::formatters(job.role).into_iter().filter(|_| job.format);
    for tool in formatters.chain(tools::mounters(job.role)) {
        let variable = if tool.name.starts_with("mkfs") { "mkfs" } else { tool.name };
        variables.push((variable, tool.path()?.into()));
    }
    let line =
        |(name, value): (&str, OsString)| [name.as_bytes(), b"=", &quote(&value), b"\n"].concat();
    Ok(variables.into_iter().flat_map(line).collect())
}

/// The shell command that starts `command` in the host's shell.
fn shell_starter(work: &Job, command: &str, variables: &[(&str, &OsStr)]) -> Vec<u8> {
    starter(work, &["sh", "-c", command].map(OsString::from), Path::new("/bin/sh"), variables)
}

/// The shell command that starts `command`, with this process's environment and `variables`.
fn starter(
    work: &Job,
    command: &[OsString],
    executable: &Path,
    variables: &[(&str, &OsStr)],
) -> Vec<u8> {
    let mut words: Vec<OsString> = ["exec", "env", "-i", "--"].map(OsString::from).into();
    let folder = work.at.as_ref().map_or(FOLDER.as_ref(), |at| at.path().as_os_str());
    let ours =
        [&[("NANDBED_MOUNT", folder), ("PWD", folder), ("TMPDIR", "/tmp".as_ref())], variables]
            .concat();
    let inherited = env::vars_os().filter(|(name, _)| ours.iter().all(|(own, _)| name != own));
    for (name, value) in
        inherited.chain(ours.iter().map(|(name, value)| (name.into(), value.into())))
    {
        words.push([name, value].join(OsStr::new("=")));
    }
    words.extend(["/bin/chroot", "/root", "/dev/busybox", "sh", "-c", START].map(OsString::from));
    words.extend([command[0].clone(), executable.into()]);
    words.extend_from_slice(&command[1..]);
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(&b' ')
}

/// One shell word that stands for exactly these bytes.
fn quote(word: &OsStr) -> Vec<u8> {
    let pieces: Vec<_> = word.as_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", &pieces.join(&br"'\''"[..])[..], b"'"].concat()
}
