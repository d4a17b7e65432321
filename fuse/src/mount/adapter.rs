//! Turns each FUSE request into a call of the [`Filesystem`].
//!
//! The kernel checks permissions and keeps file locks. Any other request gets ENOSYS. The kernel
//! then stops sending it, and either emulates the call or fails it.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use fuser::{
    BsdFileFlags, CopyFileRangeFlags, Errno, FileHandle, INodeNo, InitFlags, KernelConfig,
    LockOwner, OpenFlags, Owner, RenameFlags, ReplyAttr, ReplyCreate, ReplyData, ReplyDirectory,
    ReplyEmpty, ReplyEntry, ReplyLseek, ReplyOpen, ReplyStatfs, ReplyWrite, Request, TimeOrNow,
    WriteFlags,
};

use super::data::Fallocate;
use super::handle::Handle;
use super::served::Served;
use super::{data, reply};
use crate::error::{Error, Result};
use crate::page::PAGE;
use crate::tree::MAX_NAME;
use crate::{Changes, Filesystem, Ino, Kind, Node, Rename, Stat, SyncKind, Volume};

/// The positions in a listing that `.` and `..` take.
const DOTS: u64 = 2;

pub struct Adapter<V: Volume>(pub Arc<Served<V>>);

impl<V: Volume> Adapter<V> {
    /// Answers with an inode, which the kernel will remember until it says otherwise.
    fn entry(
        &self,
        request: &Request,
        reply: ReplyEntry,
        work: impl FnOnce(&mut Filesystem<V>) -> Result<Stat>,
    ) {
        reply::entry(
            reply,
            self.0.call_for(request, |fs, _| work(fs).inspect(|stat| fs.remember(stat.ino))),
        );
    }

    /// Answers with a new file that is open.
    fn created(
        &self,
        request: &Request,
        flags: i32,
        reply: ReplyCreate,
        work: impl FnOnce(&mut Filesystem<V>) -> Result<Stat>,
    ) {
        let result = self.0.call_for(request, |fs, state| {
            let stat = work(fs)?;
            fs.remember(stat.ino);
            Ok((stat, data::open(fs, state, stat.ino, flags, request.pid())?))
        });
        reply::created(reply, result);
    }

    fn empty(
        &self,
        request: &Request,
        reply: ReplyEmpty,
        work: impl FnOnce(&mut Filesystem<V>) -> Result<()>,
    ) {
        reply::empty(reply, self.0.call_for(request, |fs, _| work(fs)));
    }
}

fn node(kind: Kind, permissions: u32, Owner { uid, gid }: Owner) -> Node {
    Node { kind, permissions, uid, gid, device: 0, target: Default::default() }
}

fn time(time: TimeOrNow) -> SystemTime {
    match time {
        TimeOrNow::SpecificTime(time) => time,
        TimeOrNow::Now => SystemTime::now(),
    }
}

impl<V: Volume + Send + 'static> fuser::Filesystem for Adapter<V> {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        // Read-ahead would be counted as the program's reads. Each setting fails only if the
        // kernel's own limit is already lower.
        let _ = config.set_max_readahead(1);
        let _ = config.set_max_write(data::MAX_TRANSFER);
        let maps_uncached = config.add_capabilities(InitFlags::FUSE_DIRECT_IO_ALLOW_MMAP).is_ok();
        let noted = self.0.call(|_, state| {
            state.maps_uncached = maps_uncached;
            Ok(())
        });
        noted.map_err(|errno| io::Error::from_raw_os_error(errno.code()))
    }

    fn lookup(&self, request: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        self.entry(request, reply, |fs| fs.lookup(Ino(parent.0), name));
    }

    fn forget(&self, _: &Request, ino: INodeNo, lookups: u64) {
        // The kernel takes no answer to this.
        let _ = self.0.call(|fs, _| fs.forget(Ino(ino.0), lookups));
    }

    fn getattr(&self, _: &Request, ino: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        reply::attr(reply, self.0.call(|fs, _| fs.stat_remembered(Ino(ino.0))));
    }

    fn setattr(
        &self,
        request: &Request,
        ino: INodeNo,
        permissions: Option<u32>,
        uid: Option<u32>,
        gid: Option<u32>,
        size: Option<u64>,
        atime: Option<TimeOrNow>,
        mtime: Option<TimeOrNow>,
        _ctime: Option<SystemTime>,
        _: Option<FileHandle>,
        _crtime: Option<SystemTime>,
        _chgtime: Option<SystemTime>,
        _bkuptime: Option<SystemTime>,
        _: Option<BsdFileFlags>,
        _kill_suid_gid: bool,
        reply: ReplyAttr,
    ) {
        let ino = Ino(ino.0);
        // `truncate` sets the time to now itself, and commits it together with the size.
        let mtime = mtime.filter(|mtime| size.is_none() || *mtime != TimeOrNow::Now);
        let (accessed, modified) = (atime.map(time), mtime.map(time));
        let changes = Changes { permissions, uid, gid, accessed, modified };
        let result = self.0.call_for(request, |fs, _| {
            if let Some(size) = size {
                fs.truncate(ino, size)?;
                if changes == Changes::default() {
                    return fs.stat(ino);
                }
            }
            fs.set_attributes(ino, changes)
        });
        reply::attr(reply, result);
    }

    fn readlink(&self, _: &Request, ino: INodeNo, reply: ReplyData) {
        match self.0.call(|fs, _| fs.read_link(Ino(ino.0)).map(OsStr::to_owned)) {
            Ok(target) => reply.data(target.as_bytes()),
            Err(errno) => reply.error(errno),
        }
    }

    fn mknod(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        _umask: u32,
        device: u32,
        owner: Owner,
        reply: ReplyEntry,
    ) {
        self.entry(request, reply, |fs| {
            let kind = Kind::of_mode(mode).ok_or(Error::Invalid("unknown kind of file"))?;
            fs.create(Ino(parent.0), name, Node { device, ..node(kind, mode, owner) })
        });
    }

    fn mkdir(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        _umask: u32,
        owner: Owner,
        reply: ReplyEntry,
    ) {
        self.entry(request, reply, |fs| {
            fs.create(Ino(parent.0), name, node(Kind::Directory, mode, owner))
        });
    }

    fn symlink(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        target: &Path,
        owner: Owner,
        reply: ReplyEntry,
    ) {
        let node = Node { target: target.into(), ..node(Kind::Symlink, 0o777, owner) };
        self.entry(request, reply, |fs| fs.create(Ino(parent.0), name, node));
    }

    fn create(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        mode: u32,
        _umask: u32,
        flags: i32,
        _kill_suid_gid: bool,
        owner: Owner,
        reply: ReplyCreate,
    ) {
        self.created(request, flags, reply, |fs| {
            fs.create(Ino(parent.0), name, node(Kind::File, mode, owner))
        });
    }

    fn tmpfile(
        &self,
        request: &Request,
        parent: INodeNo,
        mode: u32,
        _umask: u32,
        flags: i32,
        _kill_suid_gid: bool,
        owner: Owner,
        reply: ReplyCreate,
    ) {
        self.created(request, flags, reply, |fs| {
            fs.create_unnamed(Ino(parent.0), node(Kind::File, mode, owner))
        });
    }

    fn link(
        &self,
        request: &Request,
        ino: INodeNo,
        parent: INodeNo,
        name: &OsStr,
        reply: ReplyEntry,
    ) {
        self.entry(request, reply, |fs| fs.link(Ino(ino.0), Ino(parent.0), name));
    }

    fn unlink(&self, request: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.empty(request, reply, |fs| fs.unlink(Ino(parent.0), name));
    }

    fn rmdir(&self, request: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        self.empty(request, reply, |fs| fs.remove_directory(Ino(parent.0), name));
    }

    fn rename(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        new_parent: INodeNo,
        new_name: &OsStr,
        flags: RenameFlags,
        _: Option<Owner>,
        reply: ReplyEmpty,
    ) {
        let how = match flags.bits() {
            0 => Rename::Replace,
            libc::RENAME_NOREPLACE => Rename::NoReplace,
            libc::RENAME_EXCHANGE => Rename::Exchange,
            _ => return reply.error(Errno::EINVAL),
        };
        self.empty(request, reply, |fs| {
            fs.rename((Ino(parent.0), name), (Ino(new_parent.0), new_name), how)
        });
    }

    fn open(
        &self,
        request: &Request,
        ino: INodeNo,
        flags: OpenFlags,
        _kill_suid_gid: bool,
        reply: ReplyOpen,
    ) {
        match self.0.call(|fs, state| data::open(fs, state, Ino(ino.0), flags.0, request.pid())) {
            Ok((handle, how)) => reply.opened(handle.0, how),
            Err(errno) => reply.error(errno),
        }
    }

    fn release(
        &self,
        _: &Request,
        ino: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _flush: bool,
        reply: ReplyEmpty,
    ) {
        let closed = self.0.call(|fs, state| {
            state.cache.closed(Ino(ino.0), Handle(handle));
            fs.close_file(Ino(ino.0))
        });
        reply::empty(reply, closed);
    }

    fn read(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        caller: Option<LockOwner>,
        reply: ReplyData,
    ) {
        // A read without a lock owner is the kernel filling its cache, not a program's `read`.
        data::read(&self.0, (Ino(ino.0), offset), size as usize, caller.is_none(), reply);
    }

    fn write(
        &self,
        request: &Request,
        ino: INodeNo,
        _: FileHandle,
        offset: u64,
        bytes: &[u8],
        how: WriteFlags,
        flags: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let at = (Ino(ino.0), offset);
        reply::written(
            reply,
            self.0.call_for(request, |fs, state| data::write(fs, state, at, bytes, how, flags)),
        );
    }

    fn copy_file_range(
        &self,
        request: &Request,
        from: INodeNo,
        _: FileHandle,
        from_offset: u64,
        to: INodeNo,
        destination: FileHandle,
        to_offset: u64,
        len: u64,
        _: CopyFileRangeFlags,
        reply: ReplyWrite,
    ) {
        let (from, to) = ((Ino(from.0), from_offset), (Ino(to.0), to_offset));
        reply::written(
            reply,
            self.0.call_for(request, |fs, _| data::copy(fs, from, to, len, Handle(destination))),
        );
    }

    fn fsync(
        &self,
        request: &Request,
        ino: INodeNo,
        handle: FileHandle,
        data_only: bool,
        reply: ReplyEmpty,
    ) {
        // The mount's own `fsync` has done its job once the kernel has written the mappings back.
        if Handle(handle).is_own() {
            return reply.ok();
        }
        let kind = if data_only { SyncKind::Data } else { SyncKind::All };
        self.empty(request, reply, |fs| fs.fsync(Ino(ino.0), kind));
    }

    fn fsyncdir(&self, request: &Request, ino: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        self.empty(request, reply, |fs| fs.fsync(Ino(ino.0), SyncKind::All));
    }

    fn readdir(
        &self,
        _: &Request,
        ino: INodeNo,
        _: FileHandle,
        at: u64,
        mut reply: ReplyDirectory,
    ) {
        let ino = Ino(ino.0);
        let result = self.0.call(|fs, _| {
            let dots = [(1, ".", ino), (DOTS, "..", fs.parent(ino))]
                .map(|(position, name, ino)| (position, OsStr::new(name), ino, Kind::Directory));
            let entries = fs
                .list(ino, at.saturating_sub(DOTS))?
                .map(|entry| (entry.position + DOTS, entry.name, entry.ino, entry.kind));
            for (position, name, ino, kind) in dots.into_iter().chain(entries) {
                if position > at
                    && reply.add(INodeNo(ino.0), position, reply::file_type(kind), name)
                {
                    break;
                }
            }
            Ok(())
        });
        match result {
            Ok(()) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        match self.0.call(|fs, _| Ok(fs.usage())) {
            Ok(usage) => {
                let (total, free) = (usage.total_bytes / PAGE, usage.free_bytes / PAGE);
                let inodes = usage.inodes + usage.free_inodes;
                let (page, name) = (PAGE as u32, MAX_NAME as u32);
                reply.statfs(total, free, free, inodes, usage.free_inodes, page, name, page);
            }
            Err(errno) => reply.error(errno),
        }
    }

    fn fallocate(
        &self,
        request: &Request,
        ino: INodeNo,
        handle: FileHandle,
        offset: u64,
        len: u64,
        mode: i32,
        reply: ReplyEmpty,
    ) {
        let Some(mode) = Fallocate::of_mode(mode) else { return reply.error(Errno::EOPNOTSUPP) };
        let bytes = offset..offset.saturating_add(len);
        self.empty(request, reply, |fs| {
            data::fallocate(fs, Ino(ino.0), bytes, mode, Handle(handle))
        });
    }

    fn lseek(&self, _: &Request, ino: INodeNo, _: FileHandle, at: i64, to: i32, reply: ReplyLseek) {
        let result = self.0.call(|fs, state| match to {
            libc::SEEK_DATA => data::next_data(fs, state, Ino(ino.0), at as u64),
            libc::SEEK_HOLE => data::next_hole(fs, state, Ino(ino.0), at as u64),
            _ => Err(Error::Invalid("unknown kind of seek")),
        });
        match result {
            Ok(offset) => reply.offset(offset as i64),
            Err(errno) => reply.error(errno),
        }
    }
}
