//! Reads dates and times of day as loggers, databases and spreadsheets spell them.
//!
//! A text is cut into numbers and words, which are then taken as a date, a time of day and a zone.
//! One that can be read in two ways, such as `01/02/2024`, is never guessed.

use super::time::{DAY_NS, SECOND_NS, TimeUnit};

/// One way to read a date or a time that has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    DayFirst,
    MonthFirst,
    YearFirst,
    HoursMinutes,
    MinutesSeconds,
}

use Notation::{DayFirst, HoursMinutes, MinutesSeconds, MonthFirst, YearFirst};

impl Notation {
    /// Its name in `--columns`, and its meaning.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            DayFirst => ("dmy", "day first"),
            MonthFirst => ("mdy", "month first"),
            YearFirst => ("ymd", "year first"),
            HoursMinutes => ("hh:mm", "hours and minutes"),
            MinutesSeconds => ("mm:ss", "minutes and seconds"),
        }
    }
}

/// Why a text was not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unread {
    Invalid,
    /// It needs one of these notations.
    Ambiguous(&'static [Notation]),
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timestamp {
    /// From a fixed day, or from the start of its cycle.
    pub ns: u128,
    /// The time after which it starts again from 0: a day if it has no date, a year if it has no year.
    pub cycle_ns: Option<u128>,
    pub has_date: bool,
    pub has_time_of_day: bool,
}

/// A number or a word, and the punctuation before it.
#[derive(Clone, Copy, Default)]
struct Token<'a> {
    gap: &'a str,
    text: &'a str,
}

const MAX_TOKENS: usize = 16;
const MINUTE_NS: u128 = 60 * SECOND_NS;

/// The first three letters of each month: in English, and where they differ in German.
const MONTHS: [&str; 12] = [
    "jan",
    "feb",
    "mar mär mrz",
    "apr",
    "may mai",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct okt",
    "nov",
    "dec dez",
];
const WEEKDAYS: &str = "mon tue wed thu fri sat sun";
const FILLER_WORDS: &str = "t at of st nd rd th day days";

impl Token<'_> {
    fn is_number(&self) -> bool {
        self.text.starts_with(|first: char| first.is_ascii_digit())
    }

    fn number(&self) -> Option<u32> {
        self.text.parse().ok()
    }

    fn is_among(&self, words: &str) -> bool {
        words.split(' ').any(|word| word.eq_ignore_ascii_case(self.text))
    }

    fn starts_like(&self, words: &str) -> bool {
        let starts = |word: &str| Some(self.text.get(..word.len())?.eq_ignore_ascii_case(word));
        words.split(' ').any(|word| starts(word) == Some(true))
    }

    fn month_name(&self) -> Option<u32> {
        (1..)
            .zip(MONTHS)
            .find(|(_, words)| !self.is_number() && self.starts_like(words))
            .map(|m| m.0)
    }

    fn is_filler(&self) -> bool {
        !self.is_number() && (self.is_among(FILLER_WORDS) || self.starts_like(WEEKDAYS))
    }
}

/// Cuts `text` into `tokens`, and returns how many there are.
fn tokenize<'a>(text: &'a str, tokens: &mut [Token<'a>; MAX_TOKENS]) -> Option<usize> {
    // Chinese, Japanese and Korean put a sign after the year, the month and the day.
    let is_letter = |c: char| c.is_alphabetic() && !"年月日년월일".contains(c);
    // Exports write `'…` or `="…"` to keep a spreadsheet from reformatting a date.
    let text = text.trim_start_matches(['\'', '=', '"']);
    // A zone's name in brackets only repeats its offset.
    let mut rest = text.split(['(', '[']).find(|part| !part.is_empty())?;
    let mut count = 0;
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit() || is_letter(c)) {
        let (mut gap, from) = rest.split_at(start);
        let is_number = from.as_bytes()[0].is_ascii_digit();
        let ends = |c: char| if is_number { !c.is_ascii_digit() } else { !is_letter(c) };
        let mut run;
        (run, rest) = from.split_at(from.find(ends).unwrap_or(from.len()));
        // `20240301090000` and `20240301T090000` are given the punctuation that they leave out.
        let follows_date = (count == 3 || count == 4 && tokens[3].is_among("t"))
            && tokens[..3].iter().all(Token::is_number)
            && tokens[2].gap != ":";
        let widths: &[usize] = match run.len() {
            8 | 12 | 14 | 17 if is_number && count == 0 => &[4, 2, 2, 2, 2, 2, 3],
            4 | 6 if is_number && follows_date => &[2, 2, 2],
            _ => &[run.len()],
        };
        for (index, &width) in widths.iter().enumerate() {
            let Some((text, after)) = run.split_at_checked(width) else { break };
            *tokens.get_mut(count)? = Token { gap, text };
            (run, count) = (after, count + 1);
            gap = if widths.len() == 7 && index < 3 { "" } else { ":" };
        }
    }
    (count > 0 && tokens[0].gap.is_empty()).then_some(count)
}

/// Reads `text`. The `notation` matters only where there is more than one.
pub(super) fn parse(text: &[u8], notation: Option<Notation>) -> Result<Timestamp, Unread> {
    let mut tokens = [Token::default(); MAX_TOKENS];
    let count = str::from_utf8(text).ok().and_then(|text| tokenize(text, &mut tokens));
    let parts = Parts::find(&tokens[..count.ok_or(Unread::Invalid)?]).ok_or(Unread::Invalid)?;
    let choose = |possible: &'static [Notation], is_valid: &dyn Fn(Notation) -> bool| match (
        notation.filter(|&given| is_valid(given)),
        possible,
    ) {
        (Some(chosen), _) | (None, &[chosen]) => Ok(chosen),
        (None, _) => Err(Unread::Ambiguous(possible)),
    };
    let is_of_time = |notation| matches!(notation, HoursMinutes | MinutesSeconds);
    let timestamp = match parts.date() {
        [] if parts.clock_len == 2 && parts.is_afternoon.is_none() => {
            let possible: &[_] = match parts.fraction_ns {
                Some(_) => &[MinutesSeconds],
                None => &[HoursMinutes, MinutesSeconds],
            };
            match choose(possible, &is_of_time)? {
                MinutesSeconds => parts.minutes_and_seconds(),
                _ => parts.on_day(None),
            }
        }
        [] => parts.on_day(None),
        // A count of days, as in `2 days, 0:00:05`, or a spreadsheet's serial date.
        [days] if parts.clock_len > 0 => days
            .number()
            .and_then(|days| parts.on_day(Some(days)))
            .map(|timestamp| Timestamp { has_date: false, ..timestamp }),
        [_] => None,
        date => {
            let possible = possible_orders(date);
            // Dots imply the day first only until the user says otherwise.
            let is_valid =
                |order| possible.contains(&order) || is_dotted(date) && !is_of_time(order);
            let day = day_number(date, choose(possible, &is_valid)?);
            let cycle_ns = (date.len() == 2).then_some(365 * DAY_NS);
            let timestamp = day.and_then(|day| parts.on_day(Some(day)));
            timestamp.map(|timestamp| Timestamp { cycle_ns, ..timestamp })
        }
    };
    timestamp.ok_or(Unread::Invalid)
}

/// The pieces of a timestamp.
#[derive(Default)]
struct Parts<'a> {
    date: [Token<'a>; 3],
    date_len: usize,
    /// Hours, minutes and seconds, or the first two of them.
    clock: [u32; 3],
    clock_len: usize,
    fraction_ns: Option<u128>,
    /// `None` without AM or PM.
    is_afternoon: Option<bool>,
    zone_minutes: i64,
}

impl<'a> Parts<'a> {
    fn find(mut tokens: &[Token<'a>]) -> Option<Parts<'a>> {
        let mut parts = Parts::default();
        parts.take_date(&mut tokens)?;
        parts.take_clock(&mut tokens)?;
        parts.take_rest(tokens)?;
        // `12.5` and `2024-03` are neither a date nor a time.
        (parts.clock_len >= 2 || parts.clock_len == 0 && parts.date_len == 3).then_some(parts)
    }

    fn date(&self) -> &[Token<'a>] {
        &self.date[..self.date_len]
    }

    fn push_date(&mut self, token: Token<'a>) -> Option<()> {
        *self.date.get_mut(self.date_len)? = token;
        self.date_len += 1;
        Some(())
    }

    fn take_date(&mut self, tokens: &mut &[Token<'a>]) -> Option<()> {
        while let [token, rest @ ..] = *tokens {
            // A colon after a year, or between two others, is part of a date: `2024:03:01`.
            let is_hour = token.is_number()
                && rest.first().is_some_and(|next| next.gap == ":")
                && token.text.len() != 4
                && token.gap != ":";
            if !token.is_filler() {
                if is_hour || self.date_len == 3 {
                    break;
                }
                token.number().or_else(|| token.month_name())?;
                self.push_date(*token)?;
            }
            *tokens = rest;
        }
        Some(())
    }

    fn take_clock(&mut self, tokens: &mut &[Token]) -> Option<()> {
        // File names and some locales have `-` or `.` in place of the colons.
        let mark = tokens.get(1).map(|next| next.gap).filter(|gap| [":", ".", "-"].contains(gap));
        while let [token, rest @ ..] = *tokens
            && token.is_number()
        {
            if self.clock_len == 0 || self.clock_len < 3 && Some(token.gap) == mark {
                self.clock[self.clock_len] = token.number()?;
                self.clock_len += 1;
            } else if self.fraction_ns.is_none()
                && (matches!(token.gap, "." | ",") || token.gap == ":" && token.text.len() == 3)
            {
                let digits = &token.text[..token.text.len().min(9)];
                let count = digits.parse::<u64>().ok()? * 10u64.pow(9 - digits.len() as u32);
                self.fraction_ns = Some(TimeUnit::NANOSECONDS.nanoseconds(count));
            } else {
                break;
            }
            *tokens = rest;
        }
        Some(())
    }

    /// Takes what may follow the time: AM or PM, a zone, and the year as `date` prints it.
    fn take_rest(&mut self, mut tokens: &[Token<'a>]) -> Option<()> {
        while let Some(token) = tokens.split_off_first() {
            let sign = token.gap.chars().last().filter(|sign| "+-".contains(*sign));
            match (token.number(), sign) {
                (Some(number), Some(sign)) => {
                    let minutes = match (token.text.len(), tokens) {
                        (4, _) => number / 100 * 60 + number % 100,
                        (1 | 2, [Token { gap: ":", .. }, ..]) => {
                            60 * number + tokens.split_off_first()?.number().filter(|&m| m < 60)?
                        }
                        (1 | 2, _) => 60 * number,
                        _ => return None,
                    };
                    self.zone_minutes = i64::from(minutes) * if sign == '-' { -1 } else { 1 };
                }
                (Some(_), None) if token.text.len() == 4 && self.date_len == 2 => {
                    self.push_date(*token)?;
                }
                _ if token.is_among("am a") => self.is_afternoon = Some(false),
                _ if token.is_among("pm p") => self.is_afternoon = Some(true),
                _ if token.is_among("m z utc gmt") => {}
                _ => self.zone_minutes = zone_shift_minutes(token)?,
            }
        }
        Some(())
    }

    fn minutes_and_seconds(&self) -> Option<Timestamp> {
        let [minutes, seconds @ 0..60, _] = self.clock.map(u128::from) else { return None };
        Some(Timestamp {
            ns: minutes * MINUTE_NS + seconds * SECOND_NS + self.fraction_ns.unwrap_or(0),
            cycle_ns: Some(60 * MINUTE_NS),
            has_date: false,
            has_time_of_day: true,
        })
    }

    /// The time of day on that `day`. Without one, the hours may be a duration's and pass 24.
    fn on_day(&self, day: Option<u32>) -> Option<Timestamp> {
        let [hours, minutes @ 0..60, seconds @ 0..=60] = self.clock else { return None };
        let hours = match self.is_afternoon {
            Some(is_afternoon) if hours <= 12 => hours % 12 + 12 * u32::from(is_afternoon),
            None if hours <= 24 || day.is_none() && self.clock_len == 3 => hours,
            _ => return None,
        };
        if self.clock_len == 2 && self.fraction_ns.is_some() {
            return None;
        }
        // One day is added, so that no zone takes the time below 0.
        let hours = 24 * (1 + i64::from(day.unwrap_or(0))) + i64::from(hours);
        let minutes = u128::try_from(60 * hours + i64::from(minutes) - self.zone_minutes).ok()?;
        Some(Timestamp {
            ns: minutes * MINUTE_NS
                + u128::from(seconds) * SECOND_NS
                + self.fraction_ns.unwrap_or(0),
            cycle_ns: day.is_none().then_some(DAY_NS),
            has_date: day.is_some(),
            has_time_of_day: self.clock_len > 0,
        })
    }
}

/// How far a zone such as `CEST` is ahead of its own winter time. Only differences between times
/// matter, so its distance from UTC does not.
fn zone_shift_minutes(zone: &Token) -> Option<i64> {
    let name = zone.text.to_ascii_lowercase();
    let is_zone = (3..=4).contains(&name.len()) && name.ends_with(['t', 'z', 'k']);
    let is_summer = name.ends_with("dt") || zone.is_among("bst cest eest west mesz");
    is_zone.then_some(if is_summer { 60 } else { 0 })
}

fn is_dotted(date: &[Token]) -> bool {
    date[0].text.len() <= 2 && date[1].gap.starts_with('.')
}

/// The orders that a date of two or three parts may have, by its shape alone.
fn possible_orders(date: &[Token]) -> &'static [Notation] {
    let has_short_year = date.get(2).is_some_and(|year| year.text.len() <= 2);
    let is_day_before_month = is_dotted(date) || !date[1].is_number();
    match (is_day_before_month, has_short_year) {
        _ if !date[0].is_number() => &[MonthFirst],
        _ if date[0].text.len() == 4 => &[YearFirst],
        (true, false) => &[DayFirst],
        (true, true) => &[DayFirst, YearFirst],
        (false, false) => &[DayFirst, MonthFirst],
        (false, true) => &[DayFirst, MonthFirst, YearFirst],
    }
}

/// Counts days in the Gregorian calendar. A date without a year is in one that is no leap year.
fn day_number(date: &[Token], order: Notation) -> Option<u32> {
    let (day, month, year) = match order {
        DayFirst => (&date[0], &date[1], date.get(2)),
        MonthFirst => (&date[1], &date[0], date.get(2)),
        _ => (date.get(2)?, &date[1], Some(&date[0])),
    };
    let year = match year.map(|year| (year.text.len(), year.number())) {
        None => 2001,
        Some((2, year)) => (year? + 30) % 100 + 1970,
        Some((4, year)) => year.filter(|year| (1000..3000).contains(year))?,
        Some(_) => return None,
    };
    let (day, month) = (day.number()?, month.number().or_else(|| month.month_name())?);
    // In a year that starts in March, the leap day comes last.
    let first_day = |month: u32| {
        let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5
    };
    let is_real =
        (1..=12).contains(&month) && (1..=first_day(month + 1) - first_day(month)).contains(&day);
    is_real.then(|| first_day(month) + day)
}
