//! Mutated input of every format is read or refused: never a panic, and never an absurd request.

use nandbed_capture::{Op, Place, Target, convert};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::blktrace;
use crate::common::{file_with, native, oracle_record, read_with, source};
use crate::formats::SAMPLES;
use crate::input::PACKERS;
use crate::native::{recording, recording_header};
use crate::tracers::{BIOSNOOP, OLD_AND_NEW_KERNELS};

/// Set `NANDBED_FUZZ_ROUNDS` for a longer run.
fn rounds() -> u64 {
    std::env::var("NANDBED_FUZZ_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap())
}

const SPLINTERS: &[&[u8]] = &[
    b"\n",
    b"\r",
    b",",
    b";",
    b" ",
    b"\t",
    b"\"",
    b"#",
    b".",
    b"-",
    b"+",
    b"0",
    b"0x",
    b"e99",
    b":",
    b"e-128",
    b"\0",
    b"\xff",
    b"\xc2\xa0",
    b"4294967296",
    b"9999999999999999999",
    b"18446744073709551615",
    b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01",
];

fn mutate(bytes: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + random.random_range(0..3usize).pow(3));
        let replacement = match random.random_range(0..4) {
            0 => Vec::new(),
            1 => (start..end).map(|_| random.random()).collect(),
            2 => bytes[start..end].repeat(3),
            _ => SPLINTERS[random.random_range(0..SPLINTERS.len())].to_vec(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

/// Reads `bytes` with random options, and says whether they were accepted.
fn survives(bytes: &[u8], format: &str, random: &mut ChaCha8Rng) -> bool {
    // Shown only if the test fails.
    println!("{format}: {}", bytes.escape_ascii());
    let outcome = read_with(bytes, |options| {
        options.format = random.random_bool(0.5).then(|| format.to_owned());
        (options.skip_bad_lines, options.salvage) = random.random();
    });
    match &outcome {
        Err(error) => {
            assert!(
                error.is_bad_input() && !error.to_string().contains(char::is_control),
                "{error}"
            )
        }
        Ok(trace) => trace.requests.iter().for_each(|request| match request.place {
            Place::Page { eighths, .. } => assert_ne!(eighths, 0),
            Place::Bytes(range) => {
                assert!(range.offset.checked_add(range.len).is_some());
                assert!(range.len <= 4 << 30 || !matches!(request.op, Op::Read | Op::Write));
            }
            Place::Scattered(ref ranges) => {
                assert!(ranges.iter().all(|range| range.offset.checked_add(range.len).is_some()));
            }
        }),
    }
    outcome.is_ok()
}

/// The mutants must reach past the first check, and must not all be harmless.
fn fuzz(format: &str, mut mutant: impl FnMut(&mut ChaCha8Rng) -> Vec<u8>) {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let accepted = (0..rounds()).filter(|_| survives(&mutant(&mut random), format, &mut random));
    assert!((1..rounds()).contains(&(accepted.count() as u64)), "{format}");
}

#[test]
fn mutated_text_is_read_or_refused() {
    let dated = "Title\ntime,lba,sectors,op\n2024-03-01 12:30:05.25+01:00,0x10,8,\"r\"\n2024-3-2 1:2:3,1,1,w\n";
    let apart = "Date;Time;op;offset;size\n13/03/24;1:05 PM;r;0;1\n12/03/24;235900;w;0;1\n\
                 Mar 11 2024;01:02:03,5 GMT+0100;w;0;1\n20240310;0:00;w;0;1\n";
    let others =
        [("csv", dated), ("csv", apart), ("ftrace", OLD_AND_NEW_KERNELS), ("biosnoop", BIOSNOOP)];
    for (format, text) in SAMPLES.iter().map(|s| (s.format, s.text)).chain(others) {
        fuzz(format, |random| mutate(text.as_bytes(), random));
    }
}

#[test]
fn mutated_binary_and_compressed_files_are_read_or_refused() {
    let records: Vec<_> = (0..9).flat_map(|i| oracle_record(i, i.into(), 1, -1)).collect();
    fuzz("oracle-general", |random| mutate(&records, random));
    let events = blktrace::file(&[blktrace::note(0, b"dd\0"), blktrace::write(0, 1, 1)]);
    fuzz("blktrace", |random| mutate(&events, random));
    for packed in PACKERS.map(|pack| pack(SAMPLES[0].text.as_bytes())) {
        fuzz("pages", |random| mutate(&packed, random));
    }
}

#[test]
fn mutated_column_lists_are_used_or_refused() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let lists = ["time:us,op:0-is-read,offset:512,size", "op=2,offset=Where,size:sectors=4,time=-"];
    let accepted = (0..rounds() as usize).filter(|round| {
        let columns =
            String::from_utf8_lossy(&mutate(lists[round % 2].as_bytes(), &mut random)).into();
        read_with("when,what,where,size\n1,r,2,3\n", |options| options.columns = Some(columns))
            .is_ok()
    });
    assert!((1..rounds() as usize).contains(&accepted.count()));
}

/// A checksum would stop every mutant at the door, so each is given a true one.
#[test]
fn mutated_native_chunks_with_true_checksums_are_read_or_refused() {
    let with_processes = file_with("");
    let out = Box::new(with_processes.reopen().unwrap());
    convert(source(BIOSNOOP).as_mut(), out, Target::Native, None, &mut |_| {}).unwrap();
    fuzz_chunks(&std::fs::read(with_processes.path()).unwrap());
    fuzz_chunks(&native(&recording_header(), &[(1, "a")], &recording(20)));
}

fn fuzz_chunks(whole: &[u8]) {
    let (start, mut rest) = whole.split_at(12);
    let mut chunks = Vec::new();
    while let [chunk_type, a, b, c, d, after @ ..] = rest {
        let (body, after) = after.split_at(u32::from_le_bytes([*a, *b, *c, *d]) as usize);
        chunks.push(match chunk_type {
            b'Z' => (b'R', zstd::decode_all(body).unwrap()),
            _ => (*chunk_type, body.to_vec()),
        });
        rest = &after[4..];
    }
    fuzz("native", |random| {
        let mut chunks = chunks.clone();
        let victim = random.random_range(0..chunks.len());
        let (chunk_type, body) = &mut chunks[victim];
        if *chunk_type == b'R' && random.random_bool(0.2) {
            (*chunk_type, *body) = (b'Z', zstd::bulk::compress(body, 1).unwrap());
        }
        *body = mutate(body, random);
        let mut bytes = start.to_vec();
        for (index, (chunk_type, body)) in (0u64..).zip(chunks) {
            let chunk = [&[chunk_type][..], &(body.len() as u32).to_le_bytes(), &body].concat();
            bytes.extend(&chunk);
            bytes.extend(
                crc32fast::hash(&[&index.to_le_bytes()[..], &chunk].concat()).to_le_bytes(),
            );
        }
        bytes
    });
}
