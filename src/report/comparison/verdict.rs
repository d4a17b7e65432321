//! What a comparison comes to, in a few sentences, and what its reader must know.

use super::case::Case;
use super::mean::Mean;
use super::ranking::Comparison;
use super::standings::mean_gains;
use crate::report::load;
use crate::report::metric::{Metric, Quantity};
use crate::report::summary::side_effects;
use crate::text::{counted, ratio};

/// A list of names is cut short after this many.
const MOST_NAMES: usize = 4;

/// A contender with the figure that ranks it: its own in a lone case, else its mean ratio.
type Scored = (usize, Mean);

/// Which contender to pick and what that gains, or why none can be picked.
pub fn verdict(comparison: &Comparison) -> String {
    if comparison.is_only_of_load() {
        return load::verdict(&comparison.load_curves);
    }
    if let Some(why) = why_unranked(comparison) {
        return why;
    }
    let metric = &comparison.metric;
    let ranked: Vec<Scored> = match &comparison.cases[..] {
        [case] => {
            (case.placings.iter()).filter_map(|it| Some((it.contender, it.mean(metric)?))).collect()
        }
        _ => (comparison.standings.iter())
            .filter_map(|it| Some((it.contender, it.gain?.ratio)))
            .collect(),
    };
    let live = ranked.iter().filter(|it| !comparison.contenders[it.0].is_oracle).copied().collect();
    let baseline = ranked.iter().find(|it| Some(it.0) == comparison.baseline).copied();
    let field = Field { comparison, live, baseline };
    if field.live.len() < 2 {
        return field.why_no_choice();
    }
    let highlighted = ranked.iter().filter(|it| comparison.contenders[it.0].is_highlighted);
    let highlights = highlighted.take(MOST_NAMES).filter_map(|&it| field.against_the_rest(it));
    [field.winner()].into_iter().chain(highlights).collect::<Vec<_>>().join(" ")
}

fn why_unranked(comparison: &Comparison) -> Option<String> {
    let Comparison { cases, metric, baseline_name, .. } = comparison;
    if cases.is_empty() {
        return Some("There is no complete run to rank.".to_owned());
    }
    if !comparison.has_rivals() {
        let repeats = "Runs that differ only in seed are repeats, not rivals";
        let only = &cases[0].placings[0];
        return Some(match only.mean(metric).filter(|_| cases.len() == 1 && only.seeds() > 1) {
            Some(mean) => format!("{repeats}: {} {}.", metric.name, mean.show(metric.quantity)),
            None if comparison.has_seeds => format!("{repeats}, so nothing is ranked."),
            None => "Nothing is ranked, since no workload has two complete runs to compare.".into(),
        });
    }
    let with_baseline = cases.iter().filter(|case| case.baseline().is_some()).count();
    let why = match cases.len() {
        1 => return None,
        all if with_baseline < all => {
            format!("{baseline_name} completed only {with_baseline} of {all} cases")
        }
        _ if comparison.cases_in_mean().count() == 0 => {
            format!("in each, some run's {} is 0 or undefined and gives no ratio", metric.name)
        }
        _ => return None,
    };
    Some(format!("Each case is ranked alone, since {why}."))
}

/// The contenders that have a rank.
struct Field<'a> {
    comparison: &'a Comparison<'a>,
    /// Those that can run live, best first.
    live: Vec<Scored>,
    baseline: Option<Scored>,
}

impl Field<'_> {
    fn name(&self, (contender, _): Scored) -> &str {
        match self.comparison.contenders[contender].name.as_str() {
            // "no FTL is best" would say the opposite.
            "no FTL" => "having no FTL",
            name => name,
        }
    }

    fn why_no_choice(&self) -> String {
        let Comparison { contenders, standings, cases, metric, .. } = self.comparison;
        let mut live =
            standings.iter().map(|it| &contenders[it.contender]).filter(|it| !it.is_oracle);
        match (live.next(), live.next()) {
            (Some(only), None) => format!("{} is the only one here that can run live.", only.name),
            _ if cases.len() > 1 => {
                "Each case is ranked alone, since no two rivals completed them all.".to_owned()
            }
            _ => {
                format!("Nothing is ranked, since no two rivals have a figure for {}.", metric.name)
            }
        }
    }

    /// `12% less flash time than lru`.
    fn beside(&self, one: Scored, other: Scored) -> String {
        let (metric, name) = (&self.comparison.metric, self.name(other));
        match ratio(one.1.value, other.1.value) {
            _ if one.1.value == other.1.value => format!("the same {} as {name}", metric.name),
            _ if one.1.is_level_with(other.1) => {
                format!("no clear difference in {} from {name}", metric.name)
            }
            Some(ratio) => metric.beside(ratio, name),
            None => format!("{} {} against 0 for {name}", metric.name, one.1.show(metric.quantity)),
        }
    }

    fn winner(&self) -> String {
        let Comparison { cases, metric, standings, contenders, .. } = self.comparison;
        let over = match cases.len() {
            1 => String::new(),
            _ => {
                format!(" over {}", counted(self.comparison.cases_in_mean().count() as u64, "case"))
            }
        };
        let (best, name) = (self.live[0], self.name(self.live[0]));
        let level: Vec<Scored> =
            self.live.iter().filter(|it| it.1.is_level_with(best.1)).copied().collect();
        let behind = self.baseline.filter(|baseline| !level.contains(baseline));
        if level.len() > 1 {
            let names = listed(&level.iter().map(|&it| self.name(it)).collect::<Vec<_>>());
            let tie = match level.iter().all(|it| it.1.value == best.1.value) {
                true => format!("{names} tie for first{over}, with the same {}.", metric.name),
                false => format!(
                    "There is no clear winner{over}: {names} are within the spread of their seeds \
                     in {}.",
                    metric.name
                ),
            };
            let lead = behind.map(|it| format!(" {name} has {}.", self.beside(best, it)));
            return tie + &lead.unwrap_or_default();
        }
        let verdict = match behind {
            None => format!("{name} is best{over}: {}, the next.", self.beside(best, self.live[1])),
            Some(oracle) if contenders[oracle.0].is_oracle => {
                format!(
                    "Of those that can run live, {name} is best{over}: {}.",
                    self.beside(best, oracle)
                )
            }
            Some(baseline) => {
                let ratio = |other: &Metric| {
                    let gain =
                        mean_gains(self.comparison.cases_in_mean(), other).remove(&best.0)?;
                    (!gain.is_level || gain.share == 0.0).then_some(gain.ratio.value)
                };
                let effects = side_effects(metric, ratio);
                format!("{name} is best{over}: {}{effects}.", self.beside(best, baseline))
            }
        };
        let standing = standings.iter().find(|it| it.contender == best.0);
        match standing.filter(|_| cases.len() > 1) {
            Some(it) => format!("{verdict} It is first in {} of {} cases.", it.wins, it.cases),
            None => verdict,
        }
    }

    /// How a highlighted contender stands to the best of those that are not.
    fn against_the_rest(&self, mine: Scored) -> Option<String> {
        let contenders = &self.comparison.contenders;
        let rival = *self.live.iter().find(|it| !contenders[it.0].is_highlighted)?;
        let baseline =
            self.baseline.filter(|&it| ![mine, rival].contains(&it) && mine != self.live[0]);
        let first =
            baseline.map(|it| format!("{}, and ", self.beside(mine, it))).unwrap_or_default();
        let (name, second) = (self.name(mine), self.beside(mine, rival));
        Some(format!("{name} has {first}{second}, the best of the rest."))
    }
}

/// `a and b`, `a, b and c`, or `a, b, c and 9 more`.
fn listed(names: &[&str]) -> String {
    match names {
        [] | [_] => names.concat(),
        [rest @ .., last] if names.len() <= MOST_NAMES => format!("{} and {last}", rest.join(", ")),
        _ => {
            let (shown, rest) = names.split_at(MOST_NAMES - 1);
            format!("{} and {} more", shown.join(", "), rest.len())
        }
    }
}

/// How to read the tables, where that is not as usual: their spread, and what they leave out.
pub fn notes(comparison: &Comparison) -> Vec<String> {
    let Comparison { cases, metric, standings, contenders, baseline_name, .. } = comparison;
    let seeds = cases.iter().flat_map(|case| &case.placings).map(|placing| placing.seeds());
    let mut notes = Vec::new();
    let (fewest, most) = (seeds.clone().min().unwrap_or(0), seeds.max().unwrap_or(0));
    if most > 1 {
        let seeds = if fewest < most { format!("{fewest} to {most}") } else { most.to_string() };
        let ranks = if comparison.has_rivals() {
            " Where two ranges meet, neither is called better."
        } else {
            ""
        };
        notes.push(format!(
            "Each figure is the mean of {seeds} seeds, ± their standard deviation.{ranks}"
        ));
    }
    if comparison.lost_seeds {
        notes.push(
            "Where one seed's run is incomplete, the other seeds are left out too.".to_owned(),
        );
    }
    if !cases.is_empty() && cases.iter().all(|case| case.baseline().is_none()) {
        notes.push(format!("There are no gains, since {baseline_name} has no complete run here."));
    }
    if comparison.has_overall() {
        let unranked = standings.iter().filter(|standing| standing.rank.is_none());
        let names: Vec<&str> = unranked.map(|it| contenders[it.contender].name.as_str()).collect();
        if !names.is_empty() {
            let names = listed(&names);
            notes.push(format!(
                "Not ranked overall, for want of a complete run in each case: {names}."
            ));
        }
        let lacks_ratios = |case: &&Case| case.baseline().is_some() && !case.has_ratios(metric);
        if let left_out @ 1.. = cases.iter().filter(lacks_ratios).count() {
            notes.push(format!(
                "The mean leaves out {} in which some run's {} is 0 or undefined.",
                counted(left_out as u64, "case"),
                metric.name
            ));
        }
    }
    let periods_differ = |case: &Case| {
        let mut periods = case.placings.iter().filter_map(|it| it.report().wear.period_s);
        periods.next().is_some_and(|first| periods.any(|period| period != first))
    };
    if metric.quantity == Quantity::Days && cases.iter().any(periods_differ) {
        notes.push(
            "These lifetimes assume that each run repeats without a pause, so a slower run lasts \
             longer. To compare them for the same work a day, give --period."
                .to_owned(),
        );
    }
    notes
}
