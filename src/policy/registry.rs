//! The policies that `--policy` can name, and the collectors that `--ftl` can.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, PoisonError};

use super::entry::Entry;
use super::{classic, flash};
use crate::buffer::{Absent, Policy, PolicyMaker, Setup};
use crate::error::PolicyError;
use crate::ftl::{ChosenFtl, Collector, CollectorEntry, Collectors};
use crate::spec::{Spec, SpecError};

type Built = Result<Box<dyn Policy>, Box<dyn std::error::Error + Send + Sync>>;

/// Builds a policy that was added at run time. An [`Entry`] has room only for a bare function.
#[derive(Clone)]
struct Closure(Arc<dyn Fn(&Setup) -> Built + Send + Sync>);

impl fmt::Debug for Closure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Closure")
    }
}

// Programs may hold a `Registry` across `catch_unwind`, and a panic cannot change one.
impl UnwindSafe for Closure {}
impl RefUnwindSafe for Closure {}

/// A set of policies and garbage collectors. The default one holds all that are built in.
#[derive(Clone, Debug)]
pub struct Registry {
    entries: Vec<Entry>,
    /// By name, the closures that take the place of their entries' functions.
    closures: BTreeMap<&'static str, Closure>,
    collectors: Collectors,
}

impl Default for Registry {
    fn default() -> Registry {
        Registry {
            entries: [classic::ENTRIES, flash::ENTRIES].concat(),
            closures: BTreeMap::new(),
            collectors: Collectors::default(),
        }
    }
}

impl Registry {
    /// Adds a policy.
    ///
    /// # Panics
    ///
    /// If its name is taken: a report must not show one policy's figures under another's name.
    #[must_use]
    pub fn with(mut self, entry: Entry) -> Registry {
        self.check_free(entry.name).unwrap_or_else(|taken| panic!("{taken}"));
        self.entries.push(entry);
        self
    }

    /// Adds a policy that is known only at run time, such as one written in another language.
    /// `idea` is a sentence or two, and `build` makes the policy for an empty buffer. An error from
    /// `build` ends the run, as one from [`Policy::take_failure`] does.
    ///
    /// # Errors
    ///
    /// If `name` is taken, or is not made of lower-case letters, digits, `-` and `_`.
    pub fn with_owned(
        mut self,
        name: impl Into<String>,
        idea: impl Into<String>,
        build: impl Fn(&Setup) -> Built + Send + Sync + 'static,
    ) -> Result<Registry, PolicyError> {
        let name = name.into();
        check_name(&name).and_then(|()| self.check_free(&name)).map_err(PolicyError::BadName)?;
        let (name, idea) = (intern(name), intern(idea.into()));
        self.entries.push(Entry::new(name, idea, |_, _| unreachable!("its closure builds it")));
        self.closures.insert(name, Closure(Arc::new(build)));
        Ok(self)
    }

    /// Adds a garbage collector, for `--ftl page:gc=NAME`.
    ///
    /// # Panics
    ///
    /// If its name or that of a parameter is taken, or is not made of lower-case letters, digits,
    /// `-` and `_`.
    #[must_use]
    pub fn with_collector<C: Collector>(mut self) -> Registry {
        let mut names = C::PARAMETERS.iter().map(|parameter| parameter.name).chain([C::NAME]);
        names
            .try_for_each(check_spelling)
            .and_then(|()| self.collectors.add(CollectorEntry::of::<C>()))
            .unwrap_or_else(|why| panic!("{why}"));
        self
    }

    /// The FTL that a spec such as `page:gc=fifo` names.
    pub(crate) fn choose_ftl(&self, text: &str) -> Result<ChosenFtl, SpecError> {
        self.collectors.choose_ftl(text)
    }

    fn check_free(&self, name: &str) -> Result<(), String> {
        if self.names().any(|taken| taken.eq_ignore_ascii_case(name)) {
            return Err(format!("there is already a policy named `{name}`"));
        }
        Ok(())
    }

    /// Checks a spec such as `cflru:window=0.5`, and fills in its defaults.
    pub(crate) fn parse(&self, text: &str) -> Result<Spec, SpecError> {
        Spec::parse("policy", text, self.entries.iter().map(|entry| (entry.name, entry.parameters)))
    }

    /// The policy that such a spec names.
    pub(crate) fn choose(&self, text: &str) -> Result<ChosenPolicy, SpecError> {
        let spec = self.parse(text)?;
        let entry = self.entries.iter().find(|entry| entry.name == spec.name());
        let closure = self.closures.get(spec.name()).cloned();
        Ok(ChosenPolicy { entry: *entry.expect("the spec names an entry"), closure, spec })
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.entries.iter().map(|entry| entry.name)
    }
}

/// A policy with its parameters, as `--policy` names it.
#[derive(Clone, Debug)]
pub(crate) struct ChosenPolicy {
    entry: Entry,
    closure: Option<Closure>,
    spec: Spec,
}

impl ChosenPolicy {
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Whether it reads the future, which only a replay knows.
    pub fn is_offline(&self) -> bool {
        self.entry.is_offline()
    }

    pub fn maker(&self) -> PolicyMaker {
        let ChosenPolicy { entry, closure, spec } = self.clone();
        Box::new(move |setup| match &closure {
            Some(Closure(build)) => build(setup).unwrap_or_else(|why| Box::new(Absent(Some(why)))),
            None => entry.build(setup, &spec),
        })
    }
}

/// Refuses a name that `--policy` could not select.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    if name == "all" {
        return Err("the name `all` is taken: it stands for every policy".to_owned());
    }
    check_spelling(name)
}

/// Refuses a name, of a policy or a parameter, that cannot be typed in a spec.
pub(super) fn check_spelling(name: &str) -> Result<(), String> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c);
    if name.is_empty() || !name.chars().all(is_allowed) {
        return Err(format!("the name `{name}` must be lower-case letters, digits, `-` and `_`"));
    }
    Ok(())
}

/// Keeps `text` until the process ends, as [`Spec::name`] promises. Equal texts are kept once, so
/// registering a policy again and again costs no memory.
fn intern(text: String) -> &'static str {
    static KEPT: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let text = kept.get(text.as_str()).copied().unwrap_or_else(|| text.leak());
    kept.insert(text);
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(name: &str) -> Result<Registry, PolicyError> {
        Registry::default().with_owned(name, "An idea.", |_| Err("not now".into()))
    }

    #[test]
    fn an_owned_policy_needs_a_free_name_that_can_be_typed() {
        for (name, why) in
            [("lru", "already"), ("all", "taken"), ("A:b", "lower-case"), ("", "lower")]
        {
            assert!(with(name).unwrap_err().to_string().contains(why), "{name}");
        }
        assert_eq!(with("mine").unwrap().choose("MINE").unwrap().spec().name(), "mine");
    }

    #[test]
    fn a_name_is_kept_once_however_often_it_is_registered() {
        let [one, other] = [(); 2].map(|()| with("again").unwrap().names().last().unwrap());
        assert!(std::ptr::eq(one, other));
    }
}
