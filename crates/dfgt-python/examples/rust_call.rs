//! The Rust side of `benches/python/overhead.py`.
//!
//! It takes N, D, the bandwidth and rtol as arguments, and the coordinates as native `f64` on
//! standard input. For each line after those, it prints the seconds of one call and the first sum.

use std::error::Error;
use std::io::{BufRead, Read};
use std::time::Instant;

use dfgt::{GaussTransform, Options, Points, Queries, References};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [count, dim, bandwidth, rtol] = &arguments[..] else {
        return Err("usage: rust_call N D BANDWIDTH RTOL".into());
    };
    let (count, dim): (usize, usize) = (count.parse()?, dim.parse()?);
    let (bandwidth, options) = (bandwidth.parse::<f64>()?, Options::new().rtol(rtol.parse()?));

    let mut input = std::io::stdin().lock();
    let mut words = vec![[0; 8]; count * dim];
    input.read_exact(words.as_flattened_mut())?;
    let coordinates: Vec<f64> = words.into_iter().map(f64::from_ne_bytes).collect();

    for line in input.lines() {
        line?;
        let start = Instant::now();
        let sums =
            GaussTransform::new(&References::new(&Points::new(&coordinates, dim)?)?, bandwidth)?
                .sum(Queries::References, &options)?;
        println!("{} {}", start.elapsed().as_secs_f64(), sums.values[0]);
    }
    Ok(())
}
