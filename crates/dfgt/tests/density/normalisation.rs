//! Densities integrate to 1.

use dfgt::{Grid, Kernel, KernelDensity, Options, Points, Queries};

use crate::estimate::shapes;
use crate::{assert_close, clusters, mapped};

#[test]
fn densities_integrate_to_one() {
    for (dim, count) in [(1, 20_000), (2, 400), (3, 90)] {
        let points = mapped(&clusters(3, dim, 1), |_, x| 0.05 * x);
        for (&kernel, bandwidth) in
            Kernel::ALL.iter().flat_map(|k| shapes(dim, 1.0).map(|b| (k, b)))
        {
            let reach = match kernel {
                Kernel::Gaussian => 5.0,
                Kernel::Exponential => 12.0,
                _ => 1.0,
            };
            let ends = bandwidth.widths(dim).into_iter().map(|h| reach * h + 0.2);
            let grid = Grid::new(&Vec::from_iter(ends.map(|end| (-end, end, count)))).unwrap();
            let cell: f64 = grid.axes().iter().map(|values| values[1] - values[0]).product();
            let builder = KernelDensity::builder(bandwidth).kernel(kernel);
            let estimate = builder.weights(&[1.0, 5.0, 2.0]).build(&points).unwrap();
            let density = estimate.density(&grid.points().unwrap(), &Options::new()).unwrap();
            assert_close(density.values.iter().sum::<f64>() * cell, 1.0, 1e-3);
        }
    }
}

/// For each kernel, a bandwidth that keeps the peak near 1, and that peak by mpmath at 50 digits.
#[test]
fn the_peak_is_right_to_rounding_in_thousands_of_dimensions() {
    let table: [(usize, [(f64, f64); 6]); 7] = [
        (
            1,
            [
                (0.398942, 1.0000007028626534),
                (0.75, 1.0),
                (0.5, 1.0),
                (0.5, 1.0),
                (1.0, 1.0),
                (0.78, 1.006920722304421),
            ],
        ),
        (
            2,
            [
                (0.398942, 1.0000014057258007),
                (0.797885, 0.9999988990969533),
                (0.56419, 0.9999985237168685),
                (0.398942, 1.0000014057258007),
                (0.977205, 1.0000000487223053),
                (0.829448, 1.0000008921240042),
            ],
        ),
        (
            3,
            [
                (0.398942, 1.0000021085894422),
                (0.841945, 1.0000005361882605),
                (0.62035, 1.0000023739814066),
                (0.341392, 1.0000002779296304),
                (0.984745, 1.0000000665432078),
                (0.870603, 0.9999989836639758),
            ],
        ),
        (
            10,
            [
                (0.398942, 1.0000070286487643),
                (1.08933, 0.999973499619794),
                (0.910633, 0.9999954825076491),
                (0.201079, 1.0000038736184877),
                (1.1574, 0.9999764850338835),
                (1.10804, 0.9999839787571208),
            ],
        ),
        (
            101,
            [
                (0.398942, 1.000070991622828),
                (2.60173, 1.0001139601347122),
                (2.50215, 1.0001830174631459),
                (0.0652244, 0.9999598597812859),
                (2.6194, 0.9998687382773559),
                (2.60772, 0.9998861113756321),
            ],
        ),
        (
            1000,
            [
                (0.398942, 1.0007031094720202),
                (7.73057, 0.9995231890178898),
                (7.68266, 0.9996742290416752),
                (0.0207925, 1.0002713055209385),
                (7.73592, 0.9998534896168279),
                (7.73243, 0.999517344637853),
            ],
        ),
        (
            5001,
            [
                (0.398942, 1.0035211998036098),
                (17.155, 0.9951020684325544),
                (17.1282, 0.989306758490555),
                (0.00930034, 0.999519576362835),
                (17.1574, 0.9885083711261298),
                (17.1558, 1.003250611327689),
            ],
        ),
    ];
    for (dim, peaks) in table {
        let origin = Points::new(vec![0.0; dim], dim).unwrap();
        for (&kernel, (width, peak)) in Kernel::ALL.iter().zip(peaks) {
            let estimate = KernelDensity::builder(width).kernel(kernel).build(&origin).unwrap();
            let found = estimate.density(Queries::References, &Options::new().rtol(0.0)).unwrap();
            assert_close(found.values[0], peak, 1e-15);
        }
    }
}

#[test]
fn logarithms_survive_an_integral_beyond_the_range_of_floats() {
    let origin = Points::new(vec![0.0; 3000], 3000).unwrap();
    for width in [1e-150_f64, 1.0, 1e150] {
        let estimate = KernelDensity::new(&origin, width).unwrap();
        let log = estimate.log_density(&origin, &Options::new()).unwrap().values[0];
        assert_close(log, -3000.0 * (width.ln() + 0.5 * std::f64::consts::TAU.ln()), 1e-14);
    }
}

#[test]
fn a_grid_spans_the_weighted_points_with_the_last_axis_fastest() {
    let points = Points::from_rows(&[[0.0, 10.0], [2.0, 14.0], [99.0, 99.0]]).unwrap();
    let builder = KernelDensity::builder([1.0, 2.0]).kernel(Kernel::Linear);
    let grid = builder.weights(&[1.0, 1.0, 0.0]).build(&points).unwrap().grid(3).unwrap();
    assert_eq!(grid.axes(), [[-1.1, 1.0, 3.1], [7.8, 12.0, 16.2]]);
    assert_eq!(
        grid.points().unwrap().coordinates()[..8],
        [-1.1, 7.8, -1.1, 12., -1.1, 16.2, 1., 7.8]
    );
}
