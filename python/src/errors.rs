//! The library's errors as Python's exceptions.

use pyo3::exceptions::PyException;
use pyo3::{PyErr, create_exception};

create_exception!(nandbed, Error, PyException, "A run could not start or go on.");
create_exception!(nandbed, BadInput, Error, "A keyword or a file is at fault.");
create_exception!(nandbed, PolicyError, Error, "A policy of your own broke its contract.");

pub fn exception(error: nandbed::Error) -> PyErr {
    match error {
        nandbed::Error::BadInput(why) => BadInput::new_err(why),
        nandbed::Error::Policy(why) => PolicyError::new_err(why.to_string()),
        other => Error::new_err(other.to_string()),
    }
}
