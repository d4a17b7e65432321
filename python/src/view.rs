//! What a policy in Python may look at. The buffer is lent to it for the length of one call.

use nandbed::Frame;
use pyo3::prelude::*;
use scoped_tls_hkt::scoped_thread_local;

use crate::errors::PolicyError;

/// The buffer during one call of a policy.
#[derive(Clone, Copy)]
pub struct Loan<'a> {
    pub view: &'a nandbed::View<'a>,
    /// By index, the frames that hold a page.
    pub resident: &'a [Option<Frame>],
}

scoped_thread_local!(static LOAN: for<'a> Loan<'a>);

impl Loan<'_> {
    /// Lets `call` read the buffer through any [`View`].
    pub fn during<T>(self, call: impl FnOnce() -> T) -> T {
        LOAN.set(self, call)
    }

    /// The frame that `index` names, if it holds a page.
    pub fn frame(&self, index: i64) -> Option<Frame> {
        *self.resident.get(usize::try_from(index).ok()?)?
    }
}

fn read<T>(figure: impl FnOnce(Loan) -> PyResult<T>) -> PyResult<T> {
    if !LOAN.is_set() {
        return Err(PolicyError::new_err("a view can be read only during the call that got it"));
    }
    LOAN.with(figure)
}

fn read_frame<T>(index: i64, figure: impl FnOnce(&nandbed::View, Frame) -> T) -> PyResult<T> {
    let empty = || PolicyError::new_err(format!("frame {index} holds no page"));
    read(|loan| Ok(figure(loan.view, loan.frame(index).ok_or_else(empty)?)))
}

/// What a policy may look at. `_native.pyi` says what each figure means.
#[pyclass(frozen, module = "nandbed")]
pub struct View;

#[pymethods]
impl View {
    #[getter]
    fn now(&self) -> PyResult<u64> {
        read(|loan| Ok(loan.view.now()))
    }

    #[getter]
    fn is_write(&self) -> PyResult<bool> {
        read(|loan| Ok(loan.view.is_write()))
    }

    #[getter]
    fn erase_range(&self) -> PyResult<(u32, u32)> {
        read(|loan| Ok(loan.view.erase_range()))
    }

    fn page(&self, frame: i64) -> PyResult<usize> {
        read_frame(frame, |view, frame| view.page(frame).index())
    }

    fn address(&self, frame: i64) -> PyResult<(u32, u64)> {
        read_frame(frame, |view, frame| view.address(frame)).map(|it| (it.volume, it.number))
    }

    fn is_dirty(&self, frame: i64) -> PyResult<bool> {
        read_frame(frame, |view, frame| view.is_dirty(frame))
    }

    fn dirty_mask(&self, frame: i64) -> PyResult<u64> {
        read_frame(frame, |view, frame| view.dirty_mask(frame))
    }

    fn erase_count(&self, frame: i64) -> PyResult<u32> {
        read_frame(frame, |view, frame| view.erase_count(frame))
    }
}
