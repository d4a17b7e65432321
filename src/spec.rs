//! Specs such as `cflru:window=0.5`: a name and its parameters, checked against their declaration.

use std::fmt;

use crate::units;

/// A name or value that the user gave is not one of the valid ones.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SpecError(pub(crate) String);

/// The values that a parameter takes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Range {
    /// A number from the first to the second, both included.
    Number(f64, f64),
    /// A whole number from the first to the second, both included.
    Whole(u64, u64),
    /// A size such as `4K`, from the first to the second number of bytes.
    Size(u64, u64),
    /// One of these words.
    Choice(&'static [&'static str]),
    /// `off`, or a whole number from the first to the second.
    WholeOrOff(u64, u64),
}

impl Range {
    /// A share of something, from 0 to 1.
    pub const FRACTION: Range = Range::Number(0.0, 1.0);

    /// The one spelling of `text`, if it is in range.
    fn normalise(self, text: &str) -> Option<String> {
        match self {
            Range::Number(low, high) => {
                // Adding zero turns -0 into 0.
                let value = text.parse::<f64>().ok()? + 0.0;
                (low..=high).contains(&value).then(|| value.to_string())
            }
            Range::WholeOrOff(..) if text == "off" => Some(text.to_owned()),
            Range::Whole(low, high) | Range::WholeOrOff(low, high) => {
                let value = units::parse_count(text).ok()?;
                (low..=high).contains(&value).then(|| value.to_string())
            }
            Range::Size(low, high) => {
                let value = units::parse_size(text).ok()?;
                (low..=high).contains(&value).then(|| units::size_flag(value))
            }
            Range::Choice(words) => words.contains(&text).then(|| text.to_owned()),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Range::Number(low, high) => write!(f, "a number from {low} to {high}"),
            Range::Whole(low, high) => write!(f, "a whole number from {low} to {high}"),
            Range::WholeOrOff(low, high) => write!(f, "off or a whole number from {low} to {high}"),
            Range::Size(low, high) => {
                write!(f, "a size from {} to {}", units::size_flag(low), units::size_flag(high))
            }
            Range::Choice(words) => write!(f, "one of {}", words.join(", ")),
        }
    }
}

/// The declaration of one parameter.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub(crate) name: &'static str,
    pub(crate) default: &'static str,
    pub(crate) range: Range,
    pub(crate) meaning: &'static str,
    is_omitted_at_default: bool,
}

impl Parameter {
    /// Declares a parameter. `name` is in lower case, and `default` is written as a user would.
    pub const fn new(
        name: &'static str,
        default: &'static str,
        range: Range,
        meaning: &'static str,
    ) -> Parameter {
        Parameter { name, default, range, meaning, is_omitted_at_default: false }
    }

    /// For a parameter that a released policy or FTL gains. It is printed only when it is not at
    /// its default, so that reports and files which do not use it stay as they were.
    pub(crate) const fn omitted_at_default(self) -> Parameter {
        Parameter { is_omitted_at_default: true, ..self }
    }
}

/// A checked spec, with every parameter filled in. It prints as a user would type it.
///
/// The getters panic on a parameter that was not declared with that kind of [`Range`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    name: &'static str,
    values: Vec<(&'static str, String)>,
    /// The parameters that are not printed.
    omitted: Vec<&'static str>,
}

impl Spec {
    /// Checks `text` against the `known` names and their parameters. `kind` is a word for
    /// messages, such as "policy".
    pub(crate) fn parse<'a>(
        kind: &str,
        text: &str,
        known: impl IntoIterator<Item = (&'static str, &'a [Parameter])>,
    ) -> Result<Spec, SpecError> {
        let text = text.to_lowercase();
        let mut parts = text.split(':').map(str::trim);
        let (name, parameters) = find(kind, parts.next().unwrap_or_default(), known)?;
        let mut given: Vec<(&str, &str)> = Vec::new();
        for part in parts {
            if parameters.is_empty() {
                return Err(SpecError(format!("{name} takes no parameters, but got `{part}`")));
            }
            let (key, value) = part.split_once('=').unwrap_or((part, ""));
            let names = parameters.iter().map(|parameter| (parameter.name, ()));
            let (key, ()) = find(&format!("{name} parameter"), key.trim(), names)?;
            if given.iter().any(|&(earlier, _)| earlier == key) {
                return Err(SpecError(format!("{name} got `{key}` twice")));
            }
            given.push((key, value.trim()));
        }
        let fill = |&Parameter { name: key, default, range, .. }: &Parameter| {
            let value = given.iter().find(|pair| pair.0 == key).map_or(default, |pair| pair.1);
            let refusal = || SpecError(format!("{name}'s {key} must be {range}, not `{value}`"));
            Ok((key, range.normalise(value).ok_or_else(refusal)?))
        };
        let values: Vec<_> = parameters.iter().map(fill).collect::<Result<_, _>>()?;
        let omitted = parameters.iter().zip(&values).filter_map(|(parameter, (key, value))| {
            (parameter.is_omitted_at_default && parameter.default == value).then_some(*key)
        });
        Ok(Spec { name, omitted: omitted.collect(), values })
    }

    /// The parameters that it prints without, since they are at their defaults.
    pub(crate) fn omitted(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.omitted.iter().map(|&key| (key, self.word(key)))
    }

    /// The name before the parameters.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether it has the parameter `key`.
    pub(crate) fn declares(&self, key: &str) -> bool {
        self.values.iter().any(|value| value.0 == key)
    }

    /// The value of a [`Range::Choice`].
    pub fn word(&self, key: &str) -> &str {
        let found = self.values.iter().find(|(name, _)| *name == key);
        &found.unwrap_or_else(|| panic!("{} declares no parameter `{key}`", self.name)).1
    }

    /// The value of a [`Range::Number`].
    pub fn number(&self, key: &str) -> f64 {
        self.word(key).parse().expect("the parameter is declared as a number")
    }

    /// The value of a [`Range::Whole`], or of a [`Range::Size`] in bytes.
    pub fn whole(&self, key: &str) -> u64 {
        units::parse_size(self.word(key)).expect("the parameter is declared as whole or a size")
    }

    /// The value of a [`Range::WholeOrOff`].
    pub fn whole_or_off(&self, key: &str) -> Option<u64> {
        (self.word(key) != "off").then(|| self.whole(key))
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        let mut printed = self.values.iter().filter(|(key, _)| !self.omitted.contains(key));
        printed.try_for_each(|(key, value)| write!(f, ":{key}={value}"))
    }
}

/// Looks `name` up in any letter case. The error offers the nearest name and lists them all.
pub(crate) fn find<'a, T>(
    kind: &str,
    name: &str,
    known: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<(&'a str, T), SpecError> {
    let mut names = Vec::new();
    for (candidate, value) in known {
        if candidate.eq_ignore_ascii_case(name) {
            return Ok((candidate, value));
        }
        names.push(candidate);
    }
    let hint = nearest(name, &names).map(|near| format!("did you mean `{near}`? "));
    Err(SpecError(format!(
        "unknown {kind} `{name}` ({}valid: {})",
        hint.unwrap_or_default(),
        names.join(", ")
    )))
}

/// The known name that is fewest edits from `name`.
pub(crate) fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = name.to_lowercase();
    known.iter().copied().min_by_key(|candidate| strsim::damerau_levenshtein(&name, candidate))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARAMETERS: &[Parameter] = &[
        Parameter::new("window", "0.2", Range::FRACTION, ""),
        Parameter::new("cache", "4096", Range::Size(512, 1 << 30), ""),
        Parameter::new("gap", "off", Range::WholeOrOff(1, 9), ""),
    ];

    fn parse(text: &str) -> Result<Spec, SpecError> {
        Spec::parse("policy", text, [("lru", &[][..]), ("cflru", PARAMETERS)])
    }

    #[test]
    fn a_spec_is_filled_in_and_spelled_one_way() {
        let spec = parse("CFLRU:Gap=3: window=.50").unwrap();
        assert_eq!(spec.to_string(), "cflru:window=0.5:cache=4K:gap=3");
        assert_eq!((spec.whole("cache"), spec.whole_or_off("gap")), (4096, Some(3)));
        assert_eq!(parse(&spec.to_string()).unwrap(), spec);
    }

    #[test]
    fn a_refusal_names_what_is_valid() {
        for (text, expected) in [
            ("cflur", "did you mean `cflru`"),
            ("cflru:widow=1", "valid: window, cache, gap"),
            ("cflru:window=7", "window must be a number from 0 to 1"),
            ("cflru:window=nan", "window must be"),
            ("cflru:window", "window must be"),
            ("cflru:gap=1:gap=2", "twice"),
            ("lru:window=1", "no parameters"),
        ] {
            let message = parse(text).unwrap_err().to_string();
            assert!(message.contains(expected), "{text}: {message}");
        }
    }
}
