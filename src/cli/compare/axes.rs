//! The flags of `replay`, each taking a list of values, and the combinations that they span.

use clap::builder::ValueParser;
use clap::{ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::config::{Named, ReplaySettings, Settings};
use crate::error::{Error, Result};
use crate::policy::Registry;

const MOST_COMBINATIONS: usize = 100_000;

/// The flags that can be swept.
#[derive(clap::Args)]
#[group(skip)]
struct Swept {
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    replay: ReplaySettings,
}

fn swept() -> Command {
    Swept::augment_args(Command::new("nandbed").no_binary_name(true))
}

/// One value of each flag.
pub struct Combination {
    /// The words of each flag with its value, as `replay` would be given them.
    pub values: Vec<Vec<String>>,
    pub settings: Settings,
    pub replay: ReplaySettings,
}

/// Each flag that was given, with its values as typed.
#[derive(Clone, Debug)]
pub struct Axes(Vec<(String, Vec<String>)>);

impl Args for Axes {
    fn augment_args(command: Command) -> Command {
        let listed = |flag: &clap::Arg| {
            flag.clone()
                .value_parser(ValueParser::string())
                .value_delimiter(',')
                .action(ArgAction::Append)
        };
        command.args(swept().get_arguments().map(listed))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Axes {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Axes, clap::Error> {
        let given = |flag: &clap::Arg| {
            let values = matches.get_many::<String>(flag.get_id().as_str())?;
            Some((
                flag.get_long()?.to_owned(),
                values.map(|value| value.trim().to_owned()).collect(),
            ))
        };
        Ok(Axes(swept().get_arguments().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|axes| *self = axes)
    }
}

impl Axes {
    /// Every combination, with the policy changing fastest. Any bad value refuses them all.
    pub fn combinations(&self, registry: &Registry) -> Result<Vec<Combination>> {
        let mut parser = swept();
        let mut combinations = vec![Vec::new()];
        for (flag, values) in &self.0 {
            let values = distinct(flag, values, &mut parser, registry)?;
            if combinations.len() * values.len() > MOST_COMBINATIONS {
                return Err(Error::bad_input(format!(
                    "these flags span more than the limit of {MOST_COMBINATIONS} combinations"
                )));
            }
            let with = |value: &[Vec<String>]| {
                combinations
                    .iter()
                    .map(|earlier| [earlier.as_slice(), value].concat())
                    .collect::<Vec<_>>()
            };
            combinations = values.iter().flat_map(|value| with(&value.values)).collect();
        }
        combinations.into_iter().map(|values| parse(values, &mut parser)).collect()
    }
}

/// The values of one flag, checked, and without those that only spell an earlier one differently.
fn distinct(
    flag: &str,
    values: &[String],
    parser: &mut Command,
    registry: &Registry,
) -> Result<Vec<Combination>> {
    let expand = |value: &String| match flag == "policy" && value.eq_ignore_ascii_case("all") {
        true => registry.names().map(str::to_owned).collect(),
        false => vec![value.clone()],
    };
    let mut distinct: Vec<(Combination, Named)> = Vec::new();
    for value in values.iter().flat_map(expand) {
        let is_joined = flag == "ignore-sync" || value.starts_with('-');
        let words = if is_joined {
            vec![format!("--{flag}={value}")]
        } else {
            vec![format!("--{flag}"), value]
        };
        let alone = parse(vec![words], parser)?;
        let named = alone.settings.check_names(registry)?;
        let is_same = |(earlier, its_names): &(Combination, Named)| match named == Named::default()
        {
            true => earlier.settings == alone.settings && earlier.replay == alone.replay,
            false => *its_names == named,
        };
        if !distinct.iter().any(is_same) {
            distinct.push((alone, named));
        }
    }
    Ok(distinct.into_iter().map(|(value, _)| value).collect())
}

fn parse(values: Vec<Vec<String>>, parser: &mut Command) -> Result<Combination> {
    let words = values.concat();
    let parsed = parser
        .try_get_matches_from_mut(&words)
        .and_then(|matches| Swept::from_arg_matches(&matches));
    let Swept { settings, replay } = parsed.map_err(|error| {
        crate::cli::refusal(&error)
            .unwrap_or_else(|| Error::bad_input(format!("{}: {}", words.join(" "), error.kind())))
    })?;
    Ok(Combination { values, settings, replay })
}
