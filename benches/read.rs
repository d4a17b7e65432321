//! Prints the seconds that it takes to read a trace and do nothing with it.
//!
//! `cargo bench --bench read -- FORMAT FILE`

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use nandbed_capture::ReadOptions;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [format, file] = &arguments[..] else {
        return Err("give a format and a file, or run scripts/bench parsing".into());
    };
    let mut options = ReadOptions::default();
    options.format = Some(format.clone());

    let started = Instant::now();
    let mut source = nandbed_capture::open(file.as_ref(), &options)?;
    let mut batch = Vec::new();
    source.fill(&mut batch)?;
    while !black_box(&batch).is_empty() {
        source.fill(&mut batch)?;
    }
    println!("{}", started.elapsed().as_secs_f64());
    Ok(())
}
