//! Each text format is detected and read in its own units, however it was saved.

use crate::common::{described, oracle_record, read, read_from_pipe, read_with, refusal};

pub struct Sample {
    pub format: &'static str,
    pub text: &'static str,
    requests: &'static [&'static str],
}

pub const SAMPLES: &[Sample] = &[
    Sample {
        format: "pages",
        text: "# one, two\nR 12\nW 12 0x03 # part\nW\t7\nD 12\nS\n",
        requests: &[
            "0 - Read page 12 ff",
            "0 - Write page 12 3",
            "0 - Write page 7 ff",
            "0 - Discard page 12 ff",
            "0 - Sync(All)",
        ],
    },
    Sample {
        format: "lirs",
        text: "5\n*\n0\n",
        requests: &["0 - Read page 5 ff", "0 - Read page 0 ff"],
    },
    Sample {
        format: "csv",
        text: "time_ms,op,offset,size,volume\n1.5,read,0,512,1\n2,write,4000,200,2\n3,flush,,,2\n",
        requests: &["0 1 Read 0+512", "500000 2 Write 4000+200", "1500000 2 Sync(All)"],
    },
    Sample {
        format: "msr",
        text: "128000000000000001,web,0,Write,9000000000,2048,17\n128000000000000004,db,0,Read,512,1,9\n",
        requests: &["0 web_0 Write 9000000000+2048", "300 db_0 Read 512+1"],
    },
    Sample {
        format: "spc",
        text: "3,10,700,w,0.500000\n1,10,0,r,0.600000\n0,2,512,R,1.250000,extra,7\n",
        requests: &["0 3 Write 5120+700", "750000000 0 Read 1024+512"],
    },
    Sample {
        format: "disksim",
        text: "1.5\t4\t3\t2\t1\n2.25\t5\t0\t16\t10\n3\t4\t1\t1\t1b\n",
        requests: &["0 4 Read 1536+1024", "750000 5 Write 0+8192", "1500000 4 Read 512+512"],
    },
    Sample {
        format: "disksim",
        text: "1000 4 3 2 0\n1900 4 0 16 1\n",
        requests: &["0 4 Write 1536+1024", "900 4 Read 0+8192"],
    },
    Sample {
        format: "blkparse",
        text: "  8,0  1  1  0.000000000  70  A   W 16 + 8 <- (8,1) 8\n\
               8,0  1  2  0.000000100  70  Q WFS 16 + 8 [my prog]\n\
               8,0  1  3  0.000000200  70  D WFS 16 + 8 [my prog]\n\
               8,0  1  0  0.000000250   0  m   N cfq70 insert_request\n\
               8,16 1  4  0.000000300  70  Q FWFS [jbd2]\n\
               8,0  1  5  0.000000400  70  Q  FW 1 + 1 (   12) [a]\n\
               8,0  1  6  0.000000500  70  Q  DS 0 + 99999999 [fstrim]\n\
               8,0  1  7  0.000000600  70  Q   R 36 (12 00 ..) [smartd]\n\
               8,0  1  8  0.000000700  70  Q  RA 2 + 1 [a]\n\
               CPU1 (sda):\n Reads Queued: 1, 0KiB\n",
        requests: &[
            "0 8,0 Write 8192+4096",
            "0 8,0 Sync(All)",
            "200 8,16 Sync(All)",
            "300 8,0 Sync(All)",
            "300 8,0 Write 512+512",
            "400 8,0 Discard 0+51199999488",
            "600 8,0 Read 1024+512",
        ],
    },
    Sample {
        format: "fio-iolog",
        text: "fio version 2 iolog\n/1 add\n/1 open\nUntil wait 118 9\n/1 write 1 2\n\
               /1 wait 250 0\n/1 wait 99 0\n/1 wait 150 0\n/1 syncfs 0 0\n",
        requests: &["0 /1 Write 1+2", "400000 /1 Sync(All)"],
    },
    Sample {
        format: "fio-iolog",
        text: "fio version 3 iolog\n1 1 2 add\n10 1 2 read 0 512\n12 1 2 datasync 512 0\n20 1 2 close\n\
               fio version 3 iolog\n1 1 2 add\n5 1 2 trim 0 4096\n",
        requests: &["0 1 2 Read 0+512", "2000 1 2 Sync(All)", "15000 1 2 Discard 0+4096"],
    },
    Sample {
        format: "arc",
        text: "3 2 0 0\n1 1 0 1\n",
        requests: &["0 - Read 12288+8192", "0 - Read 4096+4096"],
    },
    Sample {
        format: "flash-dbsim",
        text: "17 1 \n4 0 \n",
        requests: &["0 - Write page 17 ff", "0 - Read page 4 ff"],
    },
    Sample {
        format: "alibaba",
        text: "9,R,8192,100,1577808000000046\n2,W,0,4096,1577808000000050\n",
        requests: &["0 9 Read 8192+100", "4000 2 Write 0+4096"],
    },
    Sample {
        format: "tencent",
        text: "1538323200,4000000,8,1,1058\n1538323199,700000,1,0,7\n",
        requests: &["1000000000 1058 Write 2048000000+4096", "0 7 Read 358400000+512"],
    },
    Sample {
        format: "lackey",
        text: "==7== Lackey\nI  00001000,3\n S 1fff000208,8\n--7-- note\n M 000000ff,2\n L 00000010,16\n",
        requests: &[
            "0 - Read 4096+3",
            "0 - Write 137422176776+8",
            "0 - Write 255+2",
            "0 - Read 16+16",
        ],
    },
];

#[track_caller]
fn assert_reads_as(sample: &Sample, bytes: &[u8]) {
    let shown = bytes.escape_ascii();
    let trace = read(bytes).unwrap_or_else(|error| panic!("{shown}: {error}"));
    assert_eq!(
        (trace.format, &described(&trace)[..] == sample.requests),
        (sample.format, true),
        "{shown}: {:?}",
        described(&trace)
    );
}

#[test]
fn each_format_is_detected_and_read_in_its_own_units() {
    for sample in SAMPLES {
        assert_reads_as(sample, sample.text.as_bytes());
        let named = read_with(sample.text, |o| o.format = Some(sample.format.to_uppercase()));
        assert_eq!(described(&named.unwrap()), sample.requests);
    }
}

#[test]
fn line_ends_encodings_case_and_blank_rows_change_nothing() {
    for sample in SAMPLES {
        let text = sample.text;
        let marked = format!("\u{feff}{text}");
        for ending in ["\r\n", "\r", " \t\n", "\n\n", "\n,,,\n", "\u{a0}\n"] {
            assert_reads_as(sample, text.replace('\n', ending).as_bytes());
        }
        for variant in [text.trim_end(), &marked, &text.to_uppercase(), &text.to_lowercase()] {
            assert_reads_as(sample, variant.as_bytes());
        }
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            for text in [text, &marked] {
                assert_reads_as(
                    sample,
                    &text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>(),
                );
            }
        }
    }
}

#[test]
fn tables_read_alike_from_any_spreadsheet() {
    let is_table =
        |sample: &&Sample| ["csv", "msr", "spc", "alibaba", "tencent"].contains(&sample.format);
    for sample in SAMPLES.iter().filter(is_table) {
        let text = sample.text;
        let quoted = text.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")));
        for variant in [
            text.replace(',', ";").replace('.', ","),
            text.replace(',', "\t"),
            text.replace(',', ", "),
            text.replace(',', ",\t"),
            text.replace('\n', ",,\n"),
            quoted.collect(),
        ] {
            assert_reads_as(sample, variant.as_bytes());
        }
    }
}

#[test]
fn a_formats_own_header_keeps_its_units() {
    for (format, header) in [
        ("msr", "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime"),
        ("spc", "ASU,LBA,Size,Opcode,Timestamp"),
        ("alibaba", "device_id,opcode,offset,length,timestamp"),
        ("tencent", "Timestamp,Offset,Size,IOType,VolumeID"),
    ] {
        let sample = SAMPLES.iter().find(|sample| sample.format == format).unwrap();
        assert_reads_as(sample, format!("Week 3\n\n{header}\n{}", sample.text).as_bytes());
    }
}

#[test]
fn two_formats_that_fit_are_both_named() {
    let text = "1538323200;2;4;1;1\n1538323201;3;8;1;0\n";
    assert!(refusal(read(text)).contains("could be disksim or tencent; say which with --format"));
    assert_eq!(read(text.replace(';', ",")).unwrap().format, "tencent");
    assert_eq!(read(text.replace(';', " ")).unwrap().format, "disksim");
    assert!(refusal(read("0,1,4096,512\n1,0,8192,512\n")).contains("any known format"));
}

#[test]
fn a_bad_line_is_named_or_skipped_and_counted() {
    for (good, bad, cause) in [
        ("R 1", "X 5", "must be R, W, D or S, not `X`"),
        ("R 1", "R", "page is missing"),
        ("R 1", "R -4", "whole number"),
        ("R 1", "R 1.5", "whole number"),
        ("R 1", "R 1.000", "whole number"),
        ("R 1", "R 1 2", "empty except for a write"),
        ("R 1", "W 3 0x1ff", "mask"),
        ("R 1", "W 3 0x0", "mask"),
        ("R 1", "R 99999999999999999999999", "below 2^64"),
        ("R 1", "R 2251799813685248", "below 2^51"),
        ("R 1", "\u{1b}[2J", "\\u{1b}[2J"),
        ("1", "1 2", "one field too many"),
        ("1,h,0,Read,0,1,1", "1.28E+17,h,0,Read,0,1,1", "plain digits"),
        ("1,h,0,Read,0,1,1", "1,h,0,Read,0,1", "response time is missing"),
        ("0,1,512,r,0.1", "0,1,4294967297,r,0.1", "limit of 4 GiB"),
        ("0,1,512,r,0.1", "0,36028797018963968,1,r,0.1", "end of any device"),
        ("0,1,512,r,0.1", "0,1,512,r,1e10.", "time"),
        ("0,1,512,r,0.1", "0,1,512,r,99999999999", "500 years"),
        ("1538323200,8,8,0,1", "1538323200,8,8,2,1", "0 (read) or 1 (write)"),
        ("8,0 1 1 0.1 7 Q W 8 + 8 [a]", "8,0 1 1 0.1 7 Q FW 8", "count of sectors"),
        ("8,0 1 1 0.1 7 Q W 8 + 8 [a]", "0.1 7 Q W 8 + 8 [a]", "starts with major,minor"),
        ("I  00001000,3", "cannot access 'x'I  0496d350,6", "--log-file"),
    ] {
        let text = format!("{good}\r\n\r\n{good}\n{bad}\n{good}\n{bad}\n");
        let message = refusal(read(&text));
        assert!(message.contains(", line 4: ") && message.contains(cause), "{message}");
        let trace = read_with(&text, |options| options.skip_bad_lines = true).unwrap();
        assert_eq!(trace.requests.len(), 3, "{bad}");
        assert!(trace.warnings[0].starts_with("Skipped 2 bad lines; the first is line 4"));
    }
}

#[test]
fn a_torn_fio_line_is_not_taken_for_a_new_file() {
    let text = "fio version 3 iolog\n1 a add\n2 a read 0 1\n3 a wri4 a write 0 4096\n";
    assert!(refusal(read(text)).contains("line 4: the file `a wri4 a` was never added"));
}

#[test]
fn blkparse_counts_issue_events_only_if_the_whole_file_has_no_queue_event() {
    let issued = "8,0 1 1 0.1 7 D W 8 + 8 [a]\n".repeat(20_000);
    let trace = read(&issued).unwrap();
    assert_eq!((trace.requests.len(), trace.warnings.len()), (20_000, 1));
    let text = issued + "8,0 1 1 0.1 7 Q R 0 + 1 [a]";
    let trace = read(&text).unwrap();
    assert_eq!(read_from_pipe(text.into_bytes()).unwrap(), trace);
    assert_eq!((described(&trace), trace.warnings), (vec!["0 8,0 Read 0+512".to_owned()], vec![]));
    assert!(refusal(read("8,0 1 1 0.1 7 C W 8 + 8 [0]\n")).contains("neither Q"));
}

#[test]
fn a_forced_write_is_one_call_that_ends_in_a_sync() {
    let trace = read("8,0 1 1 0.1 7 Q FWFS 8 + 8 [a]\n8,0 1 2 0.1 7 Q FWFS [a]\n").unwrap();
    let sync = "0 8,0 Sync(All)";
    assert_eq!(described(&trace), [sync, "0 8,0 Write 4096+4096", sync, sync]);
    assert!(trace.requests.iter().map(|request| request.chained).eq([false, false, true, false]));
}

#[test]
fn a_fio_log_has_times_if_it_waits_anywhere() {
    let untimed = "fio version 2 iolog\n".to_owned() + &"f write 0 1\n".repeat(20_000);
    assert!(!read(&untimed).unwrap().header.timed);
    let waits: String = (1..=9).map(|i| format!("f wait {i}000 0\nf read 0 1\n")).collect();
    let trace = read(untimed + &waits).unwrap();
    assert_eq!((trace.header.timed, trace.requests.last().unwrap().time_ns), (true, 45_000_000));
    assert!(trace.warnings[0].contains("milliseconds since the start"));
}

#[test]
fn oracle_general_takes_any_id_and_skips_empty_objects() {
    // The first time is also UTF-16's byte-order mark.
    let records = [(0xfeff, u64::MAX, 9, -1), (0xfeff, 5, 0, 4), (0xff01, 6, 1, i64::MAX)];
    let bytes = records.map(|(time, id, size, next)| oracle_record(time, id, size, next)).concat();
    let trace = read(&bytes).unwrap();
    assert_eq!((trace.format, trace.header.page_size), ("oracle-general", Some(4096)));
    assert_eq!(
        described(&trace),
        ["0 - Read page 18446744073709551615 ff", "2000000000 - Read page 6 ff"]
    );
    assert!(refusal(read(&bytes[..70])).contains("22 bytes into a record"));
}
