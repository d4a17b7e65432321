//! What can go wrong, and the one place that maps it to errno.

use std::io;
use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No entry has that name.
    #[error("no such file or directory")]
    NotFound,
    /// No inode has that number any longer.
    #[error("the file no longer exists")]
    Stale,
    /// The name is taken.
    #[error("the name is already taken")]
    Exists,
    /// A directory was needed.
    #[error("not a directory")]
    NotADirectory,
    /// Anything but a directory was needed.
    #[error("is a directory")]
    IsADirectory,
    /// The directory still has entries.
    #[error("the directory is not empty")]
    NotEmpty,
    /// A name has over 255 bytes, or a link's target over 4095.
    #[error("the name is too long")]
    NameTooLong,
    /// The file has as many names as it may.
    #[error("too many links")]
    TooManyLinks,
    /// A directory cannot have a second name.
    #[error("a directory cannot be hard-linked")]
    LinkToDirectory,
    /// The file would pass the largest size.
    #[error("the file would be too large")]
    FileTooLarge,
    /// A search for data or a hole started at or ran into the end of the file.
    #[error("past the end of the file")]
    PastTheEnd,
    /// The arguments make no sense.
    #[error("{0}")]
    Invalid(&'static str),
    /// The filesystem is full.
    #[error("no space left on the device")]
    NoSpace,
    /// The volume takes no writes, or a commit has failed.
    #[error("the filesystem is read-only")]
    ReadOnly,
    /// The volume, or a file of the host, failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The volume was not formatted by this crate.
    #[error("the device holds no nandbed filesystem")]
    NoFilesystem,
    /// What is stored contradicts itself.
    #[error("the filesystem is damaged: {0}")]
    Damaged(String),
    /// A later release formatted the volume.
    #[error("the filesystem has format version {0}, which needs a newer nandbed")]
    NewerVersion(u32),
    /// The volume cannot hold the filesystem.
    #[error("the device has {size} bytes, and the filesystem needs {needed}")]
    VolumeTooSmall {
        /// The volume's size in bytes.
        size: u64,
        /// The least that would do.
        needed: u64,
    },
    /// Another error, and where it happened.
    #[error("cannot {action} {path:?}: {cause}")]
    At {
        /// What was being done, as a verb.
        action: &'static str,
        /// What it was being done to.
        path: PathBuf,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// The directory is not the top of a nandbed mount.
    #[error("it is not a nandbed mount")]
    NotMounted,
    /// The mount is in use.
    #[error("a program has a file open there, or its working directory")]
    Busy,
}

impl Error {
    /// The error number that a program sees.
    pub fn errno(&self) -> i32 {
        match self {
            Self::NotFound => libc::ENOENT,
            Self::Stale => libc::ESTALE,
            Self::Exists => libc::EEXIST,
            Self::NotADirectory => libc::ENOTDIR,
            Self::IsADirectory => libc::EISDIR,
            Self::NotEmpty => libc::ENOTEMPTY,
            Self::NameTooLong => libc::ENAMETOOLONG,
            Self::TooManyLinks => libc::EMLINK,
            Self::LinkToDirectory => libc::EPERM,
            Self::FileTooLarge => libc::EFBIG,
            Self::PastTheEnd => libc::ENXIO,
            Self::Invalid(_) | Self::NotMounted => libc::EINVAL,
            Self::NoSpace | Self::VolumeTooSmall { .. } => libc::ENOSPC,
            Self::ReadOnly => libc::EROFS,
            Self::Io(error) if error.kind() == io::ErrorKind::ReadOnlyFilesystem => libc::EROFS,
            Self::Io(error) if error.kind() == io::ErrorKind::StorageFull => libc::ENOSPC,
            Self::Io(_) | Self::NoFilesystem | Self::Damaged(_) | Self::NewerVersion(_) => {
                libc::EIO
            }
            Self::At { cause, .. } => cause.errno(),
            Self::Busy => libc::EBUSY,
        }
    }

    /// Whether the volume's contents or size are at fault, and no operation.
    pub fn is_damage(&self) -> bool {
        match self {
            Self::NoFilesystem
            | Self::Damaged(_)
            | Self::NewerVersion(_)
            | Self::VolumeTooSmall { .. } => true,
            Self::At { cause, .. } => cause.is_damage(),
            _ => false,
        }
    }

    pub(crate) fn damaged(what: impl Into<String>) -> Self {
        Self::Damaged(what.into())
    }
}

impl From<rustix::io::Errno> for Error {
    fn from(errno: rustix::io::Errno) -> Self {
        Self::Io(errno.into())
    }
}

/// Adds the place to an error.
pub(crate) trait At<T> {
    fn at(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> At<T> for Result<T, E> {
    fn at(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::At { action, path: path.into(), cause: Box::new(cause.into()) })
    }
}
