//! The guest's whole system, made anew for each run: busybox, the modules that it needs, the
//! scripts `init.sh` and `launch.sh`, and the plan written as shell words.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{env, fs};

use super::modules::{Module, canonical};
use super::{FOLDER, Guest, Kernel, Plan, Role, SetupError};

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
pub fn modules(kernel: &Kernel, plan: &Plan) -> Result<(Vec<Module>, usize), SetupError> {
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

/// Builds the archive. With `format` the guest formats the device before using it.
pub fn build(guest: &Guest, format: bool) -> Result<Vec<u8>, SetupError> {
    let busybox = fs::read(&guest.busybox);
    let busybox = busybox.map_err(|error| SetupError::Unreadable(guest.busybox.clone(), error))?;
    let mut archive = Cpio::default();
    for folder in ["bin", "modules"] {
        archive.add(folder, libc::S_IFDIR, &[]);
    }
    archive.file("bin/busybox", &busybox);
    archive.file("init", include_bytes!("init.sh"));
    archive.file("launch", include_bytes!("launch.sh"));
    archive.file("settings", &settings(guest, format));
    archive.file("program", &program(&guest.plan, &guest.executable));

    let (modules, first) = modules(&guest.kernel, &guest.plan)?;
    for (list, modules) in [("first", &modules[..first]), ("rest", &modules[first..])] {
        let mut lines = String::new();
        for Module { name, code } in modules {
            archive.file(&format!("modules/{name}.ko"), code);
            let asked = guest.plan.modules.iter().find(|extra| canonical(&extra.name) == *name);
            let parameters = asked.map_or("", |extra| &extra.parameters);
            lines += &format!("/modules/{name}.ko {parameters}\n");
        }
        archive.file(&format!("modules/{list}"), lines.as_bytes());
    }
    Ok(archive.finish())
}

/// The variables that `init.sh` reads.
fn settings(guest: &Guest, format: bool) -> Vec<u8> {
    let plan = &guest.plan;
    let path = |path: Option<&Path>| path.map(OsString::from).unwrap_or_default();
    let variables = [
        ("role", plan.role.name().into()),
        ("format", format.to_string().into()),
        ("mkfs", path(guest.formatter.as_deref())),
        ("mount_options", plan.mount_options.clone().into()),
        ("copy_in", path(plan.copy_in.as_deref())),
        ("copy_out", path(plan.copy_out.as_deref())),
        ("start_folder", path(env::current_dir().ok().as_deref())),
    ];
    let line =
        |(name, value): (&str, OsString)| [name.as_bytes(), b"=", &quote(&value), b"\n"].concat();
    variables.map(line).concat()
}

/// The command that becomes the program, with this process's environment.
fn program(plan: &Plan, executable: &Path) -> Vec<u8> {
    let mut words: Vec<OsString> = ["exec", "env", "-i", "--"].map(OsString::from).into();
    let ours = [("NANDBED_MOUNT", FOLDER), ("PWD", FOLDER), ("TMPDIR", "/tmp")];
    let inherited = env::vars_os().filter(|(name, _)| ours.iter().all(|(own, _)| name != own));
    for (name, value) in inherited.chain(ours.map(|(name, value)| (name.into(), value.into()))) {
        words.push([name, value].join(OsStr::new("=")));
    }
    // Given a bare name, busybox would run its own `sh` or `tar` and not the host's. So it gets the
    // path, and the name as typed goes in as the first argument.
    let start = r#"cd "$NANDBED_MOUNT" && unset OLDPWD && exec -a "$0" "$@""#;
    words.extend(["/bin/chroot", "/root", "/dev/busybox", "sh", "-c", start].map(OsString::from));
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
