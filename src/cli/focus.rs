//! The flags of `compare` and `report` that say what a ranking is about.

use crate::report::{Focus, PolicyPattern, RankBy};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Ranking")]
pub struct FocusFlags {
    /// Set these policies against the rest, in the tables and the charts
    #[arg(long, value_name = "POLICY", value_delimiter = ',')]
    highlight: Vec<String>,
    /// Measure gains from this policy [default: lru, or else the first]
    #[arg(long, value_name = "POLICY")]
    against: Option<String>,
    /// Rank by this figure of the JSON, best first; KEY:lowest or KEY:highest says which end that is
    /// [default: flash.time_us]
    #[arg(long, value_name = "KEY", value_parser = RankBy::parse)]
    rank_by: Option<RankBy>,
}

impl FocusFlags {
    pub fn focus(&self) -> Focus {
        Focus {
            highlight: self.highlight.iter().map(|text| PolicyPattern::new(text)).collect(),
            against: self.against.as_deref().map(PolicyPattern::new),
            rank_by: self.rank_by.clone(),
        }
    }
}
