//! Building the seccomp filter, and putting it on a thread.

use std::io;
use std::mem::offset_of;
use std::os::fd::{FromRawFd, OwnedFd};

use libc::{
    BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, seccomp_data, sock_filter, sock_fprog,
};

use super::calls::{CAUGHT, Caught, WILL_NEED};
use super::listener::Listener;

/// Filters the calling thread and every process that it starts from now on, but no other thread.
pub fn install() -> io::Result<Listener> {
    if CAUGHT.is_empty() {
        return Err(io::Error::other("nandbed has no filter for this processor"));
    }
    if !Listener::is_supported() {
        return Err(io::Error::other("it needs Linux 5.9"));
    }
    let mut program: Vec<_> = CAUGHT.iter().flat_map(instructions).collect();
    program.push(statement(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW));
    // With this, from Linux 5.19, a signal cannot interrupt and so repeat a sync that has begun.
    let mut flags = libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
    loop {
        let error = match load(&mut program, flags | libc::SECCOMP_FILTER_FLAG_NEW_LISTENER) {
            Ok(listener) => return Ok(Listener::new(listener)),
            Err(error) => error,
        };
        match error.raw_os_error() {
            Some(libc::EINVAL) if flags != 0 => flags = 0,
            // Without CAP_SYS_ADMIN, a thread must first give up set-user-ID programs.
            Some(libc::EACCES) if !rustix::thread::no_new_privs()? => {
                rustix::thread::set_no_new_privs(true)?;
            }
            Some(libc::EBUSY) => return Err(io::Error::other("nandbed itself runs under one")),
            _ => return Err(error),
        }
    }
}

/// Instructions that report `call` to the listener, and that any other call passes through.
fn instructions(call: &Caught) -> Vec<sock_filter> {
    let mut fields = vec![
        (offset_of!(seccomp_data, arch) as u32, call.arch),
        (offset_of!(seccomp_data, nr) as u32, call.number as u32),
    ];
    // An argument takes 8 bytes, with the low half first on every supported processor.
    let first_argument = offset_of!(seccomp_data, args) as u32;
    fields.extend(call.advice.map(|index| (first_argument + 8 * index, WILL_NEED)));

    let len = 2 * fields.len() + 1;
    let mut instructions = Vec::new();
    for (offset, wanted) in fields {
        instructions.push(statement(BPF_LD | BPF_W | BPF_ABS, offset));
        let skip_rest = (len - instructions.len() - 1) as u8;
        instructions
            .push(sock_filter { jf: skip_rest, ..statement(BPF_JMP | BPF_JEQ | BPF_K, wanted) });
    }
    instructions.push(statement(BPF_RET | BPF_K, libc::SECCOMP_RET_USER_NOTIF));
    instructions
}

fn statement(code: u32, operand: u32) -> sock_filter {
    sock_filter { code: code as u16, jt: 0, jf: 0, k: operand }
}

fn load(program: &mut [sock_filter], flags: libc::c_ulong) -> io::Result<OwnedFd> {
    let program = sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    // SAFETY: `program` points at as many instructions as it says, and the kernel only reads them.
    let listener = unsafe {
        libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &raw const program)
    };
    if listener < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the kernel has just made this descriptor, and nothing else owns it.
    Ok(unsafe { OwnedFd::from_raw_fd(listener as i32) })
}
