//! `nandbed._native`: the Rust library for Python. Flags go in as text, and reports come out as JSON.

mod arrays;
mod errors;
mod job;
mod policy;
mod view;

use std::ffi::OsString;
use std::path::PathBuf;

use nandbed::{Registry, Report};
use pyo3::prelude::*;

use errors::{BadInput, exception};
use job::Job;

/// A report as JSON, or why its run failed.
type Outcome = (Option<String>, Option<Py<PyAny>>);

#[pyfunction]
fn replay(py: Python, trace: PathBuf, job: Job) -> PyResult<String> {
    job.run(py, |settings| nandbed::replay(trace, settings)).map(|report| report.to_json())
}

#[pyfunction]
fn lifetime(py: Python, trace: PathBuf, job: Job) -> PyResult<String> {
    job.run(py, |settings| nandbed::lifetime(trace, settings)).map(|report| report.to_json())
}

#[pyfunction]
fn compare(py: Python, traces: Vec<PathBuf>, job: Job) -> PyResult<Vec<Outcome>> {
    let outcome = |run: Result<Report, _>| match run {
        Ok(report) => (Some(report.to_json()), None),
        Err(error) => (None, Some(exception(error).into_value(py).into_any())),
    };
    let runs = job.run(py, |settings| nandbed::compare(traces, settings))?;
    Ok(runs.into_iter().map(outcome).collect())
}

/// The page of the reports in a JSON array.
#[pyfunction]
fn page(py: Python, reports: &str) -> PyResult<String> {
    py.detach(|| Ok(Report::page(&parse(reports)?)))
}

/// What a terminal shows of the reports in a JSON array.
#[pyfunction]
fn text(py: Python, reports: &str) -> PyResult<String> {
    py.detach(|| Ok(Report::text(&parse(reports)?)))
}

fn parse(reports: &str) -> PyResult<Vec<Report>> {
    serde_json::from_str(reports).map_err(|why| BadInput::new_err(format!("not a report: {why}")))
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| nandbed::main_with(Registry::default(), arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::arrays::write_trace;
    #[pymodule_export]
    use super::errors::{BadInput, Error, PolicyError};
    #[pymodule_export]
    use super::policy::{Setup, is_free_name};
    #[pymodule_export]
    use super::view::View;
    #[pymodule_export]
    use super::{compare, lifetime, main, page, replay, text};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
