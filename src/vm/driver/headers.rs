//! Finding the headers that a kernel's modules are built against.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::vm::cache;
use crate::vm::kernel::{self, Kernel};
use crate::vm::tools::{Requirement, missing};

const NAME: &str = "the headers of the guest's kernel";

/// A kernel's headers and its build scripts.
pub struct Headers {
    /// Holds what is particular to this build of the kernel.
    build: PathBuf,
    /// What Debian's builds of one version share. `build` names it by the path that it would have
    /// if it were installed, so `make` must be told where it really is.
    common: Option<PathBuf>,
}

impl Headers {
    pub fn of(kernel: &Kernel) -> Result<Headers> {
        let release = kernel.release();
        let found = kernel::trees(kernel.path()).find_map(|tree| Headers::within(&tree, release));
        found.ok_or_else(|| missing(NAME, &hint(release)))
    }

    pub fn requirement(kernel: &Kernel) -> Requirement {
        let found = Headers::of(kernel).map(|headers| headers.build);
        Requirement { name: NAME, found: found.map_err(|_| hint(kernel.release())) }
    }

    fn within(tree: &Path, release: &str) -> Option<Headers> {
        let places =
            [format!("usr/src/linux-headers-{release}"), format!("lib/modules/{release}/build")];
        let mut folders = places.into_iter().map(|place| tree.join(place));
        let build = folders.find(|folder| folder.join("Module.symvers").exists())?;
        let makefile = fs::read_to_string(build.join("Makefile")).ok()?;
        let included = makefile.trim_end().strip_prefix("include /");
        let common = included.and_then(|path| path.strip_suffix("/Makefile"));
        Some(Headers { build, common: common.map(|path| tree.join(path)) })
    }

    /// The arguments that point `make` at these headers.
    pub fn make_arguments(&self) -> Vec<OsString> {
        match &self.common {
            Some(common) => {
                let output = ["O=".as_ref(), self.build.as_os_str()].into_iter().collect();
                vec!["-C".into(), common.into(), output]
            }
            None => vec!["-C".into(), self.build.clone().into()],
        }
    }
}

fn hint(release: &str) -> String {
    let package = format!("linux-headers-{release}");
    format!(
        "sudo apt install {package}, or unpack them: {} && apt-get download {package} \
         $(apt-cache depends {package} | grep -oE 'linux-(headers-.*-common|kbuild-.*)') && \
         for deb in linux-[hk]*.deb; do dpkg -x $deb .; done",
        cache::enter_kernel_package()
    )
}
