//! Generated traces have the distributions that they claim.

use nandbed_capture::{Op, Pattern, Place, Request, Workload, generate};

use crate::common::{drain, refusal};

const DRAWS: u64 = 200_000;

fn requests(workload: &Workload) -> Vec<Request> {
    drain(generate(workload).unwrap().as_mut()).unwrap().requests
}

fn page_and_eighths(request: &Request) -> (u64, u8) {
    let Place::Page { number, eighths } = request.place else { panic!("{request:?}") };
    (number, eighths)
}

fn pages(workload: &Workload) -> Vec<u64> {
    requests(workload).iter().map(|request| page_and_eighths(request).0).collect()
}

/// Each value must come up within five standard deviations of what its weight says.
#[track_caller]
fn assert_distribution(values: &[u64], weights: &[f64]) {
    let mut counts = vec![0.0; weights.len()];
    values.iter().for_each(|&value| counts[value as usize] += 1.0);
    for (value, (count, weight)) in counts.iter().zip(weights).enumerate() {
        let expected = values.len() as f64 * weight / weights.iter().sum::<f64>();
        assert!((count - expected).abs() <= 5.0 * expected.sqrt(), "{value}: {count}, {expected}");
    }
}

#[test]
fn random_patterns_follow_their_distributions() {
    assert_distribution(&pages(&Workload::new(Pattern::Uniform, DRAWS, 30)), &[1.0; 30]);
    let hot_cold = Workload::new(Pattern::HotCold { refs: 0.8, pages: 0.2 }, DRAWS, 10);
    assert_distribution(&pages(&hot_cold), &[&[0.4; 2][..], &[0.025; 8]].concat());
    for alpha in [0.0, 0.6, 1.0 - 1e-12, 1.0, 1.3, 3.0] {
        let weights: Vec<_> = (1..=20).map(|rank| f64::from(rank).powf(-alpha)).collect();
        assert_distribution(&pages(&Workload::new(Pattern::Zipf { alpha }, DRAWS, 20)), &weights);
    }
}

#[test]
fn loops_and_runs_ascend() {
    assert_eq!(pages(&Workload::new(Pattern::Loop, 7, 3)), [0, 1, 2, 0, 1, 2, 0]);
    assert_eq!(pages(&Workload::new(Pattern::Sequential { run: None }, 4, 9)), [0, 1, 2, 3]);
    let runs = pages(&Workload::new(Pattern::Sequential { run: Some(4) }, 40, 1 << 40));
    for (index, pair) in runs.windows(2).enumerate() {
        assert_eq!(pair[1] == pair[0] + 1, index % 4 != 3);
    }
}

#[test]
fn writes_have_their_share_and_their_eighths_and_leave_the_pages_alone() {
    let reads_only = Workload::new(Pattern::Uniform, DRAWS, 1000);
    let mut workload = reads_only.clone();
    workload.write_share = 0.3;
    workload.dirty_eighths = [5.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    let (mut is_write, mut dirty) = (Vec::new(), Vec::new());
    for request in requests(&workload) {
        let eighths = page_and_eighths(&request).1;
        is_write.push(u64::from(request.op == Op::Write));
        dirty.extend((request.op == Op::Write).then_some(u64::from(eighths.count_ones()) - 1));
        assert_eq!(eighths.leading_zeros() + eighths.count_ones() + eighths.trailing_zeros(), 8);
    }
    assert_distribution(&is_write, &[0.7, 0.3]);
    assert_distribution(&dirty, &workload.dirty_eighths);
    assert!(pages(&workload) == pages(&reads_only));
    workload.seed += 1;
    assert!(pages(&workload) != pages(&reads_only));
}

#[test]
fn scattering_is_a_permutation() {
    for count in [1, 2, 10, 1024, 30_030] {
        let mut workload = Workload::new(Pattern::Loop, count, count);
        workload.scatter = true;
        let mut pages = pages(&workload);
        assert_eq!(pages.is_sorted(), count <= 2);
        pages.sort_unstable();
        assert!(pages.into_iter().eq(0..count));
    }
}

#[test]
fn an_impossible_workload_is_refused() {
    for (pattern, pages, cause) in [
        (Pattern::Uniform, 0, "pages must number"),
        (Pattern::Zipf { alpha: f64::NAN }, 9, "alpha"),
        (Pattern::HotCold { refs: 0.8, pages: 0.01 }, 9, "no hot page"),
        (Pattern::HotCold { refs: 0.8, pages: 1.0 }, 9, "no cold page"),
    ] {
        assert!(refusal(generate(&Workload::new(pattern, 9, pages)).map(drop)).contains(cause));
    }
}
