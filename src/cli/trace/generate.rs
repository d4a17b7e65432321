//! `nandbed trace generate`.

use nandbed_capture::{Pattern, Workload};

use super::destination::{Destination, parse_page_size};
use crate::cli::Status;
use crate::error::Result;
use crate::spec::{Parameter, Range, Spec};
use crate::units;

#[derive(clap::Args)]
pub struct Args {
    /// How pages are chosen: uniform, zipf:alpha=1, hot-cold:refs=0.8:pages=0.2,
    /// sequential:run=off or loop
    #[arg(value_name = "SPEC")]
    pattern: String,
    /// How many requests, each of one page
    #[arg(long, value_name = "N", default_value = "1000000", value_parser = units::parse_count)]
    requests: u64,
    /// How many pages they fall on
    #[arg(long, value_name = "N", default_value = "10000", value_parser = units::parse_count)]
    pages: u64,
    /// The share of requests that are writes, as 0.3 or 30%
    #[arg(long, value_name = "F", default_value = "0", value_parser = units::parse_fraction)]
    writes: f64,
    /// How many eighths of its page a write covers: a number, a range such as 1-4, or weights
    /// such as 1:60,2-7:10,8:30
    #[arg(long, value_name = "MIX", default_value = "8", value_parser = parse_eighths)]
    dirty_eighths: [f64; 8],
    /// Spread the pages over the whole range, so that hot ones are not neighbours
    #[arg(long)]
    scatter: bool,
    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value = "1", value_parser = units::parse_count)]
    seed: u64,
    /// The size of a page [default: one buffer page, whatever its size]
    #[arg(long, value_name = "SIZE", value_parser = parse_page_size)]
    page_size: Option<u32>,
    #[command(flatten)]
    destination: Destination,
}

type Build = fn(&Spec) -> Pattern;

const PATTERNS: [(&str, &[Parameter], Build); 5] = [
    ("uniform", &[], |_| Pattern::Uniform),
    ("zipf", &[Parameter::new("alpha", "1", Range::Number(0.0, 10.0), "The skew")], |spec| {
        Pattern::Zipf { alpha: spec.number("alpha") }
    }),
    (
        "hot-cold",
        &[
            Parameter::new("refs", "0.8", Range::FRACTION, "The share of references that are hot"),
            Parameter::new("pages", "0.2", Range::FRACTION, "The share of pages that are hot"),
        ],
        |spec| Pattern::HotCold { refs: spec.number("refs"), pages: spec.number("pages") },
    ),
    (
        "sequential",
        &[Parameter::new("run", "off", Range::WholeOrOff(1, 1 << 51), "Pages between jumps")],
        |spec| Pattern::Sequential { run: spec.whole_or_off("run") },
    ),
    ("loop", &[], |_| Pattern::Loop),
];

fn parse_pattern(text: &str) -> Result<Pattern> {
    let spec =
        Spec::parse("pattern", text, PATTERNS.map(|(name, parameters, _)| (name, parameters)))?;
    let (.., build) = PATTERNS.iter().find(|(name, ..)| *name == spec.name()).expect("it parsed");
    Ok(build(&spec))
}

/// Reads items of `COUNT[-COUNT][:WEIGHT]`. A range shares its weight evenly.
fn parse_eighths(text: &str) -> Result<[f64; 8], String> {
    let mut weights = [0.0; 8];
    let mut add = |item: &str| {
        let (counts, weight) = item.split_once(':').unwrap_or((item, "1"));
        let (fewest, most) = counts.split_once('-').unwrap_or((counts, counts));
        let [fewest, most] = [fewest, most].map(|count| count.trim().parse::<usize>().ok());
        let chosen = weights.get_mut(fewest?.checked_sub(1)?..most?).filter(|c| !c.is_empty())?;
        let each = weight.trim().parse::<f64>().ok().filter(|&w| w >= 0.0)? / chosen.len() as f64;
        chosen.iter_mut().for_each(|weight| *weight += each);
        Some(())
    };
    let added = text.split(',').try_for_each(&mut add);
    added.map(|()| weights).ok_or_else(|| {
        format!("`{text}` is not a mix of counts from 1 to 8, such as 2, 1-4 or 1:70,8:30")
    })
}

pub fn run(args: Args) -> Result<Status> {
    let mut workload = Workload::new(parse_pattern(&args.pattern)?, args.requests, args.pages);
    workload.write_share = args.writes;
    workload.dirty_eighths = args.dirty_eighths;
    workload.scatter = args.scatter;
    workload.seed = args.seed;
    workload.page_size = args.page_size;
    let mut source = nandbed_capture::generate(&workload)?;
    args.destination.prepare(&[])?.write_showing("Generating", source.as_mut(), None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_of_eighths_shares_its_weight() {
        assert_eq!(parse_eighths("1:60, 2-3:10,8"), Ok([60.0, 5.0, 5.0, 0.0, 0.0, 0.0, 0.0, 1.0]));
        for text in ["", "0", "9", "4-3", "5-2", "1:-1", "1:nan", "1,"] {
            assert!(parse_eighths(text).is_err(), "{text}");
        }
    }
}
