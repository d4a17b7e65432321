//! Tables of any layout are read by their headings or by `--columns`, and never by a guess.

use nandbed_capture::Error;

use crate::common::{Trace, described, read, read_with, refusal};

fn with_columns(columns: &str, text: &str) -> Result<Trace, Error> {
    read_with(text, |options| options.columns = Some(columns.to_owned()))
}

#[test]
fn headings_give_the_order_and_the_units() {
    for text in [
        "op,offset,size\nwrite,1024,2048\n",
        "Camera, week 3\n\nsep=;\nLength;R/W;Address\n2048.0;W;0x400\n",
        "Type\tLBA\tSectors\nWS\t2\t4\n",
        "I/O Type | Start Sector | Size (KB)\nWrite | 2 | 2\n",
        "op offset size (KiB)\nw 1024 2\n",
        "# op,offset_bytes,size_in_bytes\nw,1024,2048\n# op,offset_bytes,size_in_bytes\n",
        ",note,op,offset,size\n0,\"a, \"\"b\"\"\",w,1024,2048\n",
    ] {
        assert_eq!(described(&read(text).unwrap()), ["0 - Write 1024+2048"], "{text}");
    }
}

#[test]
fn columns_are_given_in_order_by_number_or_by_heading() {
    for (columns, text) in [
        ("-,size,op,offset:sectors", "9,2048,w,2,ignored\n"),
        ("size:1024,op:0-is-read,offset", "Title\nHow big,What,Where\n2,1,1024\n"),
        ("op=3,offset=1,size:sectors=2", "1024 4 w\n"),
        ("op=What,offset=Where", "Where,size,What\n1024,2048,w\n"),
        ("op:1-is-read,size:bytes", "lba,size,op\n2,2048,0\n"),
        ("time=-,volume=-,op=type", "time,disk,op,type,offset,size\nnoon,a,x,w,1024,2048\n"),
    ] {
        let trace =
            with_columns(columns, text).unwrap_or_else(|error| panic!("{columns}: {error}"));
        assert_eq!(described(&trace), ["0 - Write 1024+2048"], "{columns}");
    }
}

#[test]
fn what_could_be_read_in_two_ways_is_refused() {
    for (text, cause) in [
        ("op,offset,size\n1,0,512\n", "op:0-is-read"),
        ("op,lba,size\nr,0,8\n", "size:bytes or size:sectors"),
        ("op,offset,size,length\nr,0,8,8\n", "column 3 or 4"),
        ("op,offset,size\nr,0,4,096\n", "line 2: `096` is one field too many"),
        ("op;offset;size\nr;0;4.096\n", "line 2: the size must be a whole number"),
        ("op,offset,size\nr,,512\n", "line 2: the offset is missing"),
        ("op,offset,size,disk\nr,0,512,\n", "line 2: the volume is missing"),
        ("time,op,offset,size\nnoon,r,0,1\n", "time=-"),
        ("r,0,512\nop,offset,size\nr,0,512\n", "any known format"),
        ("time,offset,size\n1,2,3\n", "has no op column in its header on line 1"),
        ("op,offset,size\n", "holds no csv requests"),
    ] {
        let message = refusal(read(text));
        assert!(message.contains(cause), "{message}");
    }
    for (columns, cause) in [
        ("op,ofset,size", "did you mean `offset`"),
        ("op,offset:yards,size", "valid: bytes, sectors"),
        ("op=Kind", "no column `kind` in its header on line 1"),
    ] {
        let message = refusal(with_columns(columns, "op,offset,size\nr,0,1\n"));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn every_volume_column_counts_and_a_possible_one_is_pointed_out() {
    let trace = read("host,disk,op,offset,size\na,0,r,0,1\nb,0,r,0,1\na,0,r,0,1\n").unwrap();
    assert_eq!(trace.requests.iter().map(|request| request.file.0).collect::<Vec<_>>(), [0, 1, 0]);
    assert_eq!(trace.names.into_values().collect::<Vec<_>>(), ["a:0", "b:0"]);
    assert!(read("spindle,op,offset,size\na,r,0,1\n").unwrap().warnings[0].contains("(spindle)"));
}

#[test]
fn times_are_exact_and_a_guessed_unit_is_reported() {
    for (heading, first, second, gap_ns, warning) in [
        ("time (µs)", "1", "2.5", 1500, None),
        ("time_s", "1e-9", "1700000000.000000003", 1_700_000_000_000_000_002, Some("jumps")),
        ("time", "2024-02-28T23:59:59Z", "2024-03-01 01:00:00.5+01:00", 86_401_500_000_000, None),
        ("time", "10:00:00", "10:01:00.25", 60_250_000_000, None),
        ("time", "3", "4", 1_000_000_000, Some("as seconds")),
        ("timestamp", "1700000000000000", "1700000000000004", 4000, Some("as microseconds")),
    ] {
        let trace =
            read(format!("{heading},op,offset,size\n{first},r,0,1\n{second},r,0,1")).unwrap();
        assert_eq!((trace.header.timed, trace.requests[1].time_ns), (true, gap_ns), "{second}");
        assert_eq!(trace.warnings.len(), usize::from(warning.is_some()));
        assert!(warning.is_none_or(|words| trace.warnings[0].contains(words)));
    }
}

#[test]
fn a_list_of_columns_overrules_neither_the_order_nor_the_units_of_a_header() {
    for (columns, text) in [
        ("op:0-is-read,offset:sectors,size:sectors", "op,size,offset\n1,4,2\n"),
        ("op,offset,size", "op,offset_sectors,size_sectors\nw,2,4\n"),
        ("op,offset,-,size", "op,offset,size,moved\nw,1024,7,2048\n"),
        ("op,offset:sectors,size", "op,lba,size\nw,2,2048\n"),
        ("op,offset:sectors,size:bytes", "a,b,c,op,offset,size\n7,8,9,w,2,2048\n"),
        ("op,offset,size", "What,From (KB),Moved_sectors\nw,1,4\n"),
        ("offset=From (KB),size:KiB", "op,From (KB),size\nw,1,2\n"),
    ] {
        assert_eq!(
            described(&with_columns(columns, text).unwrap()),
            ["0 - Write 1024+2048"],
            "{text}"
        );
    }
}

#[test]
fn the_header_gives_the_columns_that_a_list_leaves_out() {
    let text = "op,offset,size,time_ms,disk\nw,0,1,5,a\nw,0,1,7,b\n";
    for columns in ["op,offset,size", "op=1,offset=2,size=3", "op,offset,size,time,volume"] {
        let trace = with_columns(columns, text).unwrap();
        assert_eq!(described(&trace), ["0 a Write 0+1", "2000000 b Write 0+1"], "{columns}");
    }
    let trace = with_columns("op,offset,size,-,-", text).unwrap();
    assert_eq!(described(&trace), ["0 - Write 0+1"; 2]);
}

#[test]
fn operations_may_have_any_codes() {
    let with_ops = |ops: &str| {
        let text = "op,offset,size\n0x28,0,1\n2A,1,1\n12,,\n8,2,1\n35,,\ntrim,3,1\n";
        read_with(text, |options| options.ops = Some(ops.to_owned()))
    };
    assert_eq!(
        described(&with_ops("read=28,08, Write=2a,skip=12,sync=35").unwrap()),
        ["Read 0+1", "Write 1+1", "Read 2+1", "Sync(All)", "Discard 3+1"]
            .map(|r| format!("0 - {r}"))
    );
    for (ops, cause) in [
        ("read=28,write=2a", "line 4: the operation must be"),
        ("read=28,write=0x28", "two meanings"),
        ("raed=28", "did you mean `read`"),
        ("28", "--ops takes"),
        ("read=", "--ops takes"),
    ] {
        let message = refusal(with_ops(ops));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_row_that_is_commented_out_is_not_a_request() {
    for text in [
        "id,op,offset,size\n1,write,0,4096\n# 2,write,4096,4096\n",
        "disk,op,offset,size\na,write,0,4096\n# a,write,4096,4096\n",
        "fio version 2 iolog\na write 0 4096\n# a write 4096 4096\n",
    ] {
        assert_eq!(read(text).unwrap().requests.len(), 1, "{text}");
    }
}

#[test]
fn a_sync_that_names_no_volume_is_kept_whichever_is_picked() {
    let text = "op,offset,size,disk\nsync,,,\nw,0,1,a\nw,0,1,b\nsync,,,\n";
    let pick = |name: &str| read_with(text, |options| options.volume = Some(name.into()));
    for name in ["a", "b"] {
        let expected = ["Sync(All)", "Write 0+1", "Sync(All)"].map(|op| format!("0 {name} {op}"));
        assert_eq!(described(&pick(name).unwrap()), expected);
    }
    assert!(refusal(pick("c")).contains("has no volume `c`"));
}

#[test]
fn a_doubtful_row_or_unit_is_refused() {
    for (outcome, cause) in [
        (with_columns("op,offset,size", "wrte,x,4096\nwrite,0,4096\n"), "line 1"),
        (with_columns("op,offset,size", "w,0,4096\nw,0,4,096\n"), "line 2: `096` is one field"),
        (read("op,offset (KB),size\nw,1,1\n"), "size:bytes or size:1024"),
        (read("op,offset,size,host,disk\nw,0,1,a,0\nw,0,1,a\n"), "line 3: the volume's last"),
        (read("time_us;op;offset;size\n1,000;w;0;1\n"), "line 2: the time must be written"),
    ] {
        let message = refusal(outcome);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_time_of_day_runs_on_past_midnight() {
    let trace = read("time,op,offset,size\n23:59:59,r,0,1\n00:00:01,r,0,1\n").unwrap();
    assert_eq!(trace.requests[1].time_ns, 2_000_000_000);
}

#[test]
fn a_doubled_quote_is_one() {
    let trace = read("op,offset,size,disk\nr,0,1,\"a\"\"q\"\n").unwrap();
    assert_eq!(described(&trace), ["0 a\"q Read 0+1"]);
}

#[test]
fn a_row_of_units_below_the_header_gives_the_units() {
    let trace = read("time,op,offset,size\n[ms],,sectors,KiB\n0,w,8,4\n5,s,,\n").unwrap();
    assert_eq!(described(&trace), ["0 - Write 4096+4096", "5000000 - Sync(All)"]);
    assert_eq!(described(&read("op,offset,size\ns,,\n").unwrap()), ["0 - Sync(All)"]);
}

#[test]
fn a_number_with_an_exponent_is_read_only_if_it_is_exact() {
    let trace = read("op,offset,size\nw,1e+05,4.096000000000000000e+03\n").unwrap();
    assert_eq!(described(&trace), ["0 - Write 100000+4096"]);
    for rounded in ["1.23457e+06", "1E+12", "1.55e+01", "1.2816638529551466300e+17", "-1e+05"] {
        let text = format!("op,offset,size\nw,{rounded},512\n");
        assert!(refusal(read(text)).contains("plain digits"), "{rounded}");
    }
}
