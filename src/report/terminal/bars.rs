//! Bars drawn with block characters.

/// One upright bar, a character wide, for each share from 0 to 1. Only 0 is blank.
pub fn sparkline(shares: impl IntoIterator<Item = f64>) -> String {
    const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    shares.into_iter().map(|share| BARS[((share * 8.0).ceil() as usize).min(8)]).collect()
}

/// A bar that fills `share` of `width` columns, padded to that width.
pub fn bar(share: f64, width: usize) -> String {
    const ENDS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (share.clamp(0.0, 1.0) * 8.0 * width as f64).ceil() as usize;
    format!("{:width$}", "█".repeat(eighths / 8) + ENDS[eighths % 8])
}
