//! How fast each format is read, per second of CPU: `cargo bench -p nandbed-capture`.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use nandbed_capture::{Pattern, ReadOptions, Target, Workload, convert, generate, open};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const REQUESTS: u64 = 2_000_000;

/// Makes a line from its number, a random page, and whether it is a write.
type Line = fn(u64, u64, usize) -> String;

const WORDS: [&str; 2] = ["read", "write"];
const LETTERS: [char; 2] = ['R', 'W'];

/// Each format's name, header and lines.
const TEXT_FORMATS: [(&str, &str, Line); 13] = [
    ("pages", "", |_, page, w| format!("{} {page}", LETTERS[w])),
    ("lirs", "", |_, page, _| format!("{page}")),
    ("csv", "time_us,op,offset,size\n", |i, page, w| {
        format!("{i},{},{},4096", WORDS[w], page << 12)
    }),
    ("msr", "", |i, page, w| format!("12816638{i:010},hm,0,{},{},4096,2833", WORDS[w], page << 12)),
    ("spc", "", |i, page, w| {
        format!("{},{},3584,{},{}.026214", i % 3, page << 3, LETTERS[w], i / 99)
    }),
    ("disksim", "", |i, page, w| format!("{i}000 {} {} 16 {w}", i % 16, page << 3)),
    ("blkparse", "", |i, page, w| {
        format!(
            "259,0    3 {i:8}     0.{i:09}  1867  Q   {} {} + 8 [sqlite3]",
            LETTERS[w],
            page << 3
        )
    }),
    ("fio-iolog", "fio version 3 iolog\n0 a.dat add\n", |i, page, w| {
        format!("{i} a.dat {} {} 4096", WORDS[w], page << 12)
    }),
    ("arc", "", |i, page, _| format!("{page} 64 0 {i}")),
    ("flash-dbsim", "", |_, page, w| format!("{page} {w} \r")),
    ("alibaba", "", |i, page, w| {
        format!("{},{},{},4096,1577808{i:09}", i % 99, LETTERS[w], page << 12)
    }),
    ("tencent", "", |i, page, w| {
        format!("{},{},128,{w},{}", 1538323200 + i / 99, page << 3, i % 99)
    }),
    ("lackey", "", |_, page, w| format!("{} {:08x},8", ["I ", " S"][w], page << 3)),
];

fn cpu_nanoseconds() -> f64 {
    // The kernel brings the figure up to date when the thread gives way.
    std::thread::yield_now();
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    statistics.split(' ').next().unwrap().parse().unwrap()
}

fn measure(name: &str, path: &Path) {
    let read = |_| {
        let start = cpu_nanoseconds();
        let mut source = open(path, &ReadOptions::default()).unwrap();
        let (mut batch, mut requests) = (Vec::new(), 0);
        while source.fill(&mut batch).is_ok() && !batch.is_empty() {
            requests += batch.len() as u64;
        }
        assert_eq!((source.format(), requests), (name, REQUESTS));
        cpu_nanoseconds() - start
    };
    let best = (0..3).map(read).fold(f64::MAX, f64::min);
    let (bytes, requests) = (path.metadata().unwrap().len() as f64, REQUESTS as f64);
    println!(
        "{name:15}{:8.0}{:12.1}{:15.1}",
        1e3 * bytes / best,
        best / requests,
        bytes / requests
    );
}

fn main() {
    let file = tempfile::NamedTempFile::new().unwrap();
    println!("format             MB/s  ns/request  bytes/request");
    for (name, header, line) in TEXT_FORMATS {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut out = BufWriter::new(File::create(file.path()).unwrap());
        write!(out, "{header}").unwrap();
        for number in 0..REQUESTS {
            let (page, is_write) = (random.random_range(0..1_000_000), random.random_bool(0.3));
            writeln!(out, "{}", line(number, page, is_write.into())).unwrap();
        }
        out.flush().unwrap();
        measure(name, file.path());
    }
    let mut workload = Workload::new(Pattern::Zipf { alpha: 1.0 }, REQUESTS, 1_000_000);
    (workload.write_share, workload.scatter) = (0.3, true);
    for target in [Target::Native, Target::OracleGeneral] {
        let out = Box::new(File::create(file.path()).unwrap());
        convert(generate(&workload).unwrap().as_mut(), out, target, None, &mut |_| {}).unwrap();
        measure(target.name(), file.path());
    }
}
