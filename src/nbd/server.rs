//! The listening socket, and a thread for each client.

use std::fs;
use std::io;
use std::net::Shutdown;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread::{self, ScopedJoinHandle};
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use super::attendance::Attendance;
use super::connection::Connection;
use super::export::Export;
use crate::live::lock;

/// Each client may hold a payload in memory, so their number is bounded.
const MAX_CLIENTS: usize = 128;
/// A socket's address holds 108 bytes, the last of which is a zero.
const MAX_PATH_BYTES: usize = 107;
/// How often an idle server asks whether to stop.
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };

/// Why there can be no socket at a path.
#[derive(Debug, thiserror::Error)]
pub enum BindError {
    #[error("a socket's path must be 1 to {MAX_PATH_BYTES} bytes long, and {0} is not")]
    Length(PathBuf),
    #[error("{0} exists and is not a socket")]
    NotASocket(PathBuf),
    #[error("another server is listening on {0}")]
    InUse(PathBuf),
    #[error("cannot listen on {0}: {1}")]
    Io(PathBuf, io::Error),
}

/// A Unix socket that only its owner can open. It is removed on drop.
pub struct Server {
    listener: UnixListener,
    path: PathBuf,
    inode: Option<u64>,
}

impl Server {
    /// Listens at `path`, replacing nothing but the socket of a dead server.
    pub fn bind(path: &Path) -> Result<Server, BindError> {
        if !Server::accepts(path) {
            return Err(BindError::Length(path.into()));
        }
        let failed = |error| BindError::Io(path.into(), error);
        if let Ok(existing) = fs::symlink_metadata(path) {
            if !existing.file_type().is_socket() {
                return Err(BindError::NotASocket(path.into()));
            }
            match UnixStream::connect(path) {
                Ok(_) => return Err(BindError::InUse(path.into())),
                Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                    fs::remove_file(path).map_err(failed)?;
                }
                Err(error) => return Err(failed(error)),
            }
        }
        let listener = listen_privately(path).map_err(failed)?;
        Ok(Server { listener, path: path.into(), inode: inode(path) })
    }

    /// Whether `path` is of a length that a socket can have.
    pub fn accepts(path: &Path) -> bool {
        (1..=MAX_PATH_BYTES).contains(&path.as_os_str().len())
    }

    /// Serves `export` until `stop` says so. It is asked many times a second, and is told who has
    /// the export open. Requests that have arrived by then may be dropped, but none is served in part.
    pub fn run(
        &self,
        export: &impl Export,
        mut stop: impl FnMut(Attendance) -> bool,
    ) -> io::Result<()> {
        let attendance = &Mutex::new(Attendance::default());
        let attendance_now = || *lock(attendance);
        thread::scope(|scope| {
            let mut clients: Vec<Client> = Vec::new();
            while !stop(attendance_now()) {
                let arrival = self.accept()?;
                clients.retain(|client| !client.thread.is_finished());
                let Some(stream) = arrival.map(Arc::new) else { continue };
                if clients.len() == MAX_CLIENTS {
                    tracing::warn!("refused a client: {MAX_CLIENTS} are connected");
                    continue;
                }
                let served = Arc::clone(&stream);
                let thread = scope.spawn(move || {
                    let Some(connection) = Connection::open(&served, export) else { return };
                    lock(attendance).arrive();
                    let usage = connection.answer_requests();
                    lock(attendance).leave(usage, Instant::now());
                });
                clients.push(Client { stream, thread });
            }
            Ok(())
        })
    }

    /// Waits one tick for a client.
    fn accept(&self) -> io::Result<Option<UnixStream>> {
        let mut listener = [PollFd::new(&self.listener, PollFlags::IN)];
        match rustix::event::poll(&mut listener, Some(&TICK)) {
            Ok(0) | Err(Errno::INTR) => Ok(None),
            Ok(_) => self.listener.accept().map(|(stream, _)| Some(stream)),
            Err(error) => Err(error.into()),
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // The path may have been given to something else meanwhile.
        if inode(&self.path) == self.inode {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// A connection being served. Dropping it hangs up, which ends its thread.
struct Client<'scope> {
    stream: Arc<UnixStream>,
    thread: ScopedJoinHandle<'scope, ()>,
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        let _ = self.stream.shutdown(Shutdown::Both);
    }
}

fn listen_privately(path: &Path) -> io::Result<UnixListener> {
    let (family, kind) = (AddressFamily::UNIX, SocketType::STREAM);
    let socket = rustix::net::socket_with(family, kind, SocketFlags::CLOEXEC, None)?;
    // Linux makes the file with the socket's mode, so it is not open to others even for a moment.
    rustix::fs::fchmod(&socket, rustix::fs::Mode::RUSR | rustix::fs::Mode::WUSR)?;
    rustix::net::bind(&socket, &SocketAddrUnix::new(path)?)?;
    rustix::net::listen(&socket, MAX_CLIENTS as i32)?;
    Ok(socket.into())
}

fn inode(path: &Path) -> Option<u64> {
    fs::symlink_metadata(path).ok().map(|file| file.ino())
}
