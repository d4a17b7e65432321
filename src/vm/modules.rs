//! A kernel's modules, put in an order in which they load.
//!
//! An unpacked kernel package has no `modules.dep`, so dependencies are read from each module.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::compression::decompress;
use super::role::Role;
use crate::error::{Error, Result};

/// Loaded first, so that the control port can tell the host if a later module fails to load.
pub const CONTROL_MODULES: [&str; 2] = ["virtio_pci", "virtio_console"];
const SYSTEM_MODULES: [&str; 4] = ["virtio_blk", "9pnet_virtio", "9p", "overlay"];

/// The modules that a kernel must have for each of `roles`.
pub fn needed(roles: &[Role]) -> Vec<&'static str> {
    let for_role = |role: &Role| match role {
        Role::Ext4 => &["ext4"][..],
        Role::F2fs => &["f2fs"],
        Role::Ubifs => &["mtd", "ubi", "ubifs"],
        Role::Jffs2 => &["mtd", "jffs2"],
        Role::Mtd => &["mtd"],
        Role::Swap => &[],
    };
    let own = roles.iter().flat_map(for_role).copied();
    CONTROL_MODULES.into_iter().chain(SYSTEM_MODULES).chain(own).collect()
}

/// The modules that are loaded for `role` if the kernel has them. Filesystems need the checksums
/// and compressors without listing them as dependencies, and newer kernels build some of them in.
pub fn optional(role: Role) -> Vec<&'static str> {
    let own = match role {
        Role::Ubifs => &["lzo", "deflate", "zstd"][..],
        // The program may want to make its own volumes and filesystems.
        Role::Mtd => &["lzo", "deflate", "zstd", "ubi", "ubifs", "jffs2"],
        _ => &[],
    };
    [&["crc32c_generic", "crc32_generic"], own].concat()
}

/// One module, ready for `insmod`.
pub struct Module {
    pub name: String,
    pub code: Vec<u8>,
}

/// The modules of one kernel, by name.
pub struct Modules {
    kernel: PathBuf,
    files: HashMap<String, PathBuf>,
    built_in: HashSet<String>,
}

impl Modules {
    /// Lists `folder`, which is the kernel's `lib/modules/RELEASE` if it has one.
    pub fn index(kernel: &Path, folder: Option<&Path>) -> Modules {
        let entries = folder.into_iter().flat_map(walkdir::WalkDir::new).flatten();
        let files = entries.filter_map(|entry| Some((name_of(entry.path())?, entry.into_path())));
        let list =
            folder.and_then(|folder| fs::read_to_string(folder.join("modules.builtin")).ok());
        let built_in = list.iter().flat_map(|list| list.lines()).map(Path::new).filter_map(name_of);
        Modules { kernel: kernel.into(), files: files.collect(), built_in: built_in.collect() }
    }

    /// Whether the kernel is known to have `name`, as a module or built in.
    pub fn has(&self, name: &str) -> bool {
        let name = canonical(name);
        self.files.contains_key(&name) || self.built_in.contains(&name)
    }

    /// Appends `name` to `order` after all that it depends on, leaving out what is there already or
    /// is built in. A kernel that came without modules is trusted to have everything built in.
    pub fn add(&self, name: &str, order: &mut Vec<Module>) -> Result<()> {
        self.visit(canonical(name), order, &mut HashSet::new())
    }

    fn visit(
        &self,
        name: String,
        order: &mut Vec<Module>,
        visited: &mut HashSet<String>,
    ) -> Result<()> {
        let built_in = self.built_in.contains(&name) || self.files.is_empty();
        let listed = order.iter().any(|module| module.name == name);
        if built_in || listed || !visited.insert(name.clone()) {
            return Ok(());
        }
        let Some(path) = self.files.get(&name) else {
            let kernel = self.kernel.display();
            return Err(Error::bad_input(format!("the kernel {kernel} has no `{name}` module")));
        };
        let code = fs::read(path).and_then(|packed| decompress(&packed));
        let code = code.map_err(Error::io(format!("read {}", path.display())))?;
        for dependency in dependencies(&code) {
            self.visit(dependency, order, visited)?;
        }
        order.push(Module { name, code });
        Ok(())
    }
}

/// The kernel's own spelling of a module's name.
pub fn canonical(name: &str) -> String {
    name.replace('-', "_")
}

fn name_of(path: &Path) -> Option<String> {
    let (name, compression) = path.file_name()?.to_str()?.split_once(".ko")?;
    ["", ".xz", ".zst", ".gz"].contains(&compression).then(|| canonical(name))
}

/// Reads the `depends=` string of a module's `.modinfo` section.
fn dependencies(code: &[u8]) -> Vec<String> {
    let list = code.split(|&byte| byte == 0).find_map(|text| text.strip_prefix(b"depends="));
    String::from_utf8_lossy(list.unwrap_or_default()).split_terminator(',').map(canonical).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_come_once_each_and_after_what_they_depend_on() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
        write("top.ko", b"\0depends=left-side,right,inside\0");
        write("left-side.ko.zst", &zstd::encode_all(&b"\0depends=right\0"[..], 1).unwrap());
        write("right.ko", b"\0depends=\0");
        write("orphan.ko", b"\0depends=gone\0");
        write("modules.builtin", b"kernel/fs/inside.ko\n");
        let modules = Modules::index(Path::new("vmlinuz"), Some(folder.path()));

        let mut order = Vec::new();
        for name in ["top", "left-side", "inside"] {
            modules.add(name, &mut order).unwrap();
        }
        let names: Vec<_> = order.iter().map(|module| &module.name).collect();
        assert_eq!(names, ["right", "left_side", "top"]);
        let error = modules.add("orphan", &mut order).unwrap_err();
        assert_eq!(error.to_string(), "the kernel vmlinuz has no `gone` module");
    }
}
