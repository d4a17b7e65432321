//! `--rank-by`: which figure of the JSON decides a ranking, and which way it improves.

use crate::report::metric::{
    AMPLIFICATION, Better, ERASES, FLASH_TIME, HIT_RATIO, MEAN_RESPONSE, MISSES, Metric,
    P99_RESPONSE, PROGRAMS, Quantity, WRITEBACKS,
};
use crate::results::{FigureKey, Report};

/// The figures that tables show under a name of their own. Any other is shown under its key.
const NAMED: [(&str, Metric); 9] = [
    ("buffer.hit_ratio", HIT_RATIO),
    ("buffer.misses", MISSES),
    ("buffer.writebacks", WRITEBACKS),
    ("flash.programs", PROGRAMS),
    ("flash.erases", ERASES),
    ("flash.write_amplification", AMPLIFICATION),
    ("flash.time_us", FLASH_TIME),
    ("response.all.mean_us", MEAN_RESPONSE),
    ("response.all.p99_us", P99_RESPONSE),
];

/// The figure that runs are ranked by.
#[derive(Clone, Debug)]
pub struct RankBy {
    key: FigureKey,
    better: Better,
}

impl RankBy {
    /// Reads `KEY`, `KEY:lowest` or `KEY:highest`.
    pub fn parse(text: &str) -> Result<RankBy, String> {
        let (key, stated) = match text.trim().rsplit_once(':') {
            Some((key, end)) if end.eq_ignore_ascii_case("lowest") => (key, Some(Better::Lower)),
            Some((key, end)) if end.eq_ignore_ascii_case("highest") => (key, Some(Better::Higher)),
            // A file's path may hold a colon, but then the name of a figure follows.
            Some((_, end)) if !end.contains('.') => {
                return Err(format!("after a key's `:` comes `lowest` or `highest`, not `{end}`"));
            }
            _ => (text, None),
        };
        let key = FigureKey::parse(key.trim())?;
        match stated.unwrap_or_else(|| better_direction(&key.as_str().to_lowercase())) {
            Better::Neither => Err(format!(
                "`{0}` is neither a cost nor a benefit, so say which end comes first: \
                 `{0}:lowest` or `{0}:highest`",
                key.as_str()
            )),
            better => Ok(RankBy { key, better }),
        }
    }

    pub(super) fn metric(&self) -> Metric<'_> {
        let key = self.key.as_str();
        let named = NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(key));
        let unnamed = || Metric::from_json(key, quantity(&key.to_lowercase()));
        named.map_or_else(unnamed, |&(_, metric)| metric).better(self.better)
    }

    /// The figure of `report`, if only its JSON can give it.
    pub(super) fn score(&self, report: &Report) -> Option<f64> {
        let json = || serde_json::to_value(report).expect("a report is plain data");
        self.metric().is_read_from_json().then(|| self.key.read(&json()))?
    }
}

/// What is not listed describes the workload or the settings, or is unknown here: the user must say.
fn better_direction(key: &str) -> Better {
    match key.split('.').collect::<Vec<_>>()[..] {
        ["buffer", "hits" | "hit_ratio"] | ["wear", "lifetime_days", _] => Better::Higher,
        ["buffer", "misses" | "warm_miss_ratio" | "writebacks" | "sync_writebacks"]
        | ["buffer", "dirty_subpages"]
        | ["flash", _]
        | ["wear", "max" | "mean" | "stddev" | "bad_blocks" | "worn_out"]
        | ["host", "refused"]
        | ["files", .., "host_programs"]
        | ["crash", "failed" | "failures"]
        | ["warnings"] => Better::Lower,
        ["load", "iops"] => Better::Higher,
        ["load", "elapsed_s" | "collecting"] => Better::Lower,
        ["latency" | "response", _, figure] if figure.ends_with("_us") => Better::Lower,
        _ => Better::Neither,
    }
}

/// Keys end in their units.
fn quantity(key: &str) -> Quantity {
    let endings = [
        ("_us", Quantity::Microseconds),
        ("_uj", Quantity::Microjoules),
        ("_bytes", Quantity::Bytes),
        ("_ratio", Quantity::Share),
        ("busy", Quantity::Share),
        ("collecting", Quantity::Share),
        ("amplification", Quantity::Factor),
        ("days", Quantity::Days),
        ("days.low", Quantity::Days),
        ("days.high", Quantity::Days),
    ];
    endings.into_iter().find(|(end, _)| key.ends_with(end)).map_or(Quantity::Number, |it| it.1)
}
