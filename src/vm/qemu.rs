//! The QEMU process: its command line, its channels and its lifetime.
//!
//! Every channel to it is an inherited descriptor. So no other process can connect to one, and no
//! file is left behind however the run ends.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use rustix::fs::MemfdFlags;
use rustix::process::Signal;

use super::clock::GuestClock;
use super::settings::Accelerator;

const KERNEL_ARGUMENTS: [&str; 7] = [
    "console=ttyS0",
    // Errors and panics only: each character of the console is slow to emulate.
    "loglevel=4",
    // An oops is a panic, and a panic reboots at once, which ends QEMU.
    "panic=-1 oops=panic",
    // The kernel's check of the timer fails on a busy host.
    "no_timer_check",
    // Unlike tmpfs, ramfs is never swapped, so the guest's own tools stay off the device.
    "rootfstype=ramfs",
    // Each swapped page must reach the device as it is: not compressed, and not in a huge page.
    "zswap.enabled=0 transparent_hugepage=never",
    // These only cost time in a guest that has one user and no keyboard.
    "mitigations=off cryptomgr.notests i8042.nokbd i8042.noaux",
];

/// Every wake-up of an idle guest costs real time. These stop the most frequent, none of which has
/// to do with storage: checks of the clock and for lock-ups, and memory statistics and compaction.
const FEWER_WAKE_UPS: &str = "tsc=reliable nowatchdog psi=0 sysctl.vm.compaction_proactiveness=0";

/// What to boot, and on what.
pub struct Machine<'a> {
    pub qemu: &'a Path,
    pub kernel: PathBuf,
    pub initramfs: &'a [u8],
    pub memory: u64,
    /// `Auto` is a trial of KVM.
    pub accelerator: Accelerator,
    pub fast_forward: bool,
    /// A file to which QEMU itself appends the standard output, before the guest's write returns.
    pub transcript: Option<&'a File>,
}

/// The host's end of each channel to the guest.
pub struct Channels {
    /// QEMU's NBD client.
    pub nbd: UnixStream,
    /// The serial console, and whatever QEMU itself prints.
    pub console: UnixStream,
    pub control: UnixStream,
    pub ports: Ports,
}

/// The channels that carry the data of the guest's work.
pub struct Ports {
    pub stdin: UnixStream,
    /// `None` if it goes to a transcript.
    pub stdout: Option<UnixStream>,
    pub stderr: UnixStream,
    /// The files of `--copy-out`.
    pub archive: UnixStream,
    /// Only if the guest is fast-forwarded.
    pub clock: Option<GuestClock>,
}

/// A running QEMU. It is killed on drop, and by the kernel if the thread that started it ends.
pub struct Qemu(Child);

impl Qemu {
    pub fn start(machine: &Machine) -> io::Result<(Qemu, Channels)> {
        let mut line = CommandLine { command: Command::new(machine.qemu), inherited: Vec::new() };
        line.machine(machine);
        line.initramfs(machine.initramfs)?;
        line.share_root();
        // Without an ioeventfd, the guest's processor stands still while its output is written.
        let waits = if machine.transcript.is_some() { ",ioeventfd=off" } else { "" };
        line.option("-device", format!("virtio-serial-pci,max_ports=6{waits}"));
        let channels = Channels {
            nbd: line.disk()?,
            console: line.console()?,
            control: line.port("control")?,
            ports: Ports {
                stdin: line.port("stdin")?,
                stdout: match machine.transcript {
                    Some(file) => line.port_to_file("stdout", file).map(|()| None)?,
                    None => Some(line.port("stdout")?),
                },
                stderr: line.port("stderr")?,
                archive: line.port("archive")?,
                clock: machine.fast_forward.then(|| line.clock()).transpose()?,
            },
        };
        Ok((Qemu(line.spawn()?), channels))
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The options that attach an NBD disk so that its requests arrive as the guest made them.
/// `address` is the server's, in the form of `-blockdev`.
pub fn disk_options(address: &str) -> [(&'static str, String); 2] {
    const DEVICE: &str = "virtio-blk-pci,drive=nand,logical_block_size=4096,\
        physical_block_size=4096,request-merging=off,werror=report,rerror=report";
    [
        ("-blockdev", format!("driver=nbd,node-name=nand,{address},discard=unmap")),
        ("-device", DEVICE.into()),
    ]
}

struct CommandLine {
    command: Command,
    inherited: Vec<OwnedFd>,
}

impl CommandLine {
    fn option(&mut self, name: &str, value: impl Into<OsString>) {
        self.command.arg(name).arg(value.into());
    }

    fn inherit(&mut self, file: impl Into<OwnedFd>) -> RawFd {
        let file = file.into();
        let number = file.as_raw_fd();
        self.inherited.push(file);
        number
    }

    fn machine(&mut self, machine: &Machine) {
        let (accelerator, cpu) = match machine.accelerator {
            // Five-level paging and the string instructions are slow to emulate.
            Accelerator::Tcg => ("tcg", "max,la57=off,erms=off"),
            Accelerator::Kvm | Accelerator::Auto => ("kvm", "host"),
        };
        self.command.args(["-nodefaults", "-no-user-config", "-no-reboot"]);
        self.command.args(["-display", "none", "-nic", "none", "-machine", "pc"]);
        self.command.args(["-accel", accelerator, "-cpu", cpu]);
        let mut kernel_arguments = KERNEL_ARGUMENTS.to_vec();
        if machine.fast_forward {
            kernel_arguments.push(FEWER_WAKE_UPS);
            // An instruction takes 2 ns, and an idle guest's clock jumps to its next timer.
            self.command.args(["-icount", "shift=1,sleep=off", "-rtc", "clock=vm"]);
        }
        self.option("-m", format!("{}K", machine.memory >> 10));
        self.option("-kernel", &machine.kernel);
        self.option("-append", kernel_arguments.join(" "));
    }

    fn initramfs(&mut self, archive: &[u8]) -> io::Result<()> {
        let mut file = File::from(rustix::fs::memfd_create("initramfs", MemfdFlags::CLOEXEC)?);
        file.write_all(archive)?;
        let number = self.inherit(file);
        self.option("-initrd", format!("/proc/self/fd/{number}"));
        Ok(())
    }

    fn share_root(&mut self) {
        self.option(
            "-fsdev",
            "local,id=host,path=/,readonly=on,security_model=none,multidevs=remap",
        );
        self.option("-device", "virtio-9p-pci,fsdev=host,mount_tag=host");
    }

    fn disk(&mut self) -> io::Result<UnixStream> {
        let (ours, theirs) = UnixStream::pair()?;
        let number = self.inherit(theirs);
        for (name, value) in disk_options(&format!("server.type=fd,server.str={number}")) {
            self.option(name, value);
        }
        Ok(ours)
    }

    fn console(&mut self) -> io::Result<UnixStream> {
        let (ours, theirs) = UnixStream::pair()?;
        self.command.stderr(OwnedFd::from(theirs.try_clone()?));
        self.character_device("console", theirs);
        self.option("-serial", "chardev:console");
        Ok(ours)
    }

    fn clock(&mut self) -> io::Result<GuestClock> {
        let (ours, theirs) = UnixStream::pair()?;
        self.character_device("clock", theirs);
        self.option("-object", "qtest,id=clock,chardev=clock,log=none");
        GuestClock::new(ours)
    }

    fn port(&mut self, name: &str) -> io::Result<UnixStream> {
        let (ours, theirs) = UnixStream::pair()?;
        self.character_device(name, theirs);
        self.plug_port(name);
        Ok(ours)
    }

    /// A socket would not do for a transcript: when one is full, QEMU keeps the bytes to itself.
    fn port_to_file(&mut self, name: &str, file: &File) -> io::Result<()> {
        let number = self.inherit(file.try_clone()?);
        self.option("-chardev", format!("file,id={name},path=/proc/self/fd/{number},append=on"));
        self.plug_port(name);
        Ok(())
    }

    fn plug_port(&mut self, name: &str) {
        self.option("-device", format!("virtserialport,chardev={name},name={name}"));
    }

    fn character_device(&mut self, name: &str, socket: UnixStream) {
        let number = self.inherit(socket);
        self.option("-chardev", format!("socket,id={name},fd={number}"));
    }

    fn spawn(self) -> io::Result<Child> {
        let CommandLine { mut command, inherited } = self;
        tracing::debug!(?command, "starting QEMU");
        // In a group of its own, it does not get the terminal's Ctrl-C: that is for the program.
        command.stdin(Stdio::null()).stdout(Stdio::null()).process_group(0);
        let parent = rustix::process::getpid();
        let prepare = move || {
            for file in &inherited {
                rustix::io::fcntl_setfd(file, rustix::io::FdFlags::empty())?;
            }
            rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
            // The parent may have died before that took effect.
            let orphaned = rustix::process::getppid() != Some(parent);
            if orphaned { Err(io::ErrorKind::Interrupted.into()) } else { Ok(()) }
        };
        // SAFETY: between fork and exec, `prepare` makes system calls only, and allocates nothing.
        unsafe { command.pre_exec(prepare) }.spawn()
    }
}
