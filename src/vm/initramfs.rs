//! The guest's whole system, made anew for each run: busybox, the modules that it needs, the
//! shell scripts in this folder, and the job written as shell words.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{env, fs};

use super::job::GuestJob;
use super::kernel::Kernel;
use super::modules::{self, CHECKSUM_MODULES, CONTROL_MODULES, Module, canonical};
use super::tools;
use crate::error::{Error, Result};

/// Where the program starts, in the guest. `init.sh` mounts the device there.
const FOLDER: &str = "/run/nandbed";

/// The script that executes the program: `$0` is its name as typed, `$1` its path on the host, and
/// the rest its arguments. A name with a slash is looked for on the device first. A bare name is run
/// by its path, since busybox would otherwise pick its own `sh` or `tar` over the host's.
const START: &str = r#"cd "$NANDBED_MOUNT" && unset OLDPWD || exit
case $0 in */*) if [ -e "$0" ]; then shift; exec "$0" "$@"; fi; exec "$@" ;; esac
exec -a "$0" "$@""#;

/// The modules for a job, in the order of loading, and how many of them the control port needs.
fn load_order(kernel: &Kernel, job: &GuestJob) -> Result<(Vec<Module>, usize)> {
    let known = kernel.modules();
    let mut order = Vec::new();
    CONTROL_MODULES.iter().try_for_each(|name| known.add(name, &mut order))?;
    let first = order.len();
    let checksums = CHECKSUM_MODULES.into_iter().filter(|name| known.has(name));
    let extras = job.settings.module.iter().map(|module| module.name.as_str());
    for name in checksums.chain(modules::needed(&[job.role])).chain(extras) {
        known.add(name, &mut order)?;
    }
    Ok((order, first))
}

/// Builds the archive. `tar` is given only if the guest is to copy files out.
pub fn build(job: &GuestJob, kernel: &Kernel, tar: Option<&Path>) -> Result<Vec<u8>> {
    let busybox = fs::read(tools::busybox().path()?).map_err(Error::io("read busybox"))?;
    let mut archive = Cpio::default();
    for folder in ["bin", "modules"] {
        archive.add(folder, libc::S_IFDIR, &[]);
    }
    archive.file("bin/busybox", &busybox);
    archive.file("init", include_bytes!("init.sh"));
    archive.file("launch", include_bytes!("launch.sh"));
    archive.file("stay_awake", include_bytes!("stay_awake.sh"));
    archive.file("settings", &settings(job, tar)?);
    archive.file("program", &program(job));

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

/// The variables that `init.sh` reads.
fn settings(job: &GuestJob, tar: Option<&Path>) -> Result<Vec<u8>> {
    let formatter = tools::formatter(job.role).filter(|_| job.format);
    // The guest reaches these under /host, where an absolute symbolic link would miss its target.
    let real = |path: Option<&Path>| {
        path.and_then(|path| path.canonicalize().ok()).unwrap_or_default().into()
    };
    let duration = job.duration.map(|time| time.as_secs_f64().to_string());
    let variables: [(&str, OsString); _] = [
        ("role", job.role.name().into()),
        ("format", job.format.to_string().into()),
        ("mkfs", formatter.map(|tool| tool.path()).transpose()?.unwrap_or_default().into()),
        ("mount_options", job.settings.mount_options.clone().unwrap_or_default().into()),
        ("copy_in", real(job.copies.copy_in.as_deref())),
        ("tar", tar.map(OsString::from).unwrap_or_default()),
        ("duration", duration.unwrap_or_default().into()),
        ("fast_forward", job.settings.fast_forward.to_string().into()),
        ("start_folder", real(Some(Path::new(".")))),
    ];
    let lines =
        variables.map(|(name, value)| [name.as_bytes(), b"=", &quote(&value), b"\n"].concat());
    Ok(lines.concat())
}

/// The shell command that starts the program, with this process's environment.
fn program(job: &GuestJob) -> Vec<u8> {
    let mut words: Vec<OsString> = ["exec", "env", "-i", "--"].map(OsString::from).into();
    let ours = [("NANDBED_MOUNT", FOLDER), ("PWD", FOLDER), ("TMPDIR", "/tmp")];
    let inherited = env::vars_os().filter(|(name, _)| ours.iter().all(|(own, _)| name != own));
    for (name, value) in inherited.chain(ours.map(|(name, value)| (name.into(), value.into()))) {
        words.push([name, value].join(OsStr::new("=")));
    }
    words.extend(["/bin/chroot", "/root", "/dev/busybox", "sh", "-c", START].map(OsString::from));
    words.extend([job.program.0[0].clone(), job.executable.clone().into()]);
    words.extend_from_slice(&job.program.0[1..]);
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(&b' ')
}

/// One shell word that stands for exactly these bytes.
fn quote(word: &OsStr) -> Vec<u8> {
    let pieces: Vec<_> = word.as_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", &pieces.join(&br"'\''"[..])[..], b"'"].concat()
}

/// An archive in cpio's "newc" format, which the kernel unpacks as its first root.
#[derive(Default)]
struct Cpio(Vec<u8>);

impl Cpio {
    fn file(&mut self, name: &str, data: &[u8]) {
        self.add(name, libc::S_IFREG, data);
    }

    fn add(&mut self, name: &str, kind: u32, data: &[u8]) {
        let (mode, links) = (kind | 0o755, 1);
        let (size, name_size) = (data.len() as u32, name.len() as u32 + 1);
        let fields = [0, mode, 0, 0, links, 0, size, 0, 0, 0, 0, name_size, 0];
        let header = fields.map(|field| format!("{field:08x}")).concat();
        for part in [format!("070701{header}{name}\0").as_bytes(), data] {
            self.0.extend_from_slice(part);
            self.0.resize(self.0.len().next_multiple_of(4), 0);
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.add("TRAILER!!!", 0, &[]);
        self.0
    }
}
