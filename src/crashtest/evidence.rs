//! Keeping the images of failed cuts, for the user to look into.

use std::io;
use std::path::{Path, PathBuf};

use super::history::History;
use super::points::Point;
use crate::error::{Error, Result};

/// A folder `crash-N`, which is made when there is first something to keep in it.
pub struct Evidence<'a> {
    parent: &'a Path,
    folder: Option<PathBuf>,
}

impl<'a> Evidence<'a> {
    pub fn within(parent: &'a Path) -> Self {
        Evidence { parent, folder: None }
    }

    /// Saves the image and the output of cut number `cut`, and returns the image's path.
    pub fn keep_cut(&mut self, history: &mut History, cut: u64, point: Point) -> Result<PathBuf> {
        let image = self.folder()?.join(format!("cut-{cut}.img"));
        history.save_image(point, &image)?;
        history.save_output(point.operation, &image.with_extension("out"))?;
        Ok(image)
    }

    fn folder(&mut self) -> Result<&Path> {
        let folder = match self.folder.take() {
            Some(folder) => folder,
            None => new_folder(self.parent)
                .map_err(Error::io(format!("make a folder in {}", self.parent.display())))?,
        };
        Ok(self.folder.insert(folder))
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
