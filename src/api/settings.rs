//! A caller's flags, policies and view of progress.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::config::Flags;
use crate::error::Result;
use crate::policy::Registry;
use crate::progress::{Monitor, Progress};
use crate::replay::Combination;
use crate::spec;

type Watch = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// How to run. Whatever is left out is as the command has it.
#[derive(Clone, Default)]
pub struct Settings {
    flags: Vec<(String, String)>,
    pub(super) registry: Registry,
    watch: Option<Arc<Watch>>,
}

impl Settings {
    /// Sets one of the command's flags, as in `with("buffer", "1M")`. A switch takes `true` or
    /// `false`, and [`compare`](crate::compare) takes comma-separated lists. The run checks them.
    #[must_use]
    pub fn with(mut self, flag: &str, value: impl ToString) -> Settings {
        let flag = flag.trim_start_matches('-').replace('_', "-").to_lowercase();
        self.flags.retain(|(earlier, _)| *earlier != flag);
        self.flags.push((flag, value.to_string()));
        self
    }

    /// Lets `policy` name any policy of `registry`, and `ftl` any of its collectors.
    #[must_use]
    pub fn with_policies(self, registry: Registry) -> Settings {
        Settings { registry, ..self }
    }

    /// Has `watch` called many times a second, from any thread. `Break` cancels the run.
    #[must_use]
    pub fn with_progress(
        self,
        watch: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Settings {
        Settings { watch: Some(Arc::new(watch)), ..self }
    }

    pub(super) fn monitor(&self) -> Monitor<'_> {
        self.watch.as_deref().map_or(Monitor::NONE, |watch| Monitor::new(watch))
    }

    /// Refuses a flag that is in none of `groups`.
    pub(super) fn check_names(&self, groups: &[Vec<String>]) -> Result<()> {
        for (flag, _) in &self.flags {
            spec::find("setting", flag, groups.iter().flatten().map(|name| (name.as_str(), ())))?;
        }
        Ok(())
    }

    /// Those of the flags that belong to the group `G`.
    pub(super) fn group<G: Flags + Default>(&self) -> Result<G> {
        let mut group = G::default();
        for (flag, value) in &self.flags {
            group.set(flag, value)?;
        }
        Ok(group)
    }

    /// The flags of a replay, as they were given.
    pub(super) fn combination(&self) -> Result<Combination> {
        let add = |flags: Combination, (flag, value): &(String, String)| flags.with(flag, value);
        self.flags.iter().try_fold(Combination::default(), add)
    }

    /// Every flag, with its value taken as a list.
    pub(super) fn lists(&self) -> Vec<(String, Vec<String>)> {
        let items = |list: &str| list.split(',').map(str::to_owned).collect();
        self.flags.iter().map(|(flag, list)| (flag.clone(), items(list))).collect()
    }
}
