//! A table's time is read however it is headed and spelled, and never by a silent guess.

use nandbed_capture::Error;

use crate::common::{Trace, described, read, read_from_pipe, read_with, refusal};
use crate::input::PACKERS;

const SECOND: u64 = 1_000_000_000;
const DAY: u64 = 86_400;

/// A table with one write for each of the `times`, which `|` separates.
fn table(heading: &str, times: &str) -> String {
    let rows = times.split('|').enumerate().map(|(at, time)| format!("{time};w;{at};1;sd\n"));
    format!("{heading};op;offset;size;disk\n{}", rows.collect::<String>())
}

fn with_columns(columns: &str, text: &str) -> Result<Trace, Error> {
    read_with(text, |options| options.columns = Some(columns.to_owned()))
}

#[track_caller]
fn span_s(outcome: Result<Trace, Error>) -> f64 {
    let trace = outcome.unwrap();
    assert!(trace.header.timed && trace.requests[0].time_ns == 0, "{trace:?}");
    trace.requests.last().unwrap().time_ns as f64 / SECOND as f64
}

#[track_caller]
fn assert_spans_without_warning(heading: &str, times: &str, seconds: f64) {
    let trace = read(table(heading, times)).unwrap_or_else(|error| panic!("{times}: {error}"));
    assert_eq!(trace.warnings, [""; 0], "{heading}: {times}");
    assert_eq!(span_s(Ok(trace)), seconds, "{heading}: {times}");
}

#[test]
fn every_usual_spelling_of_a_date_gives_the_same_time() {
    // From 09:00 on 28 February 2024 to 13:30 on 1 March, across a leap day.
    for times in [
        "2024-02-28 09:00:00|2024-03-01 13:30:00",
        "2024-02-28T09:00:00.000Z|2024-03-01T15:00:00,000+01:30",
        "2024-02-28 09:00:00+00|2024-03-01 08:30-05",
        "2024-02-28 09:00:00 UTC|2024-03-01 13:30:00 UTC",
        "2024-02-28 09:00:00 CET|2024-03-01 14:30:00 CEST",
        "2024/2/28 9:00|2024/3/1 13:30",
        "2024:02:28 09:00:00|2024:03:01 13:30:00",
        "2024-02-28_09-00-00|2024-03-01_13-30-00",
        "2024-02-28-09.00.00.000000|2024-03-01-13.30.00.000000",
        "2024-02-28 09:00:00:000|2024-03-01 13:30:00:000",
        "2024年2月28日 9:00|2024年3月1日 13:30",
        "20240228T090000Z|20240301T133000Z",
        "20240228_090000|20240301_133000",
        "20240228090000|20240301133000",
        "28/02/2024 09:00|01/03/2024 13:30",
        "2/28/2024 9:00:00 AM|3/1/2024 1:30:00\u{202f}PM",
        "2/28/24 9:00 a.m.|3/1/24 1:30 p.m.",
        "28.02.2024, 09:00:00|01.03.2024, 13:30:00",
        "28-Feb-2024 09:00|01-MAR-2024 13:30",
        "28 February 2024 at 09:00|1. März 2024 13:30",
        "Feb 28, 2024 9:00 AM|March 1st, 2024 1:30 PM",
        "Wed Feb 28 09:00:00 2024|Fri Mar  1 13:30:00 2024",
        "Wed Feb 28 09:00:00 AM EST 2024|Fri Mar  1 01:30:00 PM EST 2024",
        "Wed, 28 Feb 2024 09:00:00 +0000|Fri, 01 Mar 2024 14:30:00 +0100",
        "Wed Feb 28 2024 09:00:00 GMT+0100 (CET)|Fri Mar 01 2024 13:30:00 GMT+0100 (CET)",
        "28/Feb/2024:09:00:00 +0000|01/Mar/2024:13:30:00 +0000",
        "'2024-02-28 09:00:00|=\"2024-03-01 13:30:00\"",
        "0 days 09:00:00|2 days, 13:30:00",
        "9:00:00|61:30:00",
    ] {
        assert_spans_without_warning("time", times, 189_000.0);
    }
    for (times, seconds) in [
        ("2024-03-01 12:00 AM|2024-03-01 12:00 PM", 43_200.0),
        ("2024-03-01 23:00|2024-03-02", 3600.0),
        ("Dec 31 23:59:59|Jan  1 00:00:01", 2.0),
        ("12-31 23:59:59.5|01-01 00:00:01.0", 1.5),
        ("23:59:59|00:00:01|23:59:59.9|00:00:02", 3.0),
        ("59:58.5|00:01.0", 2.5),
        ("01/03/2024 09:00|01/03/2024 10:00", 3600.0),
        ("1 s|1500ms|2 min", 119.0),
    ] {
        assert_spans_without_warning("time", times, seconds);
    }
}

#[test]
fn headings_give_the_time_and_its_unit() {
    for (headings, times) in [
        ("time (min)|Time [minutes]|t/min|Minutes|elapsed_min|Time since start (min)", "1|91"),
        ("time (h)|time_in_hours|Uptime (hrs)|hours", "0,5|2"),
        ("time (days)|time_d", "45352.375|45352.4375"),
        ("millis|epoch_ms|Unix time (ms)|timestamp_utc_ms|rel_time_ms", "0|5400000"),
        ("Elapsed (s)|seconds|Zeit [s]", "0|5400"),
        ("time (hh:mm)|Time of Day (h:mm)", "09:00|10:30"),
        ("time (mm:ss)", "00:00|25:00|50:00|15:00|30:00"),
        ("Date|Date/Time|Timestamp (UTC)|logged_at|When", "2024-03-01 09:00|2024-03-01 10:30"),
        ("Date (DD/MM/YYYY)|Date Time (dd.mm.yyyy hh:mm:ss)", "01/03/2024 23:00|02/03/2024 00:30"),
        ("Date;Time|Datum;Uhrzeit|Date;Time of day", "2024-03-01;23:00|2024-03-02;00:30"),
        ("Time;Date", "11:00 PM;1 Mar 2024|12:30 AM;2 Mar 2024"),
        ("date;time", "20240301;230000|20240302;003000"),
        ("date;time|day;time", "45352;23:00:00|45353;00:30:00"),
        ("date;timestamp", "2024-03-01;2024-03-01 09:00|2024-03-01;2024-03-01 10:30"),
        ("Year;Month;Day;Hour;Minute;Second", "2024;2;29;23;0;0|2024;3;1;0;30;0"),
    ] {
        for heading in headings.split('|') {
            assert_spans_without_warning(heading, times, 5400.0);
        }
    }
}

#[test]
fn whatever_is_assumed_or_left_unused_is_said() {
    for (heading, times, seconds, words) in [
        ("stamped", "2024-03-01 09:00|2024-03-01 09:01", 60, "Column 1 (`stamped`) was taken"),
        ("Date", "45352|45352.5", DAY / 2, "read as days"),
        ("Date", "2024-03-01|2024-03-03", 2 * DAY, "no time of day"),
        ("time", "1.70928E+12|1.70929E+12", 10_000, "rounded times"),
        ("time_s;end time", "1;2|5;6", 4, "Column 2 (`end time`) looks like a time"),
        ("date;time_ms", "2024-03-01;0|2024-03-01;9000", 9, "Column 1 (`date`) looks like a time"),
        ("time", "12/03/2024 09:00|01/04/2024 09:00|02/04/2024 09:00", 21 * DAY, "read day first"),
        ("time", "24-03-01 09:00|24-03-02 09:00|24-03-13 09:00", 12 * DAY, "read year first"),
        ("time_s", "0|100|200|3|50", 50, "goes back by as much as 197 s"),
        ("time_s", "5|1700000005", 1_700_000_000, "jumps ahead by 19675 days"),
    ] {
        let trace = read(table(heading, times)).unwrap_or_else(|error| panic!("{times}: {error}"));
        assert!(trace.warnings.join(" ").contains(words), "{times}: {:?}", trace.warnings);
        assert_eq!(span_s(Ok(trace)), seconds as f64, "{times}");
    }
    for (heading, times) in [("ticks", "1|2"), ("elapsed_ms", "5|1|7|2")] {
        let trace = read(table(heading, times)).unwrap();
        assert!(!trace.header.timed && trace.warnings[0].contains("--columns time=1"), "{heading}");
    }
    let skipped = with_columns("-,op,offset,size", "2024-03-01 09:00:00,w,0,1\n").unwrap();
    assert!(!skipped.header.timed && skipped.warnings[0].contains("Column 1 looks like a time"));
    assert_spans_without_warning("time_s;response time", "1;7|3;2", 2.0);
}

#[test]
fn a_time_that_has_two_readings_is_refused_until_one_is_chosen() {
    let dates = "01/03/2024 09:00|02/03/2024 09:00";
    for (times, unit, seconds) in [
        (dates, "dmy", DAY),
        (dates, "mdy", 31 * DAY),
        ("09:00|09:30", "hh:mm", 1800),
        ("09:00|09:30", "mm:ss", 30),
        ("45352.25|45353.25", "days", DAY),
    ] {
        let (text, columns) = (table("time", times), format!("time:{unit}"));
        let message = refusal(read(&text));
        assert!(message.contains("is ambiguous") && message.contains(&columns), "{message}");
        assert_eq!(span_s(with_columns(&columns, &text)), seconds as f64);
    }
    let apart = table("Date;Time", &dates.replace(' ', ";"));
    assert_eq!(span_s(with_columns("time:dmy", &apart)), DAY as f64);
}

#[test]
fn a_bad_time_is_named_with_its_line() {
    for bad in ["2023-02-29 09:00", "2024-03-01 09:60", "2024-03-01 13:00 PM", "09:00:00", "7", ""]
    {
        let times = format!("2023-02-27 09:00|2023-02-28 09:00|{bad}|2024-03-02 09:00");
        assert!(refusal(read(table("time", &times))).contains("line 4: the time"), "{bad}");
    }
    assert!(refusal(with_columns("time:us", "op,offset,size\nw,0,1\n")).contains("no time column"));
}

/// A row every minute from 1 March, for 14 days: far more than one window of input.
fn fortnight() -> Vec<String> {
    let row = |i: u64| {
        let (day, hour, minute) = (1 + i / 1440, i / 60 % 24, i % 60);
        format!("{day:02}/03/2024 {hour:02}:{minute:02},w,{i},1,disk{}\n", i % 3)
    };
    (0..14 * 1440).map(row).collect()
}

const HEADER: &str = "time,op,offset,size,disk\n";

#[test]
fn a_day_past_the_twelfth_settles_the_order_however_late_it_comes() {
    let text = HEADER.to_owned() + &fortnight().concat();
    let trace = read(&text).unwrap();
    assert!(read_from_pipe(text.into_bytes()).unwrap() == trace && trace.warnings.is_empty());
    assert_eq!(span_s(Ok(trace)), (14 * DAY - 60) as f64);
}

#[test]
fn rows_sorted_newest_first_read_like_those_sorted_oldest_first() {
    let mut rows = fortnight();
    let clean = described(&read(HEADER.to_owned() + &rows.concat()).unwrap());
    rows.reverse();
    let text = HEADER.to_owned() + &rows.concat();
    for trace in [read(&text).unwrap(), read_from_pipe(text.clone().into_bytes()).unwrap()] {
        assert!(described(&trace) == clean && trace.warnings[0].contains("newest first"));
    }
    let midnight =
        read(table("time", "00:00:02|00:00:01|23:59:59|23:59:58|23:59:57|23:59:56|23:59:55"));
    assert_eq!(span_s(midnight), 7.0);

    let packed = PACKERS[0](text.as_bytes());
    let cut = &packed[..packed.len() - 400];
    assert!(refusal(read(cut)).contains("cut short"));
    let salvaged = read_with(cut, |options| options.salvage = true).unwrap();
    assert!((15_000..clean.len()).contains(&salvaged.requests.len()));

    rows[7000] = "oops\n".to_owned();
    assert!(refusal(read(HEADER.to_owned() + &rows.concat())).contains("line 7002:"));
}

#[test]
fn odd_headings_are_read_rightly_or_pointed_out() {
    assert_spans_without_warning("Zeit (Std)", "1|3", 7200.0);
    assert_spans_without_warning("Date;Hour", "2024-03-01;23:00|2024-03-02;01:00", 7200.0);
    assert_spans_without_warning("Date;Time;", "2024-03-01;11:00;AM|2024-03-01;01:00;PM", 7200.0);
    assert_eq!(span_s(read(table("tm", "1|3"))), 2.0);
    for (heading, times, warning) in [
        ("time (sd)", "1|3", "looks like a time"),
        ("jiffies", "1|3", "looks like a time"),
        ("delta_ms", "5|5", "looks like a time"),
        ("age (min)", "1|3", "looks like a time"),
        ("created", "1709377000000|1709377003000", "looks like a time"),
        ("time_s", "1.70938e+09|1.70939e+09", "has rounded"),
    ] {
        let warnings = read(table(heading, times)).unwrap().warnings;
        assert!(warnings[0].contains(warning), "{heading}: {warnings:?}");
    }
}
