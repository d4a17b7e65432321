//! What a guest is asked to do, checked against the device that it is to get.

use std::io;
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::role::Role;
use super::settings::GuestSettings;
use super::{fit, tools};
use crate::error::{Error, Result};
use crate::ftl::DeviceConfig;
use crate::live::{Copies, Job, Plan, Program};

/// A job and a guest that suit the device.
pub struct GuestJob {
    pub work: Job,
    /// The program's path on the host. A relative name may turn out to be on the device instead.
    pub executable: PathBuf,
    pub settings: GuestSettings,
    pub role: Role,
    /// False if the device is formatted for its role already.
    pub format: bool,
    pub device: DeviceConfig,
}

impl GuestJob {
    /// Refuses what cannot run on the device of `plan`. No file is changed. Unless a role is
    /// `asked` for, it is that of the image, or else the usual one for such a device.
    pub fn new(
        work: Job,
        asked: Option<Role>,
        settings: GuestSettings,
        plan: &Plan,
    ) -> Result<GuestJob> {
        if settings.fast_forward && plan.realtime {
            return Err(Error::bad_input(
                "--realtime waits by the host's clock, which --fast-forward leaves behind: give only one",
            ));
        }
        if !work.filter_syscalls {
            return Err(Error::bad_input(
                "--no-syscall-filter is only for a mount: a guest's kernel sees every call",
            ));
        }
        let device = plan.config.device.clone();
        asked.map_or(Ok(()), |role| fit::check_kind(role, &device))?;
        let formatted = match plan.image.as_deref().filter(|_| plan.reused) {
            // Any contents will do for a program that gets the chip itself.
            Some(_) if asked == Some(Role::Mtd) => asked,
            Some(image) => existing_role(image, asked, &device)?,
            None => None,
        };
        let role = formatted.or(asked).unwrap_or(Role::filesystems_for(&device)[0]);
        let format = formatted.is_none();
        if format {
            fit::check_for_formatting(role, &device)?;
        }
        if role == Role::Mtd && settings.mount_options.is_some() {
            return Err(Error::bad_input(
                "--fs none mounts nothing, so it takes no --mount-options",
            ));
        }
        let has_files = !format || work.prepare.is_some();
        let executable = locate(&work.program, &work.copies, has_files)?;
        Ok(GuestJob { work, executable, settings, role, format, device })
    }
}

/// What `image` is formatted as, or `None` if it is blank. Any content but `asked` is refused.
fn existing_role(image: &Path, asked: Option<Role>, device: &DeviceConfig) -> Result<Option<Role>> {
    let holds = match Contents::of(image)? {
        Contents::Blank => return Ok(None),
        Contents::Formatted(role) if asked.map_or(role != Role::Swap, |asked| asked == role) => {
            return Ok(Some(role));
        }
        Contents::Formatted(role) => role.name(),
        Contents::Other => "other data",
    };
    let any = Role::filesystems_for(device).map(Role::name).join(" or ");
    let wanted = asked.map_or(any.as_str(), |role| role.name());
    let or_bare = if device.is_raw() { ", or give --fs none" } else { "" };
    Err(Error::bad_input(format!(
        "{} holds {holds}, not {wanted}: name a new --image{or_bare}",
        image.display()
    )))
}

/// Finds `program` on the host, and refuses it unless it is there or may be on the device.
fn locate(program: &Program, copies: &Copies, has_files: bool) -> Result<PathBuf> {
    let name = Path::new(&program.0[0]);
    let refusal = |cause| Error::bad_input(format!("cannot run {}: {cause}", name.display()));
    if name.components().count() <= 1 {
        let found = tools::find_program(name, |_| true);
        return found.ok_or_else(|| refusal(io::Error::from_raw_os_error(libc::ENOENT)));
    }
    let path = std::path::absolute(name).map_err(refusal)?;
    let is_copied_in = copies.copy_in.as_ref().is_some_and(|folder| folder.join(name).exists());
    let may_be_on_device = name.is_relative() && (is_copied_in || has_files);
    if !may_be_on_device {
        tools::check_program(&path).map_err(refusal)?;
    }
    Ok(path)
}
