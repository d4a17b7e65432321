//! The policies that `--policy` can name.

use super::{Entry, classic, flash};
use crate::buffer::PolicyMaker;
use crate::spec::{Spec, SpecError};

/// A set of policies. The default one holds all that are built in.
#[derive(Clone, Debug)]
pub struct Registry {
    entries: Vec<Entry>,
}

impl Default for Registry {
    fn default() -> Registry {
        Registry { entries: [classic::ENTRIES, flash::ENTRIES].concat() }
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
        let is_taken = self.names().any(|name| name.eq_ignore_ascii_case(entry.name));
        assert!(!is_taken, "there is already a policy named `{}`", entry.name);
        self.entries.push(entry);
        self
    }

    /// Checks a spec such as `cflru:window=0.5`, and fills in its defaults.
    pub(crate) fn parse(&self, text: &str) -> Result<Spec, SpecError> {
        Spec::parse("policy", text, self.entries.iter().map(|entry| (entry.name, entry.parameters)))
    }

    /// The policy that `text` names, in the manner of [`parse`](Self::parse).
    pub(crate) fn choose(&self, text: &str) -> Result<ChosenPolicy, SpecError> {
        let spec = self.parse(text)?;
        Ok(ChosenPolicy { entry: *self.entry(&spec), spec })
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.entries.iter().map(|entry| entry.name)
    }

    /// The policy that `spec` names. The spec must come from this registry's [`parse`](Self::parse).
    pub(crate) fn entry(&self, spec: &Spec) -> &Entry {
        let found = self.entries.iter().find(|entry| entry.name == spec.name());
        found.expect("the spec was parsed by this registry")
    }
}

/// A policy with its parameters, as `--policy` names it.
#[derive(Clone, Debug)]
pub(crate) struct ChosenPolicy {
    entry: Entry,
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
        let chosen = self.clone();
        Box::new(move |setup| chosen.entry.build(setup, &chosen.spec))
    }
}
