//! Sorts many runs into rankings.
//!
//! The *contenders* are what is being chosen between: the policies, or if there is only one,
//! whatever else varies under one workload. A *case* holds everything else fixed, so its runs
//! compete on equal terms. They are ranked by flash time, and their gain is the share of the
//! baseline's time that they save. A run that did not finish its work is left out.

use super::grouping::grouped;
use super::metric::{FLASH_TIME, MISSES, Metric, PROGRAMS};
use super::settings::{self, POLICY, Setting};
use crate::results::Report;
use crate::text::{clip, ratio};

/// The gains that an overall ranking shows, named so that a plus reads as good.
pub const SAVINGS: [Metric; 3] = [
    MISSES.named("misses saved"),
    PROGRAMS.named("programs saved"),
    FLASH_TIME.named("time saved"),
];

/// Runs, sorted into cases and ranked.
pub struct Comparison<'a> {
    /// What the contenders are, as a column's heading.
    pub heading: String,
    /// Their printable names, in the order that they were given.
    pub contenders: Vec<String>,
    /// The contender that gains are measured from: LRU, or else the first.
    pub baseline: usize,
    pub cases: Vec<Case<'a>>,
    /// Every contender over all cases, best first.
    pub standings: Vec<Standing>,
}

/// The runs that differ only in their contender.
pub struct Case<'a> {
    /// What sets this case apart from the others.
    pub settings: Vec<Setting>,
    /// Best first; never empty.
    pub entries: Vec<Placing<'a>>,
    baseline: Option<&'a Report>,
}

/// One run in its case.
pub struct Placing<'a> {
    pub contender: usize,
    /// From 1. Runs that tie share a rank.
    pub rank: usize,
    pub report: &'a Report,
}

/// One contender over all the cases that it ran in.
pub struct Standing {
    pub contender: usize,
    /// Its runs, as indices of a case and of an entry there.
    runs: Vec<(usize, usize)>,
    /// The cases in which no policy that can run live was faster, and some were slower.
    pub wins: usize,
}

impl Standing {
    pub fn cases(&self) -> usize {
        self.runs.len()
    }
}

/// Belady's rule reads the future: it is there to be measured against, and cannot be chosen.
pub fn is_oracle(report: &Report) -> bool {
    report.config.policy == "belady"
}

/// The names of the settings that make a contender, out of each run's `varying` ones.
fn contested(varying: &[Vec<Setting>]) -> Vec<&str> {
    let Some(settings) = varying.first() else { return Vec::new() };
    let workload = |run: &[Setting]| -> Vec<Setting> {
        run.iter().filter(|setting| setting.defines_workload()).cloned().collect()
    };
    let workloads = grouped(varying.iter().map(|run| (workload(run), run)));
    // Only what varies under one workload is a choice: a buffer of 10% differs between traces.
    let is_choice = |column: usize| {
        workloads.iter().any(|(_, runs)| runs.iter().any(|run| run[column] != runs[0][column]))
    };
    let choices =
        settings.iter().enumerate().filter(|(column, it)| it.name == POLICY || is_choice(*column));
    let precedence = |setting: &Setting| match setting.name.as_str() {
        POLICY => 0,
        _ if setting.is_buffer_size() => 2,
        _ => 1,
    };
    let choices: Vec<&Setting> = choices.map(|(_, setting)| setting).collect();
    let first = choices.iter().map(|it| precedence(it)).min();
    choices
        .into_iter()
        .filter(|it| Some(precedence(it)) == first)
        .map(|it| it.name.as_str())
        .collect()
}

impl<'a> Comparison<'a> {
    pub fn new(reports: &'a [Report]) -> Comparison<'a> {
        let varying = settings::varying(reports);
        let contested = contested(&varying);
        let complete = reports.iter().zip(&varying).filter(|(report, _)| report.is_complete());
        let runs = complete.map(|(report, settings)| {
            let (contender, case): (Vec<_>, Vec<_>) =
                settings.iter().cloned().partition(|it| contested.contains(&it.name.as_str()));
            (contender, (case, report))
        });
        let by_contender = grouped(runs);
        let contenders: Vec<String> = (by_contender.iter())
            .map(|(settings, runs)| match settings.as_slice() {
                [] => clip(&settings::policy(&runs[0].1.config), 100),
                settings => settings::label(settings),
            })
            .collect();
        let baseline = contenders.iter().position(|name| name == "lru").unwrap_or(0);

        let runs = by_contender.into_iter().enumerate().flat_map(|(contender, (_, runs))| {
            runs.into_iter()
                .map(move |(case, report)| (case, Placing { contender, rank: 0, report }))
        });
        let cases = grouped(runs).into_iter().map(|(case, runs)| Case::new(case, runs, baseline));
        let heading = match contested.as_slice() {
            [] => POLICY,
            [name] => name,
            _ => "settings",
        };
        let mut sweep = Comparison {
            heading: heading.to_owned(),
            contenders,
            baseline,
            cases: cases.collect(),
            standings: Vec::new(),
        };
        sweep.order_cases();
        sweep.standings = sweep.rank_overall();
        sweep
    }

    /// Puts cases that differ only in their buffer together, smallest first.
    fn order_cases(&mut self) {
        let families = grouped(self.cases.drain(..).map(|case| (case.family(), case)));
        for (_, mut cases) in families {
            cases.sort_by_key(Case::buffer_bytes);
            self.cases.extend(cases);
        }
    }

    fn rank_overall(&self) -> Vec<Standing> {
        let standing = |contender| Standing { contender, runs: Vec::new(), wins: 0 };
        let mut standings: Vec<Standing> = (0..self.contenders.len()).map(standing).collect();
        for (index, case) in self.cases.iter().enumerate() {
            let best = case.winner().map(|entry| entry.rank);
            for (place, entry) in case.entries.iter().enumerate() {
                let standing = &mut standings[entry.contender];
                standing.runs.push((index, place));
                standing.wins += usize::from(Some(entry.rank) == best && !is_oracle(entry.report));
            }
        }
        let mut scored: Vec<(f64, Standing)> = (standings.into_iter())
            .map(|standing| (self.mean_gain(&standing, &FLASH_TIME).unwrap_or(f64::MIN), standing))
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.wins.cmp(&a.1.wins)));
        scored.into_iter().map(|(_, standing)| standing).collect()
    }

    /// Whether there are both rivals, and several cases to sum them up over.
    pub fn has_overall(&self) -> bool {
        self.cases.len() > 1 && self.contenders.len() > 1
    }

    /// The cases that the baseline ran in. No other has a gain.
    pub fn cases_with_gains(&self) -> usize {
        self.cases.iter().filter(|case| case.baseline.is_some()).count()
    }

    /// Those cases in words: `all 4 cases`, or `3 of 4 cases`.
    pub fn scope_of_gains(&self) -> String {
        match (self.cases_with_gains(), self.cases.len()) {
            (some, all) if some < all => format!("{some} of {all} cases"),
            (_, all) => format!("all {all} cases"),
        }
    }

    pub fn baseline_name(&self) -> &str {
        self.contenders.get(self.baseline).map_or("", String::as_str)
    }

    /// A contender's runs, each with its case.
    pub fn runs(&self, standing: &Standing) -> impl Iterator<Item = (&Case<'a>, &'a Report)> {
        standing
            .runs
            .iter()
            .map(|&(case, entry)| (&self.cases[case], self.cases[case].entries[entry].report))
    }

    /// The gain over the baseline, by the geometric mean of the ratios to it. A case in which
    /// either figure is zero has no ratio that a mean could use, unless it is the only kind.
    pub fn mean_gain(&self, standing: &Standing, metric: &Metric) -> Option<f64> {
        let gains = || self.runs(standing).filter_map(|(case, report)| case.gain(metric, report));
        let logs: Vec<f64> =
            gains().filter(|&gain| gain < 1.0).map(|gain| (1.0 - gain).ln()).collect();
        if logs.is_empty() {
            return gains().next();
        }
        Some(1.0 - (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    }

    /// The least gain in flash time in any case.
    pub fn worst_gain(&self, standing: &Standing) -> Option<f64> {
        let gains = self.runs(standing).filter_map(|(case, run)| case.gain(&FLASH_TIME, run));
        gains.min_by(f64::total_cmp)
    }

    pub fn is_oracle(&self, standing: &Standing) -> bool {
        self.runs(standing).any(|(_, report)| is_oracle(report))
    }

    /// The standings of the contenders that can run live.
    pub fn choices(&self) -> impl Iterator<Item = &Standing> {
        self.standings.iter().filter(|standing| !self.is_oracle(standing))
    }
}

impl<'a> Case<'a> {
    fn new(settings: Vec<Setting>, mut entries: Vec<Placing<'a>>, baseline: usize) -> Case<'a> {
        let time = |entry: &Placing| entry.report.flash.time_us;
        entries.sort_by(|a, b| time(a).total_cmp(&time(b)));
        for place in 0..entries.len() {
            let ties = place > 0 && time(&entries[place]) == time(&entries[place - 1]);
            entries[place].rank = if ties { entries[place - 1].rank } else { place + 1 };
        }
        let baseline = entries.iter().find(|it| it.contender == baseline).map(|it| it.report);
        Case { settings, entries, baseline }
    }

    /// Its settings besides the buffer: cases that share them lie on one curve.
    pub fn family(&self) -> Vec<Setting> {
        self.settings.iter().filter(|setting| !setting.is_buffer_size()).cloned().collect()
    }

    pub fn buffer_bytes(&self) -> u64 {
        settings::buffer_bytes(&self.entries[0].report.config)
    }

    /// The fastest run of a policy that can run live, unless they all tie.
    pub fn winner(&self) -> Option<&Placing<'a>> {
        let mut choices = self.entries.iter().filter(|entry| !is_oracle(entry.report));
        let (best, worst) = (choices.next()?, choices.next_back()?);
        (best.rank < worst.rank).then_some(best)
    }

    /// The share of the baseline's figure that `report` saves.
    pub fn gain(&self, metric: &Metric, report: &Report) -> Option<f64> {
        Some(1.0 - metric.ratio(self.baseline?, report)?)
    }

    /// The floor under every run of the case. Where the contenders are not policies, each may
    /// have its own, and this is the lowest.
    pub fn floor(&self, metric: &Metric) -> Option<f64> {
        let mut floors = self.entries.iter().filter(|entry| entry.report.floors.is_some());
        let first = metric.floor(floors.next()?.report)?;
        floors.try_fold(first, |lowest, entry| Some(lowest.min(metric.floor(entry.report)?)))
    }

    /// The gain of a run that reached the floor on flash time.
    pub fn floor_gain(&self) -> Option<f64> {
        Some(1.0 - ratio(self.floor(&FLASH_TIME)?, self.baseline?.flash.time_us)?)
    }
}
