//! Compression, pipes, limits and `--volume`: what is the same for every format.

use std::fmt::Write as _;
use std::io::Read;
use std::path::Path;

use nandbed_capture::{ReadOptions, open};

use crate::common::{described, native, read, read_from_pipe, read_with, refusal};

type Packer = fn(&[u8]) -> Vec<u8>;

pub const PACKERS: [Packer; 4] = [
    |bytes| all_of(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast())),
    |bytes| zstd::encode_all(bytes, 1).unwrap(),
    |bytes| all_of(liblzma::read::XzEncoder::new(bytes, 0)),
    |bytes| all_of(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
];

fn all_of(mut stream: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Several windows of text, so that lines and their CRLF ends straddle the edges.
fn long_text() -> String {
    (0..70_000u64).map(|i| format!("R {}\r\n", i * i % 99_991)).collect()
}

#[test]
fn compressed_joined_and_piped_input_reads_like_the_plain_file() {
    let text = long_text().into_bytes();
    let plain = read(&text).unwrap();
    assert_eq!(plain.requests.len(), 70_000);
    for pack in PACKERS {
        let joined = [pack(&text[..1001]), pack(&text[1001..])].concat();
        assert!(read(PACKERS[0](&joined)).unwrap() == plain);
        assert!(read_from_pipe(joined).unwrap() == plain);
    }
}

#[test]
fn line_numbers_hold_wherever_the_window_ends() {
    for shift in 0..10 {
        let text = format!("{}{}oops", " ".repeat(shift), long_text());
        assert!(refusal(read(text)).contains("line 70001:"));
    }
}

#[test]
fn a_cut_download_is_refused_or_salvaged_up_to_its_last_whole_line() {
    let whole = read(long_text()).unwrap().requests;
    for pack in PACKERS {
        let packed = pack(long_text().as_bytes());
        let cut = &packed[..packed.len() - 400];
        assert!(refusal(read(cut)).contains("cut short"));
        let trace = read_with(cut, |options| options.salvage = true).unwrap();
        assert!(trace.requests.len() > 30_000 && whole.starts_with(&trace.requests));
        assert_eq!(trace.warnings.len(), 1);
    }
}

#[test]
fn hopeless_input_is_refused_with_its_cause() {
    let mut volumes = "op,offset,size,volume\n".to_owned();
    (0..=100_000).for_each(|volume| writeln!(volumes, "r,0,1,{volume}").unwrap());
    let tar = [&[b'a'; 257][..], b"ustar\0"].concat();
    for (bytes, cause) in [
        (&b""[..], "is empty"),
        (&PACKERS[0](b""), "is empty"),
        (b"\xef\xbb\xbf\n\n# nothing\n", "holds no requests"),
        (&[0; 4800], "binary data"),
        (b"Dear reader,\n", "line 1 is `Dear reader,`"),
        (b"PK\x03\x04", "zip archive"),
        (&tar, "tar archive"),
        (&[b'7'; 300_000], "line 1: the line is longer than the limit"),
        (&[&b"R 1\n"[..], &[b' '; 70_000], b"\nR 2\n"].concat(), "line 2: the line is longer"),
        (&[&b"R 1\n"[..], &[b' '; 300_000]].concat(), "line 2: the line is longer"),
        (volumes.as_bytes(), "line 100002: the trace passes the limit of 100000 volumes"),
    ] {
        let message = refusal(read_with(bytes, |options| options.skip_bad_lines = true));
        assert!(message.contains(cause), "{message}");
    }
    let opened = |path: &str| refusal(open(Path::new(path), &ReadOptions::default()).map(drop));
    assert!(opened("/").contains("is a directory") && opened("/no/such").contains("/no/such"));
}

#[test]
fn a_wrong_format_is_refused() {
    let with_format =
        |name: &str| refusal(read_with("R 1\n".repeat(6), |o| o.format = Some(name.into())));
    assert!(with_format("blkprase").contains("did you mean `blkparse`"));
    assert!(with_format("oracle").contains("did you mean `oracle-general`"));
    assert!(with_format("oracle-general").contains("binary format"));
    assert!(with_format("native").contains("not a native"));
    assert!(with_format("msr").contains("line 1"));
}

#[test]
fn one_volume_can_be_picked_by_name_before_and_after_conversion() {
    let text = "op,offset,size,disk\nr,1,1,a\nw,2,1,b\nsync,,,a\nsync,,,b\n";
    let whole = read(text).unwrap();
    let converted = native(&whole.header, &[(0, "a"), (1, "b")], &whole.requests);
    for bytes in [text.as_bytes(), &converted] {
        let pick = |name: &str| read_with(bytes, |options| options.volume = Some(name.into()));
        assert_eq!(described(&pick("b").unwrap()), ["0 b Write 2+1", "0 b Sync(All)"]);
        assert!(refusal(pick("c")).ends_with("has no volume `c`; it has `a`, `b`"));
    }
}
