//! A summary's figures, against counts by hand and a literal LRU.

use nandbed_capture::{ChangedSectors, Op, Place, Request, Summary, summarize};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{native, source};
use crate::native::recording_header;

fn summary(bytes: impl AsRef<[u8]>) -> Summary {
    summarize(source(bytes).as_mut(), None, 2048, &mut |_| {}).unwrap()
}

#[test]
fn volumes_have_their_own_pages_and_their_own_sequence() {
    let summary = summary(
        "time_s,op,offset,size,disk\n2,read,0,4000,a\n1,write,4000,200,b\n3,read,4000,200,a\n\
         4,sync,,,a\n5.5,trim,0,8192,b\n",
    );
    let traffic = summary.traffic;
    assert_eq!((traffic.reads, traffic.writes, traffic.syncs, traffic.discards), (2, 1, 1, 1));
    assert_eq!((traffic.requests, traffic.read_bytes, traffic.write_bytes), (3, 4200, 200));
    assert_eq!((summary.read_refs, summary.write_refs), (3, 2));
    assert_eq!((summary.distinct_pages, summary.written_pages), (4, 2));
    assert_eq!((summary.duration_s, summary.sequential_share), (Some(4.5), Some(1.0 / 3.0)));
    assert_eq!(summary.changed_subpage_share, None);
    let sizes: Vec<_> = summary.sizes.iter().map(|s| (s.up_to_bytes, s.reads, s.writes)).collect();
    assert_eq!(sizes, [(256, 1, 1), (4096, 1, 0)]);
    let files: Vec<_> = summary.files.iter().map(|f| (&*f.name, f.traffic.requests)).collect();
    assert_eq!(files, [("a", 2), ("b", 1)]);
}

#[test]
fn a_recording_is_counted_from_its_reset_to_its_end() {
    let write = |offset, len| Request::new(Op::Write, Place::bytes(offset, len));
    // Of the sectors 3 to 12, only 4 and 5 change: one subpage of the four that they overlap.
    let changed = ChangedSectors::from_bits(vec![0b110, 0], 10).map(Box::new);
    let requests = [
        write(1 << 20, 4096),
        Request::new(Op::Reset, Place::NOWHERE),
        Request { changed, ..write(1536, 5120) },
        Request::new(Op::End, Place::NOWHERE),
        write(1 << 21, 4096),
    ];
    let summary = summary(native(&recording_header(), &[], &requests));
    assert_eq!((summary.traffic.requests, summary.distinct_pages), (1, 2));
    assert_eq!(summary.changed_subpage_share, Some(0.25));
}

#[test]
fn the_miss_curve_equals_a_literal_lru_at_every_size_despite_discards() {
    for seed in 0..6 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let steps: Vec<(u64, Option<u64>)> = (0..4000)
            .map(|_| {
                let page = random.random_range(0..60).min(random.random_range(0..60));
                let discard = random.random_bool(0.04 * seed as f64);
                (page, discard.then(|| [1, 1, 1, 3, 999][random.random_range(0..5usize)]))
            })
            .collect();
        let rows = steps.iter().map(|(page, discard)| match discard {
            Some(pages) => format!("discard,{},{}\n", 4096 * page, 4096 * pages + 4095),
            None => format!("read,{},1\n", 4096 * page),
        });
        let summary = summary("op,offset,size\n".to_owned() + &rows.collect::<String>());
        for frames in 0..70 {
            let (mut buffer, mut misses) = (Vec::new(), 0);
            for &(page, discard) in &steps {
                let was_resident = buffer.contains(&page);
                buffer.retain(|other| !(page..page + discard.unwrap_or(1)).contains(other));
                if discard.is_none() {
                    misses += u64::from(!was_resident);
                    buffer.insert(0, page);
                    buffer.truncate(frames);
                }
            }
            assert_eq!(summary.lru_misses(frames as u64), misses, "seed {seed}, {frames} frames");
        }
    }
}
