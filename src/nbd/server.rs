//! The listening socket, and a thread for each client.

use std::fs;
use std::io;
use std::net::Shutdown;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, ScopedJoinHandle};

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use super::Disk;

/// Each client may hold a payload in memory, so their number is bounded.
const MAX_CLIENTS: usize = 128;
/// What fits in a socket's address, beside the closing zero.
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

    /// Serves `disk` until `stop` says so or, with `once`, until a client that opened it leaves.
    /// Requests that have arrived by then may or may not be served; none is served in part.
    pub fn run(
        &self,
        disk: &impl Disk,
        once: bool,
        mut stop: impl FnMut() -> bool,
    ) -> io::Result<()> {
        let client_left = AtomicBool::new(false);
        thread::scope(|scope| {
            let mut clients: Vec<Client> = Vec::new();
            while !(stop() || once && client_left.load(Relaxed)) {
                let arrival = self.accept()?;
                clients.retain(|client| !client.thread.is_finished());
                let Some(stream) = arrival.map(Arc::new) else { continue };
                if clients.len() == MAX_CLIENTS {
                    tracing::warn!("refused a client: {MAX_CLIENTS} are connected");
                    continue;
                }
                let (served, client_left) = (Arc::clone(&stream), &client_left);
                let thread = scope.spawn(move || {
                    client_left.fetch_or(super::serve(&served, disk), Relaxed);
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
