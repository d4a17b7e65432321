//! What a guest is asked to do, checked against the device that it is to get.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::contents::Contents;
use super::role::Role;
use super::settings::GuestSettings;
use super::tools;
use crate::config::logical_bytes;
use crate::error::{Error, Result};
use crate::live::{Copies, Plan, Program};
use crate::units;

/// A program and a guest that suit the device.
pub struct GuestJob {
    pub program: Program,
    pub copies: Copies,
    /// After this long the program is stopped, which counts as success.
    pub duration: Option<Duration>,
    /// The program's path on the host. A relative name may turn out to be on the device instead.
    pub executable: PathBuf,
    pub settings: GuestSettings,
    pub role: Role,
    /// False if the device is formatted for its role already.
    pub format: bool,
}

impl GuestJob {
    /// Refuses what cannot run on the device of `plan`. No file is changed.
    pub fn new(
        program: Program,
        copies: Copies,
        duration: Option<Duration>,
        settings: GuestSettings,
        plan: &Plan,
    ) -> Result<GuestJob> {
        if settings.fast_forward && plan.realtime {
            return Err(Error::bad_input(
                "--realtime waits by the host's clock, which --fast-forward leaves behind: give only one",
            ));
        }
        let asked = if settings.swap { Some(Role::Swap) } else { settings.fs };
        let formatted = match plan.image.as_deref().filter(|_| plan.reused) {
            Some(image) => existing_role(image, asked)?,
            None => None,
        };
        let (role, format) = (formatted.or(asked).unwrap_or(Role::Ext4), formatted.is_none());
        let size = logical_bytes(&plan.config.device).unwrap_or(0);
        if format && size < role.least_bytes() {
            let [least, size] = [role.least_bytes(), size].map(units::size);
            return Err(Error::bad_input(format!(
                "{} needs {least}, but the device offers {size}: raise --capacity",
                role.name()
            )));
        }
        Ok(GuestJob {
            executable: locate(&program, &copies, format)?,
            program,
            copies,
            duration,
            settings,
            role,
            format,
        })
    }
}

/// What `image` is formatted as, or `None` if it is blank. Any content but `asked` is refused.
fn existing_role(image: &Path, asked: Option<Role>) -> Result<Option<Role>> {
    let holds = match Contents::of(image)? {
        Contents::Blank => return Ok(None),
        Contents::Formatted(role) if asked.map_or(role != Role::Swap, |asked| asked == role) => {
            return Ok(Some(role));
        }
        Contents::Formatted(role) => role.name(),
        Contents::Other => "other data",
    };
    let wanted = asked.map_or("ext4 or f2fs", Role::name);
    Err(Error::bad_input(format!(
        "{} holds {holds}, not {wanted}: name a new --image",
        image.display()
    )))
}

/// Finds `program` on the host, and refuses it unless it is there or may be on the device.
fn locate(program: &Program, copies: &Copies, is_device_blank: bool) -> Result<PathBuf> {
    let name = Path::new(&program.0[0]);
    let refusal = |cause| Error::bad_input(format!("cannot run {}: {cause}", name.display()));
    if name.components().count() <= 1 {
        let found = tools::find_program(name, |_| true);
        return found.ok_or_else(|| refusal(io::Error::from_raw_os_error(libc::ENOENT)));
    }
    let path = std::path::absolute(name).map_err(refusal)?;
    let is_copied_in = copies.copy_in.as_ref().is_some_and(|folder| folder.join(name).exists());
    let may_be_on_device = name.is_relative() && (is_copied_in || !is_device_blank);
    if !may_be_on_device {
        tools::check_program(&path).map_err(refusal)?;
    }
    Ok(path)
}
