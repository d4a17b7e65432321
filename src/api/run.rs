//! The runs that the library offers.

use std::path::Path;

use super::error::Error;
use super::report::Report;
use super::settings::Settings;
use crate::config::{Flags, LifetimeSettings, Scenario, SweepSettings, TraceSettings};
use crate::error;
use crate::lifetime::Study;
use crate::replay::{Axes, FailedRun, Logs, Replay, Sweep, Trace};

/// Replays one trace under one configuration, as `nandbed replay` does.
pub fn replay(trace: impl AsRef<Path>, settings: &Settings) -> Result<Report, Error> {
    let run = || -> error::Result<_> {
        settings.check_names(&[Scenario::names(), TraceSettings::names()])?;
        let (scenario, reading) = (settings.group()?, settings.group::<TraceSettings>()?);
        let (registry, monitor) = (&settings.registry, settings.monitor());
        let many_passes = Replay::needs_many_passes(&scenario, registry);
        let trace = Trace::open(trace.as_ref(), &reading.options(), many_passes)?;
        Replay::plan(&trace, &scenario, registry, monitor)?.run(Logs::default(), monitor)
    };
    run().map(Report).map_err(|error| Error::of(error, ""))
}

/// Replays every combination of the listed values on every trace, on all cores, as
/// `nandbed compare` does.
///
/// A bad value, or a trace that cannot be opened, refuses the whole sweep. A run that fails by
/// itself, as on a device that is too small, is an error in its place in the list.
pub fn compare(
    traces: impl IntoIterator<Item = impl AsRef<Path>>,
    settings: &Settings,
) -> Result<Vec<Result<Report, Error>>, Error> {
    let run = || -> error::Result<_> {
        settings.check_names(&[
            Scenario::names(),
            TraceSettings::names(),
            SweepSettings::names(),
        ])?;
        let sweep = Sweep::new(&Axes(settings.lists()), settings.group()?, &settings.registry)?;
        let options = settings.group::<TraceSettings>()?.options();
        let traces =
            traces.into_iter().map(|path| Trace::open(path.as_ref(), &options, true).map(Some));
        let mut outcomes = Vec::new();
        sweep.run(&traces.collect::<error::Result<Vec<_>>>()?, settings.monitor(), |outcome| {
            outcomes.push(outcome.map(Report).map_err(|FailedRun { arguments, error }| {
                Error::of(error, &format!("`{arguments}` failed: "))
            }));
        })?;
        Ok(outcomes)
    };
    run().map_err(|error| Error::of(error, ""))
}

/// Finds how long the device lasts if the trace is repeated for ever, and what would make it last
/// longer, as `nandbed lifetime` does. The figure is `lifetime.days`. Missing a `target` is no error.
pub fn lifetime(trace: impl AsRef<Path>, settings: &Settings) -> Result<Report, Error> {
    let run = || -> error::Result<_> {
        settings.check_names(&[
            Scenario::names(),
            TraceSettings::names(),
            LifetimeSettings::names(),
        ])?;
        let reading = settings.group::<TraceSettings>()?;
        let study = Study {
            given: &settings.combination()?,
            settings: &settings.group()?,
            trace: &Trace::open(trace.as_ref(), &reading.options(), true)?,
            reading: reading.words(),
            registry: &settings.registry,
        };
        study.run(settings.monitor())
    };
    run().map(Report).map_err(|error| Error::of(error, ""))
}
