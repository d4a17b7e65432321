//! The protocol, spoken byte by byte to a disk in memory. The numbers are spelled out here, so that
//! a wrong constant in `wire` cannot agree with itself.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Mutex;
use std::thread;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::server::BindError;
use super::wire::field;
use super::{Export, Server, serve};

const SIZE: u64 = 64 << 20;
/// Reading here fails, and so does writing.
const BROKEN: u64 = 40 << 20;
const READ: u16 = 0;
const WRITE: u16 = 1;
const DISCONNECT: u16 = 2;
const FLUSH: u16 = 3;
const TRIM: u16 = 4;
const ZEROES: u16 = 6;

struct Memory {
    bytes: Mutex<Vec<u8>>,
    calls: Mutex<Vec<String>>,
}

impl Memory {
    fn new() -> Memory {
        Memory { bytes: Mutex::new(vec![0; SIZE as usize]), calls: Mutex::default() }
    }

    fn note(&self, call: String) -> io::Result<()> {
        self.calls.lock().unwrap().push(call);
        Ok(())
    }

    fn calls(&self) -> Vec<String> {
        self.calls.lock().unwrap().clone()
    }
}

impl Export for Memory {
    fn size(&self) -> u64 {
        SIZE
    }

    fn read(&self, offset: u64, data: &mut [u8]) -> io::Result<()> {
        if offset == BROKEN {
            return Err(io::Error::other("unreadable"));
        }
        data.copy_from_slice(&self.bytes.lock().unwrap()[offset as usize..][..data.len()]);
        self.note(format!("read {offset} {}", data.len()))
    }

    fn write(&self, offset: u64, data: &[u8], durable: bool) -> io::Result<()> {
        if offset == BROKEN {
            return Err(io::ErrorKind::ReadOnlyFilesystem.into());
        }
        self.bytes.lock().unwrap()[offset as usize..][..data.len()].copy_from_slice(data);
        self.note(format!("write {offset} {} {durable}", data.len()))
    }

    fn write_zeroes(&self, offset: u64, len: u64, durable: bool) -> io::Result<()> {
        self.bytes.lock().unwrap()[offset as usize..][..len as usize].fill(0);
        self.note(format!("zeroes {offset} {len} {durable}"))
    }

    fn trim(&self, offset: u64, len: u64, durable: bool) -> io::Result<()> {
        assert!(offset + len <= SIZE);
        self.note(format!("trim {offset} {len} {durable}"))
    }

    fn flush(&self) -> io::Result<()> {
        self.note("flush".into())
    }
}

fn option(number: u32, data: &[u8]) -> Vec<u8> {
    [b"IHAVEOPT", &number.to_be_bytes()[..], &(data.len() as u32).to_be_bytes(), data].concat()
}

fn answer(option: u32, kind: u32, data: &[u8]) -> Vec<u8> {
    let fields = [0x0003_e889, 0x0455_65a9, option, kind, data.len() as u32];
    [&fields.map(u32::to_be_bytes).concat(), data].concat()
}

fn request(command: u16, flags: u16, offset: u64, len: u32, data: &[u8]) -> Vec<u8> {
    let kind = [0x2560, 0x9513, flags, command].map(u16::to_be_bytes).concat();
    [&kind[..], b"a cookie", &offset.to_be_bytes(), &len.to_be_bytes(), data].concat()
}

fn reply(error: u32, data: &[u8]) -> Vec<u8> {
    [&[0x6744_6698, error].map(u32::to_be_bytes).concat()[..], b"a cookie", data].concat()
}

const GREETING: &[u8] = b"NBDMAGICIHAVEOPT\0\x03";
/// The disk's size and features.
const EXPORT: &[u8] = b"\0\0\0\0\x04\0\0\0\x01\x6d";

/// The shortest way to open the disk.
fn opening() -> Vec<u8> {
    [vec![0, 0, 0, 3], option(1, b"")].concat()
}

/// Sends `input`, hangs up, and returns all that the server said after its greeting.
fn converse(disk: &Memory, input: &[u8]) -> Vec<u8> {
    let (client, server) = UnixStream::pair().unwrap();
    let mut output = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| serve(&server, disk));
        scope.spawn(|| (&client).write_all(input).and_then(|()| client.shutdown(Shutdown::Write)));
        (&client).read_to_end(&mut output).unwrap();
    });
    output.strip_prefix(GREETING).unwrap().to_vec()
}

fn transmit(disk: &Memory, requests: &[Vec<u8>]) -> Vec<u8> {
    converse(disk, &[opening(), requests.concat()].concat()).strip_prefix(EXPORT).unwrap().to_vec()
}

#[test]
fn options_are_answered_until_the_client_opens_the_disk() {
    let go = b"\0\0\0\x03any\0\x01\0\x03";
    let options = [option(8, b""), option(3, b""), option(7, b"\0\0\0\x09x"), option(7, go)];
    let answers = [
        answer(8, 0x8000_0001, b""),
        answer(3, 2, b"\0\0\0\0"),
        answer(3, 1, b""),
        answer(7, 0x8000_0003, b""),
        answer(7, 3, &[b"\0\0", EXPORT].concat()),
        answer(7, 3, b"\0\x03\0\0\0\x01\0\0\x10\0\x02\0\0\0"),
        answer(7, 1, b""),
        reply(0, b""),
    ];
    let input = [vec![0, 0, 0, 1], options.concat(), request(FLUSH, 0, 0, 0, b"")].concat();
    assert_eq!(converse(&Memory::new(), &input), answers.concat());
}

#[test]
fn an_old_client_gets_its_padding() {
    let output = converse(&Memory::new(), &[vec![0; 4], option(1, b"name")].concat());
    assert_eq!(output, [EXPORT, &[0; 124]].concat());
}

#[test]
fn pipelined_unaligned_requests_reach_the_disk_as_sent() {
    let disk = Memory::new();
    let requests = [
        request(WRITE, 1, 4094, 5, b"hello"),
        request(ZEROES, 2, 4095, 2, b""),
        request(READ, 0, 4093, 7, b""),
        request(TRIM, 1, 0, SIZE as u32, b""),
        request(WRITE, 0, SIZE, 0, b""),
        request(FLUSH, 0, 0, 0, b""),
        request(DISCONNECT, 0, 0, 0, b""),
        request(FLUSH, 0, 0, 0, b""),
    ];
    let done = reply(0, b"");
    let replies = [done.repeat(2), reply(0, b"\0h\0\0lo\0"), done.repeat(3)];
    assert_eq!(transmit(&disk, &requests), replies.concat());
    let calls = "write 4094 5 true,zeroes 4095 2 false,read 4093 7,trim 0 67108864 true,flush";
    assert_eq!(disk.calls().join(","), calls);
}

#[test]
fn a_bad_request_gets_an_error_and_the_next_is_served() {
    let disk = Memory::new();
    let cases = [
        (request(READ, 0, SIZE - 1, 2, b""), 22),
        (request(READ, 0, u64::MAX, 2, b""), 22),
        (request(READ, 0, 0, (32 << 20) + 1, b""), 22),
        (request(READ, 0, BROKEN, 1, b""), 5),
        (request(WRITE, 0, SIZE - 1, 2, b"no"), 28),
        (request(WRITE, 0x80, 0, 2, b"no"), 22),
        (request(WRITE, 0, BROKEN, 2, b"no"), 1),
        (request(ZEROES, 0, 1, u32::MAX, b""), 28),
        (request(TRIM, 0, SIZE, 1, b""), 22),
        (request(FLUSH, 0, 0, 9, b""), 22),
        (request(99, 0, 0, 0, b""), 22),
    ];
    for (bad, error) in &cases {
        let replies = transmit(&disk, &[bad.clone(), request(FLUSH, 0, 0, 0, b"")]);
        assert_eq!(replies, [reply(*error, b""), reply(0, b"")].concat(), "{bad:?}");
    }
    assert_eq!(disk.calls(), vec!["flush"; cases.len()]);
}

#[test]
fn a_garbled_oversized_or_unfinished_request_ends_the_connection_and_changes_nothing() {
    let disk = Memory::new();
    let flush = request(FLUSH, 0, 0, 0, b"");
    for bad in [vec![7; 28], request(WRITE, 0, 0, u32::MAX, b""), request(WRITE, 0, 0, 99, b"x")] {
        assert_eq!(transmit(&disk, &[flush.clone(), bad, flush.clone()]), reply(0, b""));
    }
    assert_eq!(disk.calls(), ["flush"; 3]);
    let oversized = [&b"\0\0\0\x03IHAVEOPT\0\0\0\x07"[..], &[0xff; 99]].concat();
    for bad in [&b"GET / HTTP/1.1\r\n\r\n"[..], b"\0\0\0\x03IHAVEOPS", &oversized] {
        assert_eq!(converse(&disk, bad), b"");
    }
}

#[test]
fn no_damage_to_a_conversation_panics_the_server_or_reaches_past_the_disk() {
    let disk = Memory::new();
    let whole = [
        vec![0, 0, 0, 3],
        option(7, b"\0\0\0\x01x\0\x01\0\x03"),
        request(WRITE, 1, SIZE - 4, 4, b"last"),
        request(READ, 0, SIZE - 9, 9, b""),
        request(ZEROES, 0, SIZE - 9, 9, b""),
        request(TRIM, 0, SIZE - 9, 9, b""),
    ];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..2000 {
        let mut input = whole.concat();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..input.len());
            input[at] = random.random();
        }
        converse(&disk, &input);
    }
    assert!(disk.calls().len() > 1000, "most of the damage should fall after the handshake");
}

#[test]
fn connections_that_never_open_the_export_neither_block_others_nor_count_as_clients() {
    let folder = tempfile::tempdir().unwrap();
    let (path, disk) = (folder.path().join("socket"), Memory::new());
    let server = Server::bind(&path).unwrap();
    let connect = || {
        let mut stream = UnixStream::connect(&path).unwrap();
        assert_eq!(field::<18>(&mut stream).unwrap(), GREETING);
        stream
    };
    thread::scope(|scope| {
        let running = scope.spawn(|| server.run(&disk, |clients| clients.empty_since().is_some()));
        let mut idle = connect();
        let mut probe = connect();
        probe.write_all(&[vec![0, 0, 0, 3], option(2, b"")].concat()).unwrap();
        probe.read_to_end(&mut Vec::new()).unwrap();
        let mut client = connect();
        client.write_all(&[opening(), request(FLUSH, 0, 0, 0, b"")].concat()).unwrap();
        assert_eq!(field::<26>(&mut client).unwrap()[10..], reply(0, b""));
        drop(client);
        running.join().unwrap().unwrap();
        assert_eq!(idle.read(&mut [0]).unwrap(), 0);
    });
}

#[test]
fn the_socket_is_private_and_replaces_only_a_dead_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    drop(UnixListener::bind(&path).unwrap());
    let server = Server::bind(&path).unwrap();
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(matches!(Server::bind(&path), Err(BindError::InUse(_))));
    drop(server);
    assert!(!path.exists());

    std::fs::write(&path, "notes").unwrap();
    assert!(matches!(Server::bind(&path), Err(BindError::NotASocket(_))));
    assert_eq!(std::fs::read(&path).unwrap(), b"notes");
    let long = folder.path().join("x".repeat(108));
    assert!(matches!(Server::bind(&long), Err(BindError::Length(_))));
}
