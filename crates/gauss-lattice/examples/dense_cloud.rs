//! Sums a Gaussian over a cloud of points at each of them, and checks one sum against its bound.

use gauss_lattice::{Error, Lattice};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const COUNT: usize = 100_000;
const BANDWIDTH: f64 = 0.1;
const RTOL: f64 = 1e-6;

fn main() -> Result<(), Error> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut column = || (0..COUNT).map(|_| rng.random()).collect::<Vec<f64>>();
    let columns = [column(), column(), column()];
    let points = columns.each_ref().map(Vec::as_slice);

    let lattice = Lattice::new(&[BANDWIDTH; 3], RTOL)?;
    let plan = lattice.plan(&points, &points)?;
    let sums = plan.sum(&vec![1.0; COUNT])?;
    let certified = sums.iter().flatten().filter(|sum| sum.meets(RTOL)).count();
    println!("{certified} of {COUNT} sums meet {RTOL:e}, on {} bytes of blocks", plan.bytes());

    let kernel = |point: usize| {
        let square: f64 = points.iter().map(|column| (column[point] - column[0]).powi(2)).sum();
        (-0.5 * square / BANDWIDTH.powi(2)).exp()
    };
    let exact: f64 = (0..COUNT).map(kernel).sum();
    let first = sums[0].expect("a cloud this small fits in memory");
    println!("the first is {} ± {:.1e}, and exactly {exact}", first.value, first.error());
    assert!((first.value - exact).abs() <= first.error());
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
