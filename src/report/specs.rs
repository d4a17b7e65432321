//! Policies and FTLs as reports spell them, such as `cflru:window=0.2`.
//!
//! They are handled as text, since a saved report may name a policy that this program lacks.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use crate::ftl;
use crate::policy::Registry;
use crate::results::{ConfigSection, Report};
use crate::spec::Spec;

/// A setting whose value is a name with parameters.
#[derive(Clone, Copy)]
pub struct SpecSetting {
    /// Its key in `config`.
    pub key: &'static str,
    pub of: fn(&ConfigSection) -> &str,
    /// The spec that a bare name stands for, if this program knows the name.
    defaults: fn(&str) -> Option<Spec>,
}

pub const POLICY_SPEC: SpecSetting = SpecSetting {
    key: "policy",
    of: |config| &config.policy,
    defaults: |name| {
        static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::default);
        BUILT_IN.parse(name).ok()
    },
};

pub const FTL_SPEC: SpecSetting = SpecSetting {
    key: "ftl",
    of: |config| &config.ftl,
    defaults: |name| ftl::parse(name).ok().map(|ftl| Spec::clone(&ftl)),
};

pub const ARRIVALS_SPEC: SpecSetting = SpecSetting {
    key: "arrivals",
    of: |config| config.arrivals.as_deref().unwrap_or_default(),
    defaults: |_| None,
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
    /// Each parameter of `spec` with its value, those that it omits at their defaults included.
    pub fn values<'a>(&self, spec: &'a str) -> Vec<(&'a str, String)> {
        let defaults = (self.defaults)(name(spec));
        let omitted = defaults.iter().flat_map(Spec::omitted);
        let omitted = omitted.filter(|(key, _)| parameters(spec).all(|given| given.0 != *key));
        let given = parameters(spec).map(|(key, value)| (key, value.to_owned()));
        given.chain(omitted.map(|(key, value)| (key as &str, value.to_owned()))).collect()
    }

    /// The parameters that have more than one value in `reports`.
    pub fn swept<'a>(&self, reports: &'a [Report]) -> SweptParameters<'a> {
        let specs: BTreeSet<&str> = reports.iter().map(|run| (self.of)(&run.config)).collect();
        let (mut first_values, mut swept) = (HashMap::new(), BTreeSet::new());
        for spec in specs {
            for (parameter, value) in self.values(spec) {
                if *first_values.entry((name(spec), parameter)).or_insert(value.clone()) != value {
                    swept.insert((name(spec), parameter));
                }
            }
        }
        swept
    }

    /// `spec` without the parameters that are at their defaults, unless they are `swept`.
    pub fn shortened(&self, spec: &str, swept: &SweptParameters) -> String {
        let bare = (self.defaults)(name(spec)).map(|it| it.to_string()).unwrap_or_default();
        let defaults = self.values(&bare);
        let kept = self.values(spec).into_iter().filter(|parameter| {
            swept.contains(&(name(spec), parameter.0)) || !defaults.contains(parameter)
        });
        let spell = |(key, value): (&str, String)| match value.is_empty() {
            true => format!(":{key}"),
            false => format!(":{key}={value}"),
        };
        [name(spec).to_owned()].into_iter().chain(kept.map(spell)).collect()
    }
}
