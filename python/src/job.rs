//! One long call: it runs without the GIL, and stops on Ctrl-C or on an exception in a policy.

use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use nandbed::{Registry, Settings};
use pyo3::prelude::*;

use crate::errors::{BadInput, Error, exception};
use crate::policy::PythonPolicy;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);
/// After Ctrl-C, work that does not stop within this time is left behind, as a policy that hangs is.
const TIME_TO_STOP: Duration = Duration::from_secs(2);

/// The flags of a call, and its policies in Python: each a name, an idea, and what builds it.
#[derive(FromPyObject)]
pub struct Job {
    flags: Vec<(String, String)>,
    policies: Vec<(String, String, Py<PyAny>)>,
}

impl Job {
    pub fn run<T: Send + 'static>(
        self,
        py: Python,
        work: impl FnOnce(&Settings) -> Result<T, nandbed::Error> + Send + 'static,
    ) -> PyResult<T> {
        let raised = Arc::new(OnceLock::new());
        let settings = self.settings(&raised)?;
        let (sender, receiver) = channel();
        // Attaching once gives the thread a Python state, which each call of a policy then reuses.
        std::thread::spawn(move || sender.send(Python::attach(|py| py.detach(|| work(&settings)))));
        let stopped_by = Arc::clone(&raised);
        // Only the calling thread can see signals, so it does nothing but wait.
        let outcome = py.detach(move || {
            loop {
                match receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS) {
                    Err(RecvTimeoutError::Timeout) => {}
                    outcome => return outcome.ok(),
                }
                if let Err(interrupt) = Python::attach(|py| py.check_signals()) {
                    _ = stopped_by.set(interrupt);
                    return receiver.recv_timeout(TIME_TO_STOP).ok();
                }
            }
        });
        match (raised.get(), outcome) {
            (Some(raised), _) => Err(raised.clone_ref(py)),
            (None, Some(outcome)) => outcome.map_err(exception),
            (None, None) => Err(Error::new_err("nandbed crashed")),
        }
    }

    /// Settings that cancel their run once `raised` holds an exception.
    fn settings(self, raised: &Arc<OnceLock<PyErr>>) -> PyResult<Settings> {
        let mut registry = Registry::default();
        for (name, idea, build) in self.policies {
            let raised = Arc::clone(raised);
            let added = registry.with_owned(name, idea, move |setup| {
                Ok(Box::new(PythonPolicy::new(&build, setup, Arc::clone(&raised))))
            });
            registry = added.map_err(|why| BadInput::new_err(why.to_string()))?;
        }
        let raised = Arc::clone(raised);
        let settings = Settings::default().with_policies(registry).with_progress(move |_| {
            if raised.get().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        Ok(self.flags.iter().fold(settings, |settings, (flag, value)| settings.with(flag, value)))
    }
}
