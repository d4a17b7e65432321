//! Policies and FTLs as reports spell them, such as `cflru:window=0.2`.
//!
//! They are handled as text, since a saved report may name a policy that this program lacks.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use crate::ftl;
use crate::policy::Registry;
use crate::results::{ConfigSection, Report};

/// A setting whose value is a name with parameters.
#[derive(Clone, Copy)]
pub struct SpecSetting {
    /// Its key in `config`.
    pub key: &'static str,
    pub of: fn(&ConfigSection) -> &str,
    /// The spec that a bare name stands for, if this program knows the name.
    defaults: fn(&str) -> Option<String>,
}

pub const POLICY_SPEC: SpecSetting = SpecSetting {
    key: "policy",
    of: |config| &config.policy,
    defaults: |name| {
        static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::default);
        BUILT_IN.parse(name).ok().map(|spec| spec.to_string())
    },
};

pub const FTL_SPEC: SpecSetting = SpecSetting {
    key: "ftl",
    of: |config| &config.ftl,
    defaults: |name| ftl::parse(name).ok().map(|spec| spec.to_string()),
};

/// Parameters, each after the name of the policy or FTL that has it: `("cflru", "window")`.
pub type SweptParameters<'a> = BTreeSet<(&'a str, &'a str)>;

pub fn name(spec: &str) -> &str {
    spec.split(':').next().unwrap_or_default()
}

/// Each parameter of `spec`, with its value.
pub fn parameters(spec: &str) -> impl Iterator<Item = (&str, &str)> {
    spec.split(':').skip(1).map(|part| part.split_once('=').unwrap_or((part, "")))
}

impl SpecSetting {
    /// The parameters that have more than one value in `reports`.
    pub fn swept<'a>(&self, reports: &'a [Report]) -> SweptParameters<'a> {
        let (mut first_values, mut swept) = (HashMap::new(), BTreeSet::new());
        for spec in reports.iter().map(|report| (self.of)(&report.config)) {
            for (parameter, value) in parameters(spec) {
                if *first_values.entry((name(spec), parameter)).or_insert(value) != value {
                    swept.insert((name(spec), parameter));
                }
            }
        }
        swept
    }

    /// `spec` without the parameters that are at their defaults, unless they are `swept`.
    pub fn shortened(&self, spec: &str, swept: &SweptParameters) -> String {
        let defaults = (self.defaults)(name(spec)).unwrap_or_default();
        let kept = spec.split(':').skip(1).zip(parameters(spec)).filter(|(_, parameter)| {
            swept.contains(&(name(spec), parameter.0))
                || !parameters(&defaults).any(|default| default == *parameter)
        });
        [name(spec)].into_iter().chain(kept.map(|(text, _)| text)).collect::<Vec<_>>().join(":")
    }
}
