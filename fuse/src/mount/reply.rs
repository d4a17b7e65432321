//! The filesystem's answers in the kernel's terms.

use std::time::Duration;

use fuser::{
    Errno, FileAttr, FileType, FopenFlags, Generation, INodeNo, ReplyAttr, ReplyCreate, ReplyEmpty,
    ReplyEntry, ReplyWrite,
};

use super::handle::Handle;
use crate::page::PAGE;
use crate::{Kind, Stat};

/// How long the kernel may keep names and attributes. Every change goes through the kernel, so its
/// copies are never stale. Lookups make no request of the volume, so caching them changes no count.
const TTL: Duration = Duration::from_secs(24 * 60 * 60);
/// Inode numbers are not used twice.
const GENERATION: Generation = Generation(0);

pub fn empty(reply: ReplyEmpty, result: Result<(), Errno>) {
    match result {
        Ok(()) => reply.ok(),
        Err(errno) => reply.error(errno),
    }
}

pub fn entry(reply: ReplyEntry, result: Result<Stat, Errno>) {
    match result {
        Ok(stat) => reply.entry(&TTL, &file_attr(&stat), GENERATION),
        Err(errno) => reply.error(errno),
    }
}

pub fn attr(reply: ReplyAttr, result: Result<Stat, Errno>) {
    match result {
        Ok(stat) => reply.attr(&TTL, &file_attr(&stat)),
        Err(errno) => reply.error(errno),
    }
}

pub fn created(reply: ReplyCreate, result: Result<(Stat, (Handle, FopenFlags)), Errno>) {
    match result {
        Ok((stat, (handle, flags))) => {
            reply.created(&TTL, &file_attr(&stat), GENERATION, handle.0, flags)
        }
        Err(errno) => reply.error(errno),
    }
}

pub fn written(reply: ReplyWrite, result: Result<usize, Errno>) {
    match result {
        Ok(len) => reply.written(len as u32),
        Err(errno) => reply.error(errno),
    }
}

pub fn file_type(kind: Kind) -> FileType {
    match kind {
        Kind::Fifo => FileType::NamedPipe,
        Kind::CharDevice => FileType::CharDevice,
        Kind::Directory => FileType::Directory,
        Kind::BlockDevice => FileType::BlockDevice,
        Kind::File => FileType::RegularFile,
        Kind::Symlink => FileType::Symlink,
        Kind::Socket => FileType::Socket,
    }
}

fn file_attr(stat: &Stat) -> FileAttr {
    FileAttr {
        ino: INodeNo(stat.ino.0),
        size: stat.size,
        blocks: stat.allocated / 512,
        atime: stat.accessed,
        mtime: stat.modified,
        ctime: stat.changed,
        crtime: stat.changed,
        kind: file_type(stat.kind),
        perm: stat.permissions as u16,
        nlink: stat.links,
        uid: stat.uid,
        gid: stat.gid,
        rdev: stat.device,
        blksize: PAGE as u32,
        flags: 0,
    }
}
