//! Conversion keeps what the new format can hold, and says what it cannot.

use nandbed_capture::{Error, Target, convert};
use tempfile::NamedTempFile;

use crate::common::{described, native, oracle_record, read, refusal, source};
use crate::formats::SAMPLES;
use crate::native::{recording, recording_header};

/// The output, and the warnings as one text.
fn converted(bytes: impl AsRef<[u8]>, target: Target) -> Result<(Vec<u8>, String), Error> {
    let file = NamedTempFile::new().unwrap();
    let out = Box::new(file.reopen().unwrap());
    let conversion = convert(source(bytes).as_mut(), out, target, None, &mut |_| {})?;
    Ok((std::fs::read(file.path()).unwrap(), conversion.warnings.join(" ")))
}

fn converted_text(bytes: impl AsRef<[u8]>, target: Target) -> (String, String) {
    let (bytes, warnings) = converted(bytes, target).unwrap();
    (String::from_utf8(bytes).unwrap(), warnings)
}

const TWO_DISKS: &str = "time_us,op,offset,size,disk\n0,write,3584,1025,/dev/sda\n\
                         9,read,0,4096,=cmd()\n7,trim,1,12287,/dev/sda\n9,sync,,,/dev/sda\n";

#[test]
fn the_native_format_loses_nothing() {
    let recorded = native(&recording_header(), &[(1, "a"), (9, "unused")], &recording(100));
    for bytes in SAMPLES.iter().map(|sample| sample.text.as_bytes()).chain([&recorded[..]]) {
        let (before, after) =
            (read(bytes).unwrap(), read(converted(bytes, Target::Native).unwrap().0).unwrap());
        assert_eq!(
            (after.header, after.requests, after.names),
            (before.header, before.requests, before.names)
        );
    }
}

#[test]
fn csv_keeps_every_request_of_a_trace_in_bytes() {
    let in_bytes = |format: &str| !["pages", "lirs", "flash-dbsim"].contains(&format);
    for sample in SAMPLES.iter().filter(|sample| in_bytes(sample.format)) {
        let after = read(converted(sample.text, Target::Csv).unwrap().0).unwrap();
        let mut before = read(sample.text).unwrap().requests;
        before.iter_mut().for_each(|request| request.chained = false);
        assert_eq!((after.requests, after.warnings), (before, vec![]));
    }
}

#[test]
fn a_name_in_csv_stays_text_and_stays_distinct() {
    let (text, _) = converted_text(format!("{TWO_DISKS}9,read,0,1,'=cmd()\n"), Target::Csv);
    assert!(text.contains("9000,'=cmd(),read,0,4096\n"), "{text}");
    assert_eq!(read(text).unwrap().names.len(), 3);
}

#[test]
fn pages_become_bytes_and_come_back() {
    let pages = "R 12\nW 3 0x06\nD 12\nS\n";
    assert_eq!(converted_text(pages, Target::Pages), (pages.to_owned(), String::new()));
    let (csv, warnings) = converted_text(pages, Target::Csv);
    assert!(csv.contains("0,write,12800,1024\n") && warnings.contains("taken as 4096 bytes"));
    assert_eq!(converted_text(csv, Target::Pages).0, pages);
    let (csv, warnings) = converted_text("W 0 0x81\n", Target::Csv);
    assert_eq!(described(&read(csv).unwrap()), ["0 0 Write 0+512", "0 0 Write 3584+512"]);
    assert!(warnings.contains("several requests"));
}

#[test]
fn pages_keeps_volumes_apart_and_says_what_it_lost() {
    let (text, warnings) = converted_text(TWO_DISKS, Target::Pages);
    assert_eq!(text, "W 0 0x80\nW 1 0x03\nR 17179869184\nD 1\nD 2\nS\n");
    for loss in ["no volumes", "no times", "widened", "Discards of part", "pages of 4096 bytes"] {
        assert!(warnings.contains(loss), "{loss}: {warnings}");
    }
}

#[test]
fn what_a_format_cannot_address_is_refused() {
    let vast = "op,offset,size,disk\nr,70368744177664,1,a\nr,0,1,b\n";
    assert!(refusal(converted(vast, Target::Pages)).contains("--volume"));
    assert!(
        refusal(converted("op,offset,size\ntrim,0,999999999999\n", Target::Pages))
            .contains("discard")
    );
    for target in [Target::Pages, Target::Csv, Target::FioIolog] {
        assert!(
            refusal(converted(oracle_record(1, u64::MAX, 1, -1), target)).contains("page 1844")
        );
    }
}

#[test]
fn a_fio_log_names_no_real_device_and_never_goes_back_in_time() {
    assert_eq!(
        converted_text(TWO_DISKS, Target::FioIolog).0,
        "fio version 3 iolog\n0 volume0 add\n0 volume0 open\n0 volume0 write 3584 1025\n\
         9 volume1 add\n9 volume1 open\n9 volume1 read 0 4096\n9 volume0 trim 1 12287\n\
         9 volume0 sync 0 0\n9 volume0 close\n9 volume1 close\n"
    );
}

#[test]
fn oracle_general_says_where_each_page_comes_next() {
    let pages: String = (0..20_000).map(|i| format!("W {}\n", i % 9000)).collect();
    let (bytes, warnings) = converted(pages + "S\n", Target::OracleGeneral).unwrap();
    let next = |i: i64| if i + 9000 < 20_000 { i + 9001 } else { -1 };
    let expected = (0..20_000).flat_map(|i| oracle_record(0, i as u64 % 9000, 4096, next(i)));
    assert!(bytes.into_iter().eq(expected));
    assert!(warnings.contains("became reads") && warnings.contains("no syncs"));
}

#[test]
fn a_recording_is_exported_without_its_set_up_and_as_one_volume() {
    let (text, warnings) =
        converted_text(native(&recording_header(), &[], &recording(2)), Target::Csv);
    assert_eq!(
        text,
        "time_ns,volume,op,offset,size\n0,0,read,7,100\n999,0,write,0,1024\n999,0,write,16384,1024\n"
    );
    assert!(warnings.contains("measured run"));
}
