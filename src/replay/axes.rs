//! Lists of values for the flags of a replay, and the combinations that they span.

use crate::config::{Flags, Named, Scenario};
use crate::error::{Error, Result};
use crate::policy::Registry;

const MOST_COMBINATIONS: usize = 100_000;

/// One value of each flag.
#[derive(Clone, Default)]
pub struct Combination {
    /// Each flag that was given, with its value as typed.
    pub values: Vec<(String, String)>,
    pub scenario: Scenario,
}

impl Combination {
    /// The arguments with which `replay` would run it.
    pub fn words(&self) -> Vec<String> {
        let words = |(flag, value): &(String, String)| {
            let is_switch = ["ignore-sync", "spread"].contains(&flag.as_str());
            if is_switch && value == "true" {
                vec![format!("--{flag}")]
            } else if is_switch || value.starts_with('-') {
                vec![format!("--{flag}={value}")]
            } else {
                vec![format!("--{flag}"), value.clone()]
            }
        };
        self.values.iter().flat_map(words).collect()
    }

    /// These values, with `value` for `flag` if that is one of a replay's.
    pub fn with(&self, flag: &str, value: &str) -> Result<Combination> {
        let mut combination = self.clone();
        if combination.scenario.set(flag, value)? {
            combination.values.retain(|(earlier, _)| earlier != flag);
            combination.values.push((flag.to_owned(), value.to_owned()));
        }
        Ok(combination)
    }
}

/// Flags of a [`Scenario`], each with the items of its comma-separated list.
#[derive(Clone, Debug, Default)]
pub struct Axes(pub Vec<(String, Vec<String>)>);

impl Axes {
    /// Every combination, with the policy changing fastest. Any bad value refuses them all.
    pub fn combinations(&self, registry: &Registry) -> Result<Vec<Combination>> {
        let mut combinations = vec![Combination::default()];
        for flag in Scenario::names() {
            let Some((_, items)) = self.0.iter().find(|(given, _)| *given == flag) else {
                continue;
            };
            let values = distinct(&flag, values(&flag, items, registry)?, registry)?;
            within_limit(combinations.len() * values.len())?;
            let pairs =
                values.iter().flat_map(|value| combinations.iter().map(move |it| (it, value)));
            combinations =
                pairs.map(|(earlier, value)| earlier.with(&flag, value)).collect::<Result<_>>()?;
        }
        Ok(combinations)
    }
}

fn within_limit(combinations: usize) -> Result<()> {
    if combinations > MOST_COMBINATIONS {
        return Err(Error::bad_input(format!(
            "these flags span more than the limit of {MOST_COMBINATIONS} combinations"
        )));
    }
    Ok(())
}

/// Checks one value of one flag, and says what it stands for.
fn check(flag: &str, value: &str, registry: &Registry) -> Result<(Scenario, Named)> {
    let alone = Combination::default().with(flag, value)?.scenario;
    let named = alone.run.check_names(registry)?;
    Ok((alone, named))
}

/// The values that the `items` of a list stand for.
fn values(flag: &str, items: &[String], registry: &Registry) -> Result<Vec<String>> {
    let mut lists: Vec<String> = Vec::new();
    for item in items.iter().map(|item| item.trim()) {
        if flag == "policy" && item.eq_ignore_ascii_case("all") {
            lists.extend(registry.names().map(|name| name.to_string()));
        } else if let Some(spec) =
            lists.last_mut().filter(|spec| continues(flag, spec, item, registry))
        {
            *spec = format!("{spec},{item}");
        } else {
            lists.push(item.to_owned());
        }
    }
    let values: Result<Vec<_>> = lists.iter().map(|list| spread(list)).collect();
    Ok(values?.concat())
}

/// Whether `item` is one more value for the last parameter of `spec`, as the `0.2` is in
/// `cflru:window=0.1,0.2`. A name always begins a new spec.
fn continues(flag: &str, spec: &str, item: &str, registry: &Registry) -> bool {
    let head = |text: &str| text.split(':').next().unwrap_or_default().to_owned();
    let is_valid = |value: &str| check(flag, value, registry).is_ok();
    let Some((key, _)) = spec.rsplit_once(':').and_then(|(_, last)| last.split_once('=')) else {
        return false;
    };
    // A number out of range is then refused as a parameter, not as a name.
    let is_number = head(item).parse::<f64>().is_ok();
    !["chip", "device"].contains(&flag)
        && !is_valid(&head(item))
        && (is_number || is_valid(&format!("{}:{key}={}", head(spec), head(item))))
}

/// One spec for each combination of the values in a `list` such as `a:x=1,2:y=3,4`.
fn spread(list: &str) -> Result<Vec<String>> {
    if !list.contains(',') {
        return Ok(vec![list.to_owned()]);
    }
    let mut parts = list.split(':');
    let mut specs = vec![parts.next().unwrap_or_default().to_owned()];
    for part in parts {
        let (key, values) = part.split_once('=').unwrap_or((part, ""));
        within_limit(specs.len() * values.split(',').count())?;
        let extend = |spec: &String| {
            values.split(',').map(|value| format!("{spec}:{key}={value}")).collect::<Vec<_>>()
        };
        specs = specs.iter().flat_map(extend).collect();
    }
    Ok(specs)
}

/// `values`, checked, and without those that only spell an earlier one differently.
fn distinct(flag: &str, values: Vec<String>, registry: &Registry) -> Result<Vec<String>> {
    within_limit(values.len())?;
    let mut meanings = std::collections::HashSet::new();
    let mut distinct = Vec::new();
    for value in values {
        let (alone, named) = check(flag, &value, registry)?;
        let meaning =
            if named == Named::default() { format!("{alone:?}") } else { format!("{named:?}") };
        if meanings.insert(meaning) {
            distinct.push(value);
        }
    }
    Ok(distinct)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn swept(flag: &str, list: &str) -> Result<Vec<String>> {
        let axes = Axes(vec![(flag.into(), list.split(',').map(String::from).collect())]);
        let combinations = axes.combinations(&Registry::default())?;
        Ok(combinations.into_iter().map(|mut it| it.values.remove(0).1).collect())
    }

    #[test]
    fn a_list_may_go_on_inside_a_spec() {
        assert_eq!(
            swept("policy", "lru,cflru:window=0.1,0.2,2q,arc").unwrap(),
            ["lru", "cflru:window=0.1", "cflru:window=0.2", "2q", "arc"]
        );
        assert_eq!(
            swept("ftl", "page:gc=greedy,fifo:wear-gap=off,8,dftl:cache=4K,8K,fast").unwrap(),
            [
                "page:gc=greedy:wear-gap=off",
                "page:gc=greedy:wear-gap=8",
                "page:gc=fifo:wear-gap=off",
                "page:gc=fifo:wear-gap=8",
                "dftl:cache=4K",
                "dftl:cache=8K",
                "fast"
            ]
        );
    }

    #[test]
    fn a_bad_item_after_a_parameter_is_refused_as_what_it_looks_like() {
        let refusal = |list| swept("policy", list).unwrap_err().to_string();
        assert!(refusal("cflru:window=0.1,7").contains("window must be"));
        assert!(refusal("cflru:window=0.1,lur").contains("did you mean `lru`"));
    }
}
