//! The choice among the FTLs, made without a virtual call.

use super::Error;
use super::dftl::Dftl;
use super::fast::Fast;
use super::flash::{Flash, Logical, Run};
use super::hybrid::BlockMap;
use super::log_block::LogBlock;
use super::page::PageFtl;
use super::recovery::Survey;
use crate::nand::Store;
use crate::spec::Spec;

pub enum Layer {
    Page(PageFtl),
    LogBlock(BlockMap, LogBlock),
    Fast(BlockMap),
    Dftl(Box<Dftl>),
}

impl Layer {
    /// The FTL of `spec` on the blocks that were found. `None` for `none`.
    pub fn new<S: Store>(spec: &Spec, flash: &mut Flash<S>, survey: &Survey) -> Option<Layer> {
        let block_map = || BlockMap::new(flash, survey, spec.whole("logs") as u32);
        Some(match spec.name() {
            "page" => {
                let wear_gap = spec.whole_or_off("wear-gap").map(|gap| gap as u32);
                Layer::Page(PageFtl::new(flash, survey, spec.word("gc"), wear_gap))
            }
            "log-block" if spec.word("victim") == "oldest" => {
                Layer::LogBlock(block_map(), LogBlock::Oldest)
            }
            "log-block" => Layer::LogBlock(block_map(), LogBlock::CostBenefit),
            "fast" => Layer::Fast(block_map()),
            "dftl" => Layer::Dftl(Box::new(Dftl::new(flash, survey, spec.whole("cache")))),
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn write<S: Store>(&mut self, flash: &mut Flash<S>, run: Run) -> Result<(), Error> {
        match self {
            Layer::Page(ftl) => ftl.write(flash, run),
            Layer::LogBlock(blocks, placement) => blocks.write(flash, placement, run),
            Layer::Fast(blocks) => blocks.write(flash, &Fast, run),
            Layer::Dftl(ftl) => ftl.write(flash, run),
        }
    }

    /// Writes pages for `--start`, which leaves no cache warm. `update_map` follows.
    pub fn preload<S: Store>(&mut self, flash: &mut Flash<S>, run: Run) -> Result<(), Error> {
        match self {
            Layer::Dftl(ftl) => ftl.preload(flash, run),
            _ => self.write(flash, run),
        }
    }

    pub fn discard<S: Store>(
        &mut self,
        flash: &mut Flash<S>,
        logical: Logical,
    ) -> Result<(), Error> {
        match self {
            Layer::Page(ftl) => ftl.discard(flash, logical),
            Layer::LogBlock(..) | Layer::Fast(_) => _ = flash.unmap(logical),
            Layer::Dftl(ftl) => ftl.discard(flash, logical)?,
        }
        Ok(())
    }

    /// After a power cut, does what it takes to be ready for the next.
    pub fn recover<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        match self {
            Layer::Page(ftl) => ftl.make_room(flash),
            Layer::LogBlock(blocks, _) | Layer::Fast(blocks) => blocks.make_room(flash),
            Layer::Dftl(ftl) => ftl.recover(flash),
        }
    }

    /// Writes the map pages whose dirty entries a read has evicted.
    pub fn update_map<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        match self {
            Layer::Dftl(ftl) => ftl.update_map(flash),
            _ => Ok(()),
        }
    }

    /// Writes what the FTL holds only in memory.
    pub fn flush<S: Store>(&mut self, flash: &mut Flash<S>) -> Result<(), Error> {
        match self {
            Layer::Dftl(ftl) => ftl.flush(flash),
            _ => Ok(()),
        }
    }
}
