//! What the user wants a ranking to be about: `--highlight`, `--against` and `--rank-by`.

use std::collections::BTreeSet;

use super::rank_by::RankBy;
use crate::error::{Error, Result};
use crate::report::metric::{FLASH_TIME, MEAN_RESPONSE, Metric};
use crate::report::specs::{self, POLICY_SPEC, SweptParameters};
use crate::results::Report;
use crate::text::clip;
use crate::{spec, units};

/// A policy's name, and maybe some of its parameters. It fits any value of the others.
#[derive(Clone, Debug)]
pub struct PolicyPattern(String);

impl PolicyPattern {
    pub fn new(text: &str) -> PolicyPattern {
        PolicyPattern(text.to_lowercase().replace(char::is_whitespace, ""))
    }

    fn fits(&self, policy: &str) -> bool {
        let has = |(name, wanted)| {
            POLICY_SPEC.values(policy).iter().any(|it| it.0 == name && is_same_value(&it.1, wanted))
        };
        specs::name(&self.0) == specs::name(policy) && specs::parameters(&self.0).all(has)
    }

    /// Whether it names every parameter that `policy` has changed from its default.
    fn spells_out(&self, policy: &str) -> bool {
        let changed = POLICY_SPEC.shortened(policy, &SweptParameters::new());
        specs::parameters(&changed)
            .all(|(name, _)| specs::parameters(&self.0).any(|it| it.0 == name))
    }

    /// Those of `policies` that it fits, or the one among them that `--policy` would take it for.
    fn closest<'a>(&self, policies: &BTreeSet<&'a str>) -> Vec<&'a str> {
        let fitting: Vec<&str> = policies.iter().copied().filter(|it| self.fits(it)).collect();
        fitting.iter().find(|it| self.spells_out(it)).map(|&it| vec![it]).unwrap_or(fitting)
    }
}

/// Whether two spellings mean one value, as `.50` and `0.5` or `4096` and `4K` do.
fn is_same_value(one: &str, other: &str) -> bool {
    let number = |text: &str| {
        text.parse::<f64>().ok().or_else(|| units::parse_size(text).ok().map(|size| size as f64))
    };
    one.eq_ignore_ascii_case(other) || number(one).is_some_and(|it| Some(it) == number(other))
}

/// The user's choices for a ranking. By default it is by flash time, with gains over LRU.
#[derive(Clone, Debug, Default)]
pub struct Focus {
    pub highlight: Vec<PolicyPattern>,
    pub against: Option<PolicyPattern>,
    pub rank_by: Option<RankBy>,
}

impl Focus {
    pub const DEFAULT: &Focus = &Focus { highlight: Vec::new(), against: None, rank_by: None };

    /// Refuses a pattern that fits none of the runs' `policies`, which have all their parameters
    /// filled in, and a baseline that could be several.
    pub fn check<'a>(&self, policies: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let policies: BTreeSet<&str> = policies.into_iter().collect();
        let highlights = self.highlight.iter().map(|pattern| ("--highlight", pattern));
        for (flag, pattern) in highlights.chain(self.against.iter().map(|it| ("--against", it))) {
            let (text, found) = (&pattern.0, pattern.closest(&policies));
            if found.is_empty() {
                let hint = hint(text, &policies);
                return Err(Error::bad_input(format!(
                    "{flag}: no run has the policy `{text}` ({hint})"
                )));
            }
            if flag == "--against" && found.len() > 1 {
                let found = clip(&found.join(", "), 400);
                return Err(Error::bad_input(format!("{flag}: `{text}` could be any of {found}")));
            }
        }
        Ok(())
    }

    /// What [`RunSet::focused`](super::RunSet::focused) needs of a run, taken while it is whole.
    pub fn score(&self, report: &Report) -> Option<f64> {
        self.rank_by.as_ref()?.score(report)
    }

    pub(super) fn is_default(&self) -> bool {
        self.highlight.is_empty() && self.against.is_none() && self.rank_by.is_none()
    }

    /// Flash time is a sum over all dies, so runs that were all queued are ranked by response.
    pub(super) fn metric(&self, reports: &[Report]) -> Metric<'_> {
        let are_queued = !reports.is_empty() && reports.iter().all(|run| run.response.is_some());
        let default = if are_queued { MEAN_RESPONSE } else { FLASH_TIME };
        self.rank_by.as_ref().map_or(default, RankBy::metric)
    }

    pub(super) fn highlights(&self, policy: &str) -> bool {
        self.highlight.iter().any(|pattern| pattern.fits(policy))
    }

    /// The policy that `--against` names: one of `policies`, or as typed if it is not there.
    pub(super) fn baseline<'a>(&'a self, policies: &BTreeSet<&'a str>) -> Option<&'a str> {
        let pattern = self.against.as_ref()?;
        Some(pattern.closest(policies).first().copied().unwrap_or(&pattern.0))
    }
}

/// The `policies` that `text` may have been meant for.
fn hint(text: &str, policies: &BTreeSet<&str>) -> String {
    let has_name = |policy: &&str| specs::name(policy) == specs::name(text);
    let namesakes: Vec<&str> = policies.iter().copied().filter(has_name).collect();
    if !namesakes.is_empty() {
        return format!("they have {}", clip(&namesakes.join(", "), 400));
    }
    let mut names: Vec<&str> = policies.iter().map(|policy| specs::name(policy)).collect();
    names.dedup();
    let nearest = spec::nearest(specs::name(text), &names).unwrap_or_default();
    format!("did you mean `{nearest}`? they have {}", clip(&names.join(", "), 400))
}
