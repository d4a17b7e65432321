//! Flash translation layers.
