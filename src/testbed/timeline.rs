//! Running totals at even steps through a run of any length, in bounded memory.

use crate::results::Sample;

const MOST_SAMPLES: usize = 256;

pub struct Timeline {
    samples: Vec<Sample>,
    /// References between samples. It doubles whenever the samples run out.
    step: u64,
    next: u64,
}

impl Timeline {
    pub fn new() -> Timeline {
        Timeline { samples: Vec::new(), step: 1, next: 1 }
    }

    /// The number of references at which the next sample is due.
    #[inline]
    pub fn due_at(&self) -> u64 {
        self.next
    }

    pub fn push(&mut self, sample: Sample) {
        self.samples.push(sample);
        while self.samples.len() >= MOST_SAMPLES {
            self.step *= 2;
            self.samples.dedup_by_key(|sample| sample.refs / self.step);
        }
        self.next = (sample.refs / self.step + 1) * self.step;
    }

    /// The samples so far, ending with `last`.
    pub fn ending_with(&self, last: Sample) -> Vec<Sample> {
        let earlier = self.samples.iter().copied().filter(|sample| sample.refs < last.refs);
        earlier.chain([last]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_few_samples_at_even_steps() {
        let mut timeline = Timeline::new();
        let at = |refs| Sample { refs, ..Sample::default() };
        for refs in 1..100_000 {
            if refs >= timeline.due_at() {
                timeline.push(at(refs));
            }
        }
        let samples = timeline.ending_with(at(100_000));
        assert!((128..=MOST_SAMPLES).contains(&samples.len()));
        assert!(
            samples[1..samples.len() - 1].windows(2).all(|pair| pair[1].refs - pair[0].refs == 512)
        );
    }
}
