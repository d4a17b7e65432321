//! The values that flags take, beyond the sizes, counts and times of `units`.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::ftl::MOST_PER_LEVEL;
use crate::queue::Arrivals;
use crate::units::{parse_count, parse_duration, parse_fraction, parse_size};

/// A number of bytes or requests, or a share of those in the trace.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Amount {
    Exactly(u64),
    Percent(f64),
}

impl Amount {
    fn parse(text: &str, exact: fn(&str) -> Result<u64, String>) -> Result<Amount, String> {
        let Some(percent) = text.trim().strip_suffix('%') else {
            return exact(text).map(Amount::Exactly);
        };
        let percent = percent.trim().parse().ok().filter(|percent| (0.0..=100.0).contains(percent));
        percent
            .map(Amount::Percent)
            .ok_or_else(|| format!("`{text}` is not a share from 0% to 100%"))
    }

    /// A share as a fraction of 1, rounded as if it had been typed so.
    pub fn share(self) -> Option<f64> {
        match self {
            Amount::Exactly(_) => None,
            Amount::Percent(percent) => parse_fraction(&format!("{percent}%")).ok(),
        }
    }
}

/// The raw size of a chip.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Capacity {
    /// The least that holds the trace.
    Fit,
    #[serde(untagged)]
    Bytes(u64),
}

pub fn parse_capacity(text: &str) -> Result<Capacity, String> {
    if text.trim().eq_ignore_ascii_case("fit") {
        return Ok(Capacity::Fit);
    }
    parse_size(text).map(Capacity::Bytes)
}

/// Every `count`-th run of a sweep, from the `index`-th on. The first run is number 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

pub fn parse_shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
    numbers
        .filter(|&(index, count)| (1..=count).contains(&index))
        .map(|(index, count)| Shard { index, count })
        .ok_or_else(|| format!("`{text}` is not I/N with I from 1 to N, such as 2/8"))
}

pub fn parse_text(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}

pub fn parse_switch(text: &str) -> Result<bool, String> {
    match text.trim().to_lowercase().as_str() {
        "y" | "yes" | "t" | "true" | "on" | "1" => Ok(true),
        "n" | "no" | "f" | "false" | "off" | "0" => Ok(false),
        _ => Err(format!("`{text}` is neither yes nor no")),
    }
}

pub fn parse_buffer(text: &str) -> Result<Amount, String> {
    Amount::parse(text, parse_size)
}

pub fn parse_warmup(text: &str) -> Result<Amount, String> {
    Some(Amount::parse(text, parse_count)?)
        .filter(|&amount| amount != Amount::Percent(100.0))
        .ok_or_else(|| format!("`{text}` leaves no request to measure"))
}

pub fn parse_u32(text: &str) -> Result<u32, String> {
    parse_count(text)?.try_into().map_err(|_| format!("`{text}` is more than {}", u32::MAX))
}

pub fn parse_positive(text: &str) -> Result<u32, String> {
    Some(parse_u32(text)?).filter(|&count| count > 0).ok_or_else(|| "it must be at least 1".into())
}

pub fn parse_channels_or_dies(text: &str) -> Result<u32, String> {
    Some(parse_u32(text)?)
        .filter(|count| (1..=MOST_PER_LEVEL).contains(count))
        .ok_or_else(|| format!("it must be from 1 to {MOST_PER_LEVEL}"))
}

pub fn parse_arrivals(text: &str) -> Result<Arrivals, String> {
    Arrivals::parse(text).map_err(|error| error.to_string())
}

/// `off` is an interval of 0.
pub fn parse_interval(text: &str) -> Result<Duration, String> {
    const SHORTEST: Duration = Duration::from_micros(1);
    let interval =
        if text.eq_ignore_ascii_case("off") { Duration::ZERO } else { parse_duration(text)? };
    if !interval.is_zero() && interval < SHORTEST {
        return Err(format!("`{text}` is shorter than a microsecond"));
    }
    Ok(interval)
}

pub fn parse_period(text: &str) -> Result<Duration, String> {
    Some(parse_duration(text)?)
        .filter(|period| !period.is_zero())
        .ok_or_else(|| "a period cannot be 0".to_owned())
}

/// Reads a long time as days. Short units are refused, lest `10` or `6m` make a gate of minutes.
pub fn parse_days(text: &str) -> Result<f64, String> {
    const HOUR: Duration = Duration::from_secs(3600);
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = parse_duration(&format!("1{unit}")).ok().filter(|&unit| unit >= HOUR);
    let days = |(number, unit): (f64, Duration)| number * unit.div_duration_f64(24 * HOUR);
    (number.trim().parse().ok().zip(unit).map(days))
        .filter(|&days| days > 0.0 && days.is_finite())
        .ok_or_else(|| format!("`{text}` is not a time in h, d, w or y, such as 10y or 90d"))
}
