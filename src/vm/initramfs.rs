//! The guest's whole system, made anew for each run: busybox, the modules that it needs, the
//! scripts `init.sh` and `launch.sh`, and the plan written as shell words.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{env, fs};

use super::modules::{Module, canonical};
use super::{Kernel, Plan, Role, requirements};
use crate::error::{Error, Result};

/// Where the program starts, in the guest. `init.sh` mounts the device there.
const FOLDER: &str = "/run/nandbed";

/// Becomes the program, given its name as typed, its path on the host, and its arguments. A bare name
/// is never run as it is, since busybox would pick its own `sh` or `tar` over the host's.
const START: &str = r#"cd "$NANDBED_MOUNT" && unset OLDPWD || exit
case $0 in */*) if [ -e "$0" ]; then shift; exec "$0" "$@"; fi; exec "$@" ;; esac
exec -a "$0" "$@""#;

/// These come first, so that the guest can tell the host if another fails to load.
const CONTROL_MODULES: [&str; 2] = ["virtio_pci", "virtio_console"];
const SYSTEM_MODULES: [&str; 4] = ["virtio_blk", "9pnet_virtio", "9p", "overlay"];
/// The filesystems ask for these by algorithm, not by name; newer kernels do without them.
const CHECKSUM_MODULES: [&str; 2] = ["crc32c_generic", "crc32_generic"];

/// The modules that a kernel must have to serve each of `roles`.
pub fn needed_modules(roles: &[Role]) -> Vec<&'static str> {
    let filesystems = roles.iter().filter(|&&role| role != Role::Swap).map(|role| role.name());
    CONTROL_MODULES.into_iter().chain(SYSTEM_MODULES).chain(filesystems).collect()
}

/// The modules for a plan, in the order of loading, and how many of them the control port needs.
fn modules(kernel: &Kernel, plan: &Plan) -> Result<(Vec<Module>, usize)> {
    let known = kernel.modules();
    let mut order = Vec::new();
    CONTROL_MODULES.iter().try_for_each(|name| known.add(name, &mut order))?;
    let first = order.len();
    let checksums = CHECKSUM_MODULES.into_iter().filter(|name| known.has(name));
    let extras = plan.modules.iter().map(|module| module.name.as_str());
    for name in checksums.chain(needed_modules(&[plan.role])).chain(extras) {
        known.add(name, &mut order)?;
    }
    Ok((order, first))
}

/// Builds the archive. `executable` is the program's path on the host. With `tar` it copies out.
pub fn build(
    plan: &Plan,
    kernel: &Kernel,
    executable: &Path,
    tar: Option<&Path>,
) -> Result<Vec<u8>> {
    let busybox = fs::read(requirements::busybox().path()?).map_err(Error::io("read busybox"))?;
    let mut archive = Cpio::default();
    for folder in ["bin", "modules"] {
        archive.add(folder, libc::S_IFDIR, &[]);
    }
    archive.file("bin/busybox", &busybox);
    archive.file("init", include_bytes!("init.sh"));
    archive.file("launch", include_bytes!("launch.sh"));
    archive.file("settings", &settings(plan, tar)?);
    archive.file("program", &program(plan, executable));

    let (modules, first) = modules(kernel, plan)?;
    for (list, modules) in [("first", &modules[..first]), ("rest", &modules[first..])] {
        let mut lines = String::new();
        for Module { name, code } in modules {
            archive.file(&format!("modules/{name}.ko"), code);
            let asked = plan.modules.iter().find(|extra| canonical(&extra.name) == *name);
            let parameters = asked.map_or("", |extra| &extra.parameters);
            lines += &format!("/modules/{name}.ko {parameters}\n");
        }
        archive.file(&format!("modules/{list}"), lines.as_bytes());
    }
    Ok(archive.finish())
}

/// The variables that `init.sh` reads.
fn settings(plan: &Plan, tar: Option<&Path>) -> Result<Vec<u8>> {
    let formatter = requirements::formatter(plan.role).filter(|_| plan.format);
    // The guest looks these up from outside the host's root, where an absolute link would go astray.
    let real = |path: Option<&Path>| {
        path.and_then(|path| path.canonicalize().ok()).unwrap_or_default().into()
    };
    let variables: [(&str, OsString); _] = [
        ("role", plan.role.name().into()),
        ("format", plan.format.to_string().into()),
        ("mkfs", formatter.map(|tool| tool.path()).transpose()?.unwrap_or_default().into()),
        ("mount_options", plan.mount_options.clone().into()),
        ("copy_in", real(plan.copy_in.as_deref())),
        ("tar", tar.map(OsString::from).unwrap_or_default()),
        ("start_folder", real(Some(Path::new(".")))),
    ];
    let lines =
        variables.map(|(name, value)| [name.as_bytes(), b"=", &quote(&value), b"\n"].concat());
    Ok(lines.concat())
}

/// The command that becomes the program, with this process's environment.
fn program(plan: &Plan, executable: &Path) -> Vec<u8> {
    let mut words: Vec<OsString> = ["exec", "env", "-i", "--"].map(OsString::from).into();
    let ours = [("NANDBED_MOUNT", FOLDER), ("PWD", FOLDER), ("TMPDIR", "/tmp")];
    let inherited = env::vars_os().filter(|(name, _)| ours.iter().all(|(own, _)| name != own));
    for (name, value) in inherited.chain(ours.map(|(name, value)| (name.into(), value.into()))) {
        words.push([name, value].join(OsStr::new("=")));
    }
    words.extend(["/bin/chroot", "/root", "/dev/busybox", "sh", "-c", START].map(OsString::from));
    words.extend([plan.command[0].clone(), executable.into()]);
    words.extend_from_slice(&plan.command[1..]);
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
