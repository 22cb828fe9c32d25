//! Recovers a density from a sample of it, and prints both as a chart.
//!
//! Run it with `cargo run --release -p dfgt --example density`.

use dfgt::{Error, KernelDensity, Options, Points};

fn main() -> Result<(), Error> {
    // An estimate from two points is a mixture of two Gaussians, which gives a known density.
    let centres = Points::new(vec![-2.0, 1.5], 1)?;
    let truth = KernelDensity::builder(0.8).weights(&[1.0, 2.0]).build(&centres)?;
    let points = truth.sample(100_000, 1)?;

    let selection = dfgt::select_bandwidth(&points)?;
    println!("bandwidth: {:.4}", selection.bandwidth.widths(1)[0]);
    for warning in &selection.warnings {
        eprintln!("warning: {warning}");
    }

    let estimate = KernelDensity::new(&points, &selection.bandwidth)?;
    let queries = estimate.grid(25)?.points()?;
    let estimated = estimate.density(&queries, &Options::new())?.values;
    let exact = truth.density(&queries, &Options::new())?.values;
    println!("     x  estimate   truth");
    for ((x, estimated), exact) in queries.coordinates().iter().zip(estimated).zip(exact) {
        let bar = "#".repeat((150.0 * estimated) as usize);
        println!("{x:6.2}  {estimated:8.4}  {exact:6.4}  {bar}");
    }
    Ok(())
}
