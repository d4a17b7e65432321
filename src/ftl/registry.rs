//! The FTLs that `--ftl` can name, and the collectors that a user has added to them.

use super::collector::CollectorEntry;
use super::entry::{ChosenFtl, FtlEntry};
use super::{hybrid, page};
use crate::nand::{NoData, Store};
use crate::spec::{Spec, SpecError};

/// The name under which the chip is left to the user's own flash software.
pub const RAW: &str = "raw";

fn entries<S: Store>() -> [FtlEntry<S>; 6] {
    let none = FtlEntry {
        name: "none",
        parameters: &[],
        spare_blocks: |_| 0,
        map_entry_bytes: None,
        maps_blocks: false,
        warning: |_, _| None,
        build: None,
    };
    let raw = FtlEntry { name: RAW, ..none };
    [
        page::page_entry(),
        hybrid::log_block_entry(),
        hybrid::fast_entry(),
        page::dftl_entry(),
        none,
        raw,
    ]
}

/// The garbage collectors that `page:gc=` can name. The default holds those that are built in.
#[derive(Clone, Debug)]
pub struct Collectors {
    names: &'static [&'static str],
    own: Vec<CollectorEntry>,
}

impl Default for Collectors {
    fn default() -> Collectors {
        Collectors { names: page::BUILT_IN_COLLECTORS, own: Vec::new() }
    }
}

impl Collectors {
    /// Adds a collector, unless its name or that of a parameter is taken.
    pub fn add(&mut self, entry: CollectorEntry) -> Result<(), String> {
        if self.names.contains(&entry.name) {
            return Err(format!("there is already a collector named `{}`", entry.name));
        }
        let is_taken = |name: &&str| page::parameters(&[]).iter().any(|it| it.name == *name);
        if let Some(name) = entry.parameters.iter().map(|it| it.name).find(is_taken) {
            return Err(format!("the page FTL already has a parameter named `{name}`"));
        }
        // A parameter's range is static, and a program adds its few collectors once.
        self.names = [self.names, &[entry.name]].concat().leak();
        self.own.push(entry);
        Ok(())
    }

    /// Checks an FTL's spec, such as `page:gc=fifo`, and fills in its defaults.
    pub fn choose_ftl(&self, text: &str) -> Result<ChosenFtl, SpecError> {
        // The collector decides which other parameters there are.
        let mut given = text.split(':').filter_map(|part| part.split_once('='));
        let gc = given.find(|(key, _)| key.trim().eq_ignore_ascii_case("gc")).unwrap_or_default().1;
        let own_collector = self.own.iter().find(|own| own.name.eq_ignore_ascii_case(gc.trim()));
        let added = own_collector.map_or(&[][..], |own| own.parameters);
        let of_page = [&page::parameters(self.names), added].concat();
        let known = entries::<NoData>().map(|FtlEntry { name, parameters, .. }| {
            (name, if name == page::NAME { &of_page } else { parameters })
        });
        // An unknown collector is the cause of any unknown parameter beside it, so it is refused first.
        if !gc.is_empty() {
            let name = text.split(':').next().unwrap_or_default();
            Spec::parse("FTL", &format!("{name}:gc={gc}"), known)?;
        }
        let spec = Spec::parse("FTL", text, known)?;
        Ok(ChosenFtl { spec, own_collector: own_collector.copied() })
    }
}

/// As [`Collectors::choose_ftl`], with only the built-in collectors.
pub fn parse(text: &str) -> Result<ChosenFtl, SpecError> {
    Collectors::default().choose_ftl(text)
}

impl ChosenFtl {
    /// The FTL as an image names it. A user's collector leaves no mark on the flash, so the default
    /// one stands in for it, and any nandbed can open the image.
    pub fn as_stored(&self) -> ChosenFtl {
        if self.own_collector.is_none() {
            return self.clone();
        }
        let kept = page::parameters(&[]).into_iter().filter(|parameter| parameter.name != "gc");
        let kept: String = kept.map(|it| format!(":{}={}", it.name, self.word(it.name))).collect();
        parse(&format!("{}{kept}", page::NAME)).expect("the values have been checked")
    }

    /// Whether pages on flash say which stream they are in, as they cannot in version 1 of an image.
    pub(super) fn marks_streams(&self) -> bool {
        self.name() == page::NAME && self.whole("streams") > 1
    }
}

/// The FTL that `spec` names. The spec must come from this registry.
pub fn entry<S: Store>(spec: &Spec) -> FtlEntry<S> {
    let found = entries().into_iter().find(|entry| entry.name == spec.name());
    found.expect("the spec was parsed by this registry")
}
