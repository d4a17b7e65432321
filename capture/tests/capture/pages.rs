//! Batches of single-page requests hold what their requests do.

use nandbed_capture::{FileId, Header, Op, PageBatch, Place, Request};

use crate::common::{native, oracle_record, read, source};

fn single_page(index: u64) -> Request {
    let op = if index.is_multiple_of(3) { Op::Write } else { Op::Read };
    let place = Place::Page { number: index * index, eighths: (index % 255) as u8 + 1 };
    Request { time_ns: 7 * index, ..Request::new(op, place) }
}

/// How many requests come by `fill_pages`, which is always asked first.
fn taken_as_pages(bytes: &[u8]) -> usize {
    let (mut source, mut pages, mut taken) = (source(bytes), PageBatch::default(), 0);
    let mut batch = vec![single_page(0)];
    while !batch.is_empty() {
        while source.fill_pages(&mut pages) {
            taken += pages.len();
        }
        source.fill(&mut batch).unwrap();
    }
    taken
}

#[test]
fn a_native_trace_comes_as_pages_but_for_the_batches_with_an_odd_request() {
    let mut requests: Vec<_> = (0..100_000).map(single_page).collect();
    requests[50_000].file = FileId(1);
    requests[60_000].chained = true;
    requests[70_000].place = Place::bytes(5, 5);
    requests[80_000].op = Op::Discard;
    let bytes = native(&Header::default(), &[], &requests);
    assert!(read(&bytes).unwrap().requests == requests);
    assert!(taken_as_pages(&bytes) > 95_000);
}

#[test]
fn oracle_records_come_as_pages_without_the_empty_ones() {
    let record = |i: u32| oracle_record(100 + i / 9, i.into(), u32::from(i % 5000 != 4999), -1);
    let bytes: Vec<u8> = (0..20_000).flat_map(record).collect();
    assert_eq!(read(&bytes).unwrap().requests.len(), 19_996);
    assert!(taken_as_pages(&bytes) > 16_000);
}

#[test]
fn reads_can_be_dropped_and_times_delayed() {
    let mut pages = PageBatch::default();
    assert!(pages.gather(&(0..8).map(single_page).collect::<Vec<_>>()));
    pages.keep_writes();
    pages.delay(100);
    let delayed = [0, 3, 6].map(|index| Request { time_ns: 100 + 7 * index, ..single_page(index) });
    assert_eq!(pages.requests().collect::<Vec<_>>(), delayed);
}
