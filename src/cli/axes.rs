//! The flags of `replay` with their values as typed: one each for `lifetime`, which quotes them, and
//! a comma-separated list for `compare`.

use clap::builder::ValueParser;
use clap::error::ErrorKind;
use clap::{ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::config::Scenario;
use crate::replay::{Axes, Combination};

fn flags_of_a_replay() -> Command {
    Scenario::augment_args(Command::new("replay"))
}

impl Args for Axes {
    fn augment_args(command: Command) -> Command {
        let listed = |flag: &clap::Arg| {
            flag.clone()
                .value_parser(ValueParser::string())
                .value_delimiter(',')
                .action(ArgAction::Append)
        };
        command.args(flags_of_a_replay().get_arguments().map(listed))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Axes {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Axes, clap::Error> {
        let given = |flag: &clap::Arg| {
            let items = matches.get_many::<String>(flag.get_id().as_str())?;
            Some((flag.get_long()?.to_owned(), items.cloned().collect()))
        };
        Ok(Axes(flags_of_a_replay().get_arguments().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|axes| *self = axes)
    }
}

impl Args for Combination {
    fn augment_args(command: Command) -> Command {
        Scenario::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Combination {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Combination, clap::Error> {
        let add = |earlier: Combination, flag: &clap::Arg| {
            let typed = matches.get_raw(flag.get_id().as_str()).and_then(Iterator::last);
            let Some((name, typed)) = flag.get_long().zip(typed) else { return Ok(earlier) };
            let added = earlier.with(name, &typed.to_string_lossy());
            added.map_err(|error| clap::Error::raw(ErrorKind::ValueValidation, error))
        };
        flags_of_a_replay().get_arguments().try_fold(Combination::default(), add)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|combination| *self = combination)
    }
}
