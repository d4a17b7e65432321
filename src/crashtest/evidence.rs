//! Keeping failed cuts and states, for the user to look into.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::history::History;
use super::points::Point;
use crate::error::{Error, Result};

/// A folder `crash-N`, which is made when there is first something to keep in it.
#[derive(Clone, Debug)]
pub struct Evidence {
    parent: PathBuf,
    folder: OnceLock<PathBuf>,
}

impl Evidence {
    pub fn within(parent: &Path) -> Self {
        Evidence { parent: parent.to_owned(), folder: OnceLock::new() }
    }

    /// Saves the image and the output of cut number `cut`, and returns the image's path.
    pub(super) fn keep_cut(
        &self,
        history: &mut History,
        cut: u64,
        point: Point,
    ) -> Result<PathBuf> {
        let image = self.folder()?.join(format!("cut-{cut}.img"));
        history.save_image(point, &image)?;
        history.save_output(point.operation, &image.with_extension("out"))?;
        Ok(image)
    }

    pub(super) fn folder(&self) -> Result<&Path> {
        if let Some(folder) = self.folder.get() {
            return Ok(folder);
        }
        let folder = new_folder(&self.parent)
            .map_err(Error::io(format!("make a folder in {}", self.parent.display())))?;
        Ok(self.folder.get_or_init(|| folder))
    }
}

/// Makes `crash-N` in `parent`, with the first N that is free.
fn new_folder(parent: &Path) -> io::Result<PathBuf> {
    std::fs::create_dir_all(parent)?;
    let mut number = 1;
    loop {
        let folder = parent.join(format!("crash-{number}"));
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
            made => return made.map(|()| folder),
        }
    }
}
