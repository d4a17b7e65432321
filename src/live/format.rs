//! Making an image that holds an empty filesystem, or an erased raw chip.

use std::fmt::Display;
use std::fs::File;
use std::path::Path;

use nandbed_fuse::Call;

use super::{Plan, Session, Taps, open_filesystem};
use crate::config::{Config, DeviceSettings, RunSettings};
use crate::error::{Error, Result};
use crate::policy::Registry;
use crate::progress::{Monitor, Stage};

/// Makes an image at `path`, and returns what it was made as. A file that is there is refused unless
/// `replace` is set, and even then stays as it was until the new image is whole.
pub fn format_image(
    path: &Path,
    device: DeviceSettings,
    replace: bool,
    registry: &Registry,
    monitor: Monitor,
) -> Result<Config> {
    let name = path.display();
    let refuse = |cause: &dyn Display| Error::bad_input(format!("cannot format {name}: {cause}"));
    let image = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let _lock_on_replaced = match image.symlink_metadata() {
        Err(_) => None,
        Ok(_) if !replace => return Err(refuse(&"it exists, and only --force replaces it")),
        Ok(old) if !old.is_file() => return Err(refuse(&"it is not a plain file")),
        Ok(_) => {
            let old = File::open(&image).map_err(|cause| refuse(&cause))?;
            old.try_lock().map_err(|_| refuse(&"it is in use"))?;
            Some(old)
        }
    };
    replace_image(path, |new| {
        let plan =
            Plan::new(&RunSettings { device, ..RunSettings::default() }, Some(new), registry)?;
        let mut session = Session::open(&plan, Taps::default(), monitor)?;
        if !plan.config.device.is_raw() {
            let mut filesystem = open_filesystem(session)?;
            filesystem.commit(Call::Housekeeping)?;
            session = filesystem.into_volume().session;
        }
        session.finish().1?;
        // The last chance to cancel.
        monitor.tell(Stage::Ageing, Some(1.0))?;
        Ok(plan.config)
    })
}

/// Has `make` write an image beside `path`, and moves it there only once it is whole.
pub fn replace_image<T>(path: &Path, make: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let (image, name) = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), path.display());
    let folder = image.parent().filter(|folder| !folder.as_os_str().is_empty());
    let aside = tempfile::tempdir_in(folder.unwrap_or(Path::new(".")))
        .map_err(|cause| Error::bad_input(format!("cannot make {name}: {}", cause.kind())))?;
    let new = aside.path().join("image");
    let made = make(&new)?;
    std::fs::rename(&new, &image).map_err(Error::io(format!("write {name}")))?;
    Ok(made)
}
