//! The score by which both kinds of FTL can choose what to reclaim.

/// What reclaiming gains for what it costs (Kawaguchi et al. 1995): age · (1 − u) / 2u, where u is
/// the valid share of the pages.
pub fn cost_benefit(age: u64, valid: u32, pages: u32) -> f64 {
    (age + 1) as f64 * f64::from(pages - valid) / f64::from(2 * valid)
}
