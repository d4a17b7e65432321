//! One line of the registry: all that is known of a policy before it is built.

use crate::buffer::{Policy, Setup};
use crate::spec::{Parameter, Spec};

/// A policy's name, description and parameters, and how to build it.
///
/// The help text, `nandbed policies` and the checks of `--policy` all come from this.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub(crate) name: &'static str,
    pub(crate) idea: &'static str,
    pub(crate) parameters: &'static [Parameter],
    /// Its authors and year, and its title.
    pub(crate) paper: Option<(&'static str, &'static str)>,
    is_reconstruction: bool,
    is_offline: bool,
    reads_wear: bool,
    build: fn(&Setup, &Spec) -> Box<dyn Policy>,
}

impl Entry {
    /// Describes a policy. `name` is in lower case, `idea` is a sentence or two, and `build` makes
    /// the policy for an empty buffer.
    pub const fn new(
        name: &'static str,
        idea: &'static str,
        build: fn(&Setup, &Spec) -> Box<dyn Policy>,
    ) -> Entry {
        Entry {
            name,
            idea,
            parameters: &[],
            paper: None,
            is_reconstruction: false,
            is_offline: false,
            reads_wear: false,
            build,
        }
    }

    /// Declares the parameters that `build` reads from its [`Spec`].
    #[must_use]
    pub const fn parameters(self, parameters: &'static [Parameter]) -> Entry {
        Entry { parameters, ..self }
    }

    /// Cites the policy's source. `authors` is like "Park et al. 2006".
    #[must_use]
    pub const fn paper(self, authors: &'static str, title: &'static str) -> Entry {
        Entry { paper: Some((authors, title)), ..self }
    }

    /// Marks a policy that was rebuilt from a description in someone else's paper.
    pub(crate) const fn reconstruction(self) -> Entry {
        Entry { is_reconstruction: true, ..self }
    }

    /// Marks a policy that reads the future.
    pub(crate) const fn offline(self) -> Entry {
        Entry { is_offline: true, ..self }
    }

    /// Marks a policy that reads erase counts.
    pub(crate) const fn wear_aware(self) -> Entry {
        Entry { reads_wear: true, ..self }
    }

    pub(crate) fn is_reconstruction(&self) -> bool {
        self.is_reconstruction
    }

    pub(crate) fn is_offline(&self) -> bool {
        self.is_offline
    }

    pub(crate) fn reads_wear(&self) -> bool {
        self.reads_wear
    }

    /// Makes the policy, for an empty buffer.
    pub(crate) fn build(&self, setup: &Setup, spec: &Spec) -> Box<dyn Policy> {
        (self.build)(setup, spec)
    }
}
