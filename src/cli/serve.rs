//! `nandbed serve`: the device on a Unix socket, for QEMU or any other NBD client.

use std::path::{Path, PathBuf};

use super::flags::LiveFlags;
use super::live_view::LiveView;
use super::{Status, output};
use crate::error::Error;
use crate::live::Signals;
use crate::nbd::{Export, LiveExport, Server};
use crate::policy::Registry;
use crate::raw::SOCKET_VARIABLE;
use crate::text::printable;
use crate::{units, vm};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The Unix socket to make, which only you can open
    #[arg(long, value_name = "PATH")]
    socket: PathBuf,
    /// Stop once the clients have all left, instead of at a signal
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    live: LiveFlags,
}

pub fn run(args: Args, registry: &Registry) -> anyhow::Result<Status> {
    let plan = args.live.plan(registry)?;
    args.live.outputs.check(&[], &[&args.socket])?;
    let signals = Signals::catch()?;
    let server = Server::bind(&args.socket).map_err(Error::bad_input)?;
    let (session, files) = args.live.open(&plan, &signals)?;
    let export = LiveExport::new(session);
    export.begin_run(None)?;
    files.keep()?;

    let place = printable(&args.socket.to_string_lossy());
    let until = if args.once { "its clients have left" } else { "Ctrl-C" };
    if plan.config.device.is_raw() {
        let path = std::path::absolute(&args.socket).ok().filter(|path| Server::accepts(path));
        let path = quote(&path.as_ref().unwrap_or(&args.socket).to_string_lossy());
        output::note(format_args!("Serving a raw chip on {place} until {until}."));
        output::note(format_args!("Give it to firmware:\n  {SOCKET_VARIABLE}={path} PROGRAM"));
    } else {
        output::note(format_args!(
            "Serving {} on {place} until {until}.",
            units::size(export.size())
        ));
        output::note(directions(&args.socket));
    }

    let mut view = LiveView::new(&place);
    export.serve(server, args.once, || {
        if let Some(view) = &mut view {
            view.update(|| export.with_session(|session| session.snapshot()));
        }
        signals.pending().is_some() || export.with_session(|session| session.is_halted())
    });
    drop(view);
    Ok(args.live.deliver(export.finish()))
}

/// Commands that reach the socket from any folder, ready to paste.
fn directions(socket: &Path) -> String {
    let absolute = std::path::absolute(socket).ok().filter(|path| Server::accepts(path));
    let socket = absolute.as_deref().unwrap_or(socket);
    // In QEMU's options a comma is written twice.
    let address =
        format!("server.type=unix,server.path={}", socket.to_string_lossy().replace(',', ",,"));
    let options =
        vm::disk_options(&address).map(|(name, value)| format!("{name} {}", quote(&value)));
    let url = quote(&format!("nbd+unix:///?socket={}", percent_encode(socket)));
    let guest = format!("qemu-system-x86_64 {} ...", options.join(" \\\n    "));
    format!("Give it to a guest:\n  {guest}\nOr try it:\n  qemu-io -f raw -c 'read 0 1M' {url}")
}

fn quote(word: &str) -> String {
    format!("'{}'", printable(word).replace('\'', r"'\''"))
}

fn percent_encode(path: &Path) -> String {
    let encode = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/._-".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    path.as_os_str().as_encoded_bytes().iter().map(encode).collect()
}
