//! A subclass of `nandbed.Policy` as a policy of the buffer.

use std::sync::{Arc, OnceLock};

use nandbed::{Frame, PageId, Policy, Registry, View};
use pyo3::prelude::*;

use crate::errors::PolicyError;
use crate::view::{self, Loan};

/// What stays the same throughout a run.
#[pyclass(frozen, get_all, module = "nandbed")]
pub struct Setup {
    frames: usize,
    subpages: u32,
    pages_per_block: u64,
    read_us: f64,
    program_us: f64,
    seed: u64,
}

/// Whether a policy of the user's could have this name.
#[pyfunction]
pub fn is_free_name(name: String) -> bool {
    Registry::default().with_owned(name, "", |_| Err("it is never built".into())).is_ok()
}

/// The bound methods of a policy. One that it does not override is `None`, and costs no call.
#[derive(Default, FromPyObject)]
struct Methods {
    insert: Option<Py<PyAny>>,
    hit: Option<Py<PyAny>>,
    evict: Option<Py<PyAny>>,
    discard: Option<Py<PyAny>>,
    miss: Option<Py<PyAny>>,
    evict_more: Option<Py<PyAny>>,
    cleaned: Option<Py<PyAny>>,
}

pub struct PythonPolicy {
    methods: Methods,
    resident: Vec<Option<Frame>>,
    /// The first exception of the whole call. Once there is one, no more Python is run.
    raised: Arc<OnceLock<PyErr>>,
}

impl PythonPolicy {
    /// `build` takes a [`Setup`], and returns the [`Methods`] of a new policy.
    pub fn new(build: &Py<PyAny>, setup: &nandbed::Setup, raised: Arc<OnceLock<PyErr>>) -> Self {
        let nandbed::Setup { frames, subpages, pages_per_block, read_us, program_us, seed, .. } =
            *setup;
        let setup = Setup { frames, subpages, pages_per_block, read_us, program_us, seed };
        let methods = Python::attach(|py| build.call1(py, (setup,))?.extract(py));
        let methods = methods.map_err(|error| raised.set(error)).unwrap_or_default();
        PythonPolicy { methods, resident: Vec::new(), raised }
    }

    /// Runs `call` on `method`, with the buffer lent to it. `None` if there is no such method, or it raised.
    fn call<T>(
        &self,
        method: &Option<Py<PyAny>>,
        view: &View,
        call: impl FnOnce(&Bound<PyAny>, Loan) -> PyResult<T>,
    ) -> Option<T> {
        let method = method.as_ref().filter(|_| self.raised.get().is_none())?;
        let loan = Loan { view, resident: &self.resident };
        let outcome = loan.during(|| Python::attach(|py| call(method.bind(py), loan)));
        outcome.map_err(|error| self.raised.set(error)).ok()
    }

    fn tell(&self, method: &Option<Py<PyAny>>, index: usize, view: &View) {
        self.call(method, view, |method, _| method.call1((index, view::View)).map(drop));
    }

    /// The victim that `method` names, which is then no longer resident.
    fn ask(&mut self, is_first: bool, view: &View) -> Option<Frame> {
        let method = if is_first { &self.methods.evict } else { &self.methods.evict_more };
        let victim = self.call(method, view, |method, loan| {
            let answer = method.call1((view::View,))?;
            match answer.extract().ok().and_then(|index| loan.frame(index)) {
                None if is_first || !answer.is_none() => Err(PolicyError::new_err(format!(
                    "{} returned {}, which is not a frame in the buffer",
                    method.getattr("__qualname__")?,
                    answer.repr()?
                ))),
                victim => Ok(victim),
            }
        })??;
        self.resident[victim.index()].take()
    }
}

impl Policy for PythonPolicy {
    fn insert(&mut self, frame: Frame, view: &View) {
        self.resident.resize(self.resident.len().max(frame.index() + 1), None);
        self.resident[frame.index()] = Some(frame);
        self.tell(&self.methods.insert, frame.index(), view);
    }

    fn hit(&mut self, frame: Frame, view: &View) {
        self.tell(&self.methods.hit, frame.index(), view);
    }

    fn evict(&mut self, view: &View) -> Frame {
        // After an exception any frame will do, since the run is about to end.
        let victim =
            self.ask(true, view).or_else(|| self.resident.iter_mut().find_map(Option::take));
        victim.expect("the buffer is full")
    }

    fn discard(&mut self, frame: Frame, view: &View) {
        self.tell(&self.methods.discard, frame.index(), view);
        self.resident[frame.index()] = None;
    }

    fn miss(&mut self, page: PageId, view: &View) {
        self.tell(&self.methods.miss, page.index(), view);
    }

    fn evict_more(&mut self, view: &View) -> Option<Frame> {
        self.ask(false, view)
    }

    fn cleaned(&mut self, frame: Frame, view: &View) {
        self.tell(&self.methods.cleaned, frame.index(), view);
    }

    fn take_failure(&mut self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
        self.raised.get().map(|_| "it raised an exception".into())
    }
}
