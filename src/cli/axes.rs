//! The flags of `replay` for `compare`, where each takes a comma-separated list.

use clap::builder::ValueParser;
use clap::{ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::config::Scenario;
use crate::replay::Axes;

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
