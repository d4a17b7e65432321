//! A file that only has a format's shape is not silently read as that format.

use crate::common::{oracle_record, read, read_with, refusal};

fn lines(line: impl Fn(u64) -> String) -> String {
    (0..100).map(|i| line(i) + "\n").collect()
}

/// Numbers in no order.
fn scattered(i: u64) -> u64 {
    i * i * 7919 % 10_007
}

#[test]
fn fios_result_logs_are_refused() {
    for text in [
        "0, 39000, 0, 4096, 0\n1, 8100, 0, 4096, 0\n",
        "1000, 4800, 0, 0, 0\n2000, 6300, 1, 0, 0\n",
        "1700000000,4800,1,0,0\n1700000001,6300,2,0,0\n",
        "1000, 4800, 0, 0\n",
        "3, 81, 1, 4096, 8192, 0x4004\n",
    ] {
        assert!(refusal(read(text)).contains("fio's result logs"), "{text}");
    }
}

#[test]
fn rows_of_numbers_that_make_no_sense_in_a_format_need_it_to_be_named() {
    for (format, text, doubt) in [
        ("disksim", lines(|i| format!("{i}.5 0 {} 4096 0", 512 * i)), "sizes look like bytes"),
        ("disksim", lines(|i| format!("{i}.5 0 {} 8 0", 4096 * i)), "addresses look like bytes"),
        ("disksim", lines(|i| format!("{} 0 {i} 8 0", scattered(i))), "out of order"),
        ("disksim", lines(|i| format!("{i} {i} 9 8 0")), "volume of its own"),
        ("tencent", lines(|i| format!("1538323200,{i},4096,1,7")), "sizes look like bytes"),
        ("tencent", lines(|i| format!("{i},21,40,1,7")), "not Unix times"),
        ("arc", lines(|i| format!("{} 4096 0 0", 4096 * i)), "sizes look like bytes"),
        ("lirs", lines(|i| format!("{}", 4096 * scattered(i))), "addresses in bytes"),
        ("lirs", lines(|i| format!("{}", (0x7ffc << 32) + 8 * i)), "addresses in bytes"),
        ("flash-dbsim", lines(|i| format!("{} {}", 1_700_000_000 + i, i % 2)), "Unix times"),
    ] {
        let message = refusal(read(&text));
        assert!(message.contains(doubt) && message.contains(format), "{message}");
        let named = read_with(&text, |options| options.format = Some(format.into())).unwrap();
        assert!(named.warnings[0].contains(doubt), "{format}");
    }
    assert!(refusal(read("9 5 0 2\n9 5 0 2\n9 5 0 1\n")).contains("any known format"));
}

#[test]
fn a_distinctive_format_in_doubtful_units_gets_a_warning() {
    for (text, doubt) in [
        (lines(|i| format!("0,{},4096,w,{i}.5", 4096 * i)), "addresses look like bytes"),
        (lines(|i| format!("0,{i},8,w,{i}.5")), "sizes look like sectors"),
        (lines(|i| format!("0,W,{i},4096,{}", 1_577_808_000 + i)), "format's µs"),
        (lines(|i| format!("{i},web,0,Read,0,4096,9")), "format's 100 ns"),
        (lines(|i| format!("W {}", 4096 * i)), "counts pages"),
    ] {
        assert!(read(text).unwrap().warnings[0].contains(doubt), "{doubt}");
    }
}

#[test]
fn other_binary_files_are_not_oracle_general() {
    let records = |record: fn(u32) -> Vec<u8>| (0..50).flat_map(record).collect::<Vec<_>>();
    for bytes in [
        vec![0xff; 4800],
        (1..=300u32).flat_map(|i| [i, i, 0, i, i % 7, 0]).flat_map(u32::to_le_bytes).collect(),
        records(|i| oracle_record(i, i.into(), 512, 4096)),
        records(|i| oracle_record(i, i.into(), 512, i64::from(i) + 3)),
        records(|i| oracle_record(scattered(i.into()) as u32, i.into(), 512, -1)),
    ] {
        assert!(refusal(read(bytes)).contains("other binary data"));
    }
    let looping = records(|i| oracle_record(i, u64::from(i % 2), 512, i64::from(i) + 3));
    assert_eq!(read(looping).unwrap().format, "oracle-general");
}
