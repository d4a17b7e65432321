//! A trace as real life: how much time one pass of it stands for.

use super::forecast::Forecast;
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::replay::Replay;

const SECONDS_A_DAY: f64 = 86_400.0;

pub struct Workload {
    pub survey: Survey,
    pub period_s: f64,
}

impl Workload {
    /// Refuses a trace whose period is unknown, and a device that cannot wear.
    pub fn of(replay: &Replay, survey: Survey) -> Result<Workload> {
        if replay.config().device.logical_pages().is_none() {
            return Err(Error::bad_input("--ftl none has no blocks to wear out: name an FTL"));
        }
        let given = replay.config().period.map(|period| period.as_secs_f64());
        let own = Some(survey.span_s).filter(|&span| span > 0.0 && replay.trace().header.timed);
        let period_s = given.or(own).ok_or_else(|| {
            Error::bad_input(format!(
                "{} does not say how long its requests take: give the real time that it stands \
                 for with --period, as in --period 1d",
                replay.trace().name
            ))
        })?;
        Ok(Workload { survey, period_s })
    }

    pub fn period_days(&self) -> f64 {
        self.period_s / SECONDS_A_DAY
    }

    pub fn days(&self, forecast: &Forecast) -> Option<f64> {
        forecast.life.map(|(passes, _)| passes * self.period_days())
    }

    /// Whether the trace's clock covers much less than its period, as when sleeps are left out.
    pub fn is_hurried(&self) -> bool {
        self.survey.span_s < self.period_s / 2.0
    }

    /// Whether syncs are batched as if the calls were spread, given the user's `--spread`.
    pub fn is_spread_for_what_ifs(&self, spread: Option<bool>) -> bool {
        self.survey.span_s == 0.0 || self.is_hurried() && spread.is_none()
    }
}
