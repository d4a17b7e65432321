//! From runs to contenders and cases.

use super::case::{Case, Placing, ScoredRun};
use super::run_set::RunSet;
use super::standings::{Standing, standings};
use crate::report::differences;
use crate::report::grouping::grouped;
use crate::report::load::{self, WorkloadCurves};
use crate::report::metric::{Better, FLASH_TIME, MISSES, Metric, PROGRAMS};
use crate::report::settings::{self, POLICY, SEED, Setting};
use crate::report::specs::{self, POLICY_SPEC, SweptParameters};
use crate::text::UNDEFINED;
use crate::text::clip;

/// The costs that an overall ranking always shows, under headings by which a plus reads as good.
const SAVINGS: [(&str, Metric); 3] =
    [("misses saved", MISSES), ("programs saved", PROGRAMS), ("time saved", FLASH_TIME)];

/// One of the things that are being chosen between.
pub struct Contender {
    /// Printable.
    pub name: String,
    pub is_highlighted: bool,
    /// Whether it is Belady's rule among policies that can run live.
    pub is_oracle: bool,
}

/// Runs, sorted into cases and ranked.
pub struct Comparison<'a> {
    /// The figure that decides the ranks.
    pub metric: Metric<'a>,
    /// What the contenders are, as a column's heading.
    pub heading: String,
    /// In the order that they were given.
    pub contenders: Vec<Contender>,
    /// The runs that differ only in their speed or depth, by workload.
    pub load_curves: Vec<WorkloadCurves<'a>>,
    /// The contender that gains are measured from. `None` if none of the runs is its.
    pub baseline: Option<usize>,
    pub baseline_name: String,
    pub cases: Vec<Case<'a>>,
    /// Best first.
    pub standings: Vec<Standing>,
    /// Whether any placing is the mean of several seeds.
    pub has_seeds: bool,
    /// Whether complete runs were left out because another seed of theirs is incomplete.
    pub lost_seeds: bool,
}

/// The names of the settings that make a contender, out of each run's `varying` ones: the policy if
/// it varies, else the choices besides the buffer's size, else that size.
fn contested(varying: &[Vec<Setting>]) -> Vec<&str> {
    let Some(settings) = varying.first() else { return Vec::new() };
    let workloads = grouped(varying.iter().map(|run| {
        (run.iter().filter(|setting| setting.defines_workload()).collect::<Vec<_>>(), run)
    }));
    // What differs only between workloads was not chosen: each recording has its own defaults.
    let is_choice = |column: usize| {
        workloads.iter().any(|(_, runs)| runs.iter().any(|run| run[column] != runs[0][column]))
    };
    if settings.iter().any(|setting| setting.name == POLICY) {
        return vec![POLICY];
    }
    let choices = settings.iter().enumerate().filter(|(at, it)| it.name != SEED && is_choice(*at));
    let (sizes, others): (Vec<_>, Vec<_>) = choices.partition(|(_, it)| it.is_buffer_size());
    let chosen = if others.is_empty() { sizes } else { others };
    chosen.into_iter().map(|(_, setting)| setting.name.as_str()).collect()
}

impl<'a> Comparison<'a> {
    pub fn new(runs: RunSet<'a>) -> Comparison<'a> {
        let varying = differences::varying(runs.reports);
        let contested = contested(&varying);
        let are_policies = contested == [POLICY];
        let by_contender = grouped(runs.reports.iter().zip(&varying).enumerate().map(
            |(index, (report, settings))| {
                let (contender, case): (Vec<&Setting>, Vec<&Setting>) = (settings.iter())
                    .filter(|setting| setting.name != SEED)
                    .partition(|setting| contested.contains(&setting.name.as_str()));
                let score = runs.scores.get(index).copied().flatten();
                (contender, (case, ScoredRun { report, score }))
            },
        ));

        let (mut contenders, mut policies, mut placings) = (Vec::new(), Vec::new(), Vec::new());
        let mut lost_seeds = false;
        for (contender, (settings, its_runs)) in by_contender.into_iter().enumerate() {
            let policy = its_runs[0].1.report.config.policy.as_str();
            let name = match settings[..] {
                [] => clip(&POLICY_SPEC.shortened(policy, &SweptParameters::new()), 100),
                _ => settings::label(settings),
            };
            let is_oracle = are_policies && specs::name(policy) == "belady";
            let is_highlighted = are_policies && runs.focus.highlights(policy);
            contenders.push(Contender { name, is_highlighted, is_oracle });
            policies.push(policy);
            for (case, seeds) in grouped(its_runs) {
                // A mean of only the seeds whose device survived would flatter the contender.
                match seeds.iter().filter(|run| run.report.is_complete()).count() {
                    complete if complete < seeds.len() => lost_seeds |= complete > 0,
                    _ => placings.push((case, Placing::new(contender, is_oracle, seeds))),
                }
            }
        }

        // With one policy, `--against` can name only that, and the other settings compete as usual.
        let chosen = (runs.focus.baseline(&policies.iter().copied().collect()))
            .filter(|&policy| are_policies || policies.first() != Some(&policy));
        let baseline = match chosen {
            Some(chosen) => policies.iter().position(|&policy| policy == chosen),
            None => {
                let mut placed = placings.iter().map(|(_, placing)| placing.contender);
                placed.clone().find(|&it| contenders[it].name == "lru").or(placed.next())
            }
        };
        let baseline_name = baseline.map_or_else(
            || clip(chosen.unwrap_or_default(), 100),
            |it| contenders[it].name.clone(),
        );

        let metric = runs.focus.metric(runs.reports);
        let cases = grouped(placings).into_iter().map(|(settings, placings)| {
            Case::new(settings.into_iter().cloned().collect(), placings, baseline, &metric)
        });
        let cases = in_families(cases);
        let heading = match contested[..] {
            [] => POLICY,
            [name] => name,
            _ => "settings",
        };
        Comparison {
            metric,
            heading: heading.to_owned(),
            load_curves: load::curves(runs.reports, &varying),
            has_seeds: cases.iter().flat_map(|case| &case.placings).any(|it| it.seeds() > 1),
            standings: standings(&cases, contenders.len(), &metric),
            contenders,
            baseline,
            baseline_name,
            cases,
            lost_seeds,
        }
    }

    /// The cases that differ only in their buffer, smallest first, with the settings that they share.
    pub fn families(&self) -> Vec<(Vec<Setting>, Vec<&Case<'a>>)> {
        grouped(self.cases.iter().map(|case| (case.family(), case)))
    }

    /// Whether there are several cases to sum up, and rivals to sum them up for.
    pub fn has_overall(&self) -> bool {
        self.cases.len() > 1 && self.has_rivals() && self.cases_in_mean().count() > 0
    }

    pub fn has_rivals(&self) -> bool {
        self.cases.iter().any(|case| case.placings.len() > 1)
    }

    /// Whether the curves of load have every run, and there is nothing to rank besides.
    pub fn is_only_of_load(&self) -> bool {
        let curves = self.load_curves.iter().flat_map(|(_, curves)| curves);
        let points: usize = curves.map(|curve| curve.points.len()).sum();
        points > 0 && points == self.cases.len() && !self.has_rivals()
    }

    /// The cases that the overall ranking rests on.
    pub fn cases_in_mean(&self) -> impl Iterator<Item = &Case<'a>> {
        self.cases.iter().filter(|case| case.has_ratios(&self.metric))
    }

    /// In how many cases a contender is first, as `3 of 4`. An oracle is not in that race.
    pub fn show_wins(&self, standing: &Standing) -> String {
        match self.contenders[standing.contender].is_oracle {
            true => UNDEFINED.to_owned(),
            false => format!("{} of {}", standing.wins, standing.cases),
        }
    }

    /// Those cases in words: `all 4 cases`, or `3 of 4 cases`.
    pub fn scope_of_mean(&self) -> String {
        match (self.cases_in_mean().count(), self.cases.len()) {
            (some, all) if some < all => format!("{some} of {all} cases"),
            (_, 2) => "both cases".to_owned(),
            (_, all) => format!("all {all} cases"),
        }
    }

    /// The columns of a case's table: `usual`, and last the ranked figure, wherever it was in them.
    pub fn columns(&self, usual: &[Metric<'a>]) -> Vec<Metric<'a>> {
        let others = usual.iter().filter(|metric| metric.name != self.metric.name);
        others.chain([&self.metric]).copied().collect()
    }

    /// The gains that the overall table shows, each under its heading. The ranked one is last.
    pub fn overall_columns(&self) -> Vec<(&'static str, Metric<'a>)> {
        let (ranked, mut columns): (Vec<_>, Vec<_>) = SAVINGS.into_iter().partition(|(_, it)| {
            it.name == self.metric.name && self.metric.better == Better::Lower
        });
        columns.push((ranked.first().map_or("gain", |it| it.0), self.metric));
        columns
    }

    /// Whether a table or chart with no room for all must still show `contender`.
    pub fn is_named(&self, contender: usize) -> bool {
        self.contenders[contender].is_highlighted || Some(contender) == self.baseline
    }
}

/// Puts the cases that differ only in their buffer together, smallest first.
fn in_families<'a>(cases: impl Iterator<Item = Case<'a>>) -> Vec<Case<'a>> {
    let families = grouped(cases.map(|case| (case.family(), case))).into_iter();
    let sorted = |(_, mut cases): (_, Vec<Case<'a>>)| {
        cases.sort_by_key(|case| (case.buffer_bytes(), case.buffer_share().map(f64::to_bits)));
        cases
    };
    families.flat_map(sorted).collect()
}
