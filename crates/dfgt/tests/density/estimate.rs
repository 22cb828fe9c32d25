//! The guarantee, for every kernel and shape of bandwidth.

use dfgt::{
    Bandwidth, InstructionSet, Kernel, KernelDensity, KernelSum, Options, Points, Queries,
    References,
};

use crate::{assert_close, clusters, line, mapped, oracle, uneven_weights};

pub fn shapes(dim: usize, width: f64) -> [Bandwidth; 3] {
    let widths: Vec<f64> = (0..dim).map(|axis| width * [1.0, 0.2, 1.7][axis]).collect();
    let entry = |at: usize| {
        let (row, column) = (at / dim, at % dim);
        widths[row] * widths[column] * (-0.6_f64).powi(row.abs_diff(column) as i32)
    };
    let full = Bandwidth::from_covariance(&Vec::from_iter((0..dim * dim).map(entry)), dim);
    [width.into(), Bandwidth::Diagonal(widths), full.unwrap()]
}

#[track_caller]
fn check(estimate: &KernelDensity, queries: Queries<'_>, right: &[f64]) {
    for (rtol, set) in
        [0.1, 1e-3, 1e-9].into_iter().zip(InstructionSet::available().into_iter().cycle())
    {
        let options = Options::new().rtol(rtol).bounds(true).instruction_set(set);
        let plain = estimate.density(queries, &options).unwrap().values;
        let logs = estimate.log_density(queries, &options).unwrap();
        let bounds = logs.bounds.unwrap();
        assert_eq!(plain.len(), right.len());
        for (row, &right) in right.iter().enumerate() {
            if right == f64::NEG_INFINITY {
                assert_eq!((plain[row], logs.values[row]), (0.0, right));
                continue;
            }
            if right > -680.0 {
                assert_close(plain[row], right.exp(), rtol);
            }
            assert_close((logs.values[row] - right).exp(), 1.0, rtol);
            let rounding = 1e-11 * (1.0 + right.abs());
            assert!(bounds.lower[row] <= right + rounding && right - rounding <= bounds.upper[row]);
        }
    }
}

#[test]
fn every_query_meets_the_tolerance() {
    for dim in 1..=3 {
        let (points, weights) = (clusters(300, dim, 1), uneven_weights(300, 2));
        let queries = mapped(&clusters(100, dim, 3), |_, x| 1.5 * x);
        for bandwidth in [0.3, 2.0, 40.0].into_iter().flat_map(|width| shapes(dim, width)) {
            for &kernel in Kernel::ALL {
                let builder = KernelDensity::builder(&bandwidth).kernel(kernel).weights(&weights);
                let estimate = builder.build(&points).unwrap();
                let right = |at| oracle::log_densities((&points, &weights), kernel, &bandwidth, at);
                check(&estimate, (&queries).into(), &right(Some(&queries)));
                check(&estimate, Queries::References, &right(Some(&points)));
                check(&estimate, Queries::LeaveOneOut, &right(None));
            }
        }
    }
}

#[test]
fn a_point_one_radius_away_is_outside_the_support() {
    let queries = Points::new(vec![3.0, 4.0, 0.0, -5.0, 0.0, 5_f64.next_down()], 2).unwrap();
    for &kernel in Kernel::ALL.iter().filter(|kernel| kernel.is_bounded()) {
        let origin = Points::from_rows(&[[0.0, 0.0]]).unwrap();
        let estimate = KernelDensity::builder(5.0).kernel(kernel).build(&origin).unwrap();
        let values = estimate.density(&queries, &Options::new()).unwrap().values;
        assert!(values[..2] == [0.0, 0.0] && values[2] > 0.0, "{kernel}: {values:?}");
    }
}

#[test]
fn the_exponential_has_a_logarithm_where_the_squared_distance_overflows() {
    let builder = KernelDensity::builder(1.0).kernel(Kernel::Exponential);
    let estimate = builder.build(&line(&[0.0])).unwrap();
    let logs = estimate.log_density(&line(&[1e200]), &Options::new()).unwrap().values;
    assert_close(logs[0], -1e200, 1e-15);
}

#[test]
fn sums_take_signed_weights_and_any_bandwidth_on_one_tree() {
    let points = clusters(200, 2, 4);
    let (positive, negative) = (uneven_weights(200, 5), uneven_weights(200, 6));
    let signed: Vec<f64> = positive.iter().zip(&negative).map(|(a, b)| a - b).collect();
    let references = References::new(&points).unwrap().with_weights(&signed).unwrap();
    for (&kernel, bandwidth) in Kernel::ALL.iter().flat_map(|k| shapes(2, 1.5).map(|b| (k, b))) {
        let matrix = bandwidth.covariance(2);
        let area = (matrix[0] * matrix[3] - matrix[1] * matrix[2]).sqrt();
        let [gains, losses] = [&positive, &negative].map(|weights| {
            let scale = weights.iter().sum::<f64>() * area * oracle::integral(kernel, 2);
            let logs = oracle::log_densities((&points, weights), kernel, &bandwidth, Some(&points));
            Vec::from_iter(logs.iter().map(|log| log.exp() * scale))
        });
        let sum = KernelSum::new(&references, kernel, &bandwidth).unwrap();
        let found = sum.sum(&points, &Options::new()).unwrap().values;
        for ((found, gain), loss) in found.iter().zip(gains).zip(losses) {
            assert!((found - (gain - loss)).abs() <= 1e-6 * (gain + loss), "{kernel}");
        }
    }
}

#[test]
fn a_full_matrix_loses_nothing_to_an_offset_or_an_outlier() {
    let near = mapped(&clusters(100, 2, 7), |_, x| (x * 64.0).round() / 64.0);
    let far = mapped(&near, |_, x| x + 1.7e12);
    let with_outlier = Points::new([far.coordinates(), &[1e30, -1e30]].concat(), 2).unwrap();
    let [.., full] = shapes(2, 0.7);
    let options = Options::new().rtol(1e-12);
    let right = KernelDensity::new(&near, &full).unwrap().density(&near, &options).unwrap();
    let found = KernelDensity::new(&with_outlier, &full).unwrap().density(&far, &options).unwrap();
    for (found, right) in found.values.iter().zip(right.values) {
        assert_close(found * 1.01, right, 1e-11);
    }
}

#[test]
fn an_estimate_is_rebuilt_from_its_parts() {
    let (points, weights) = (clusters(500, 3, 8), uneven_weights(500, 9));
    for bandwidth in shapes(3, 0.4) {
        let first = KernelDensity::builder(&bandwidth).weights(&weights).build(&points).unwrap();
        assert_eq!((first.points(), first.weights()), (points.clone(), Some(weights.clone())));
        assert_eq!((first.count(), first.dim(), first.bandwidth()), (500, 3, &bandwidth));
        let second = KernelDensity::builder(first.bandwidth()).weights(&weights).build(&points);
        let at = |estimate: &KernelDensity| estimate.density(&points, &Options::new()).unwrap();
        assert_eq!(at(&first), at(&second.unwrap()));
    }
    assert_eq!(KernelDensity::new(&points, 1.0).unwrap().weights(), None);
}

#[test]
fn clones_outlive_their_originals_on_another_thread() {
    fn moved<T: Clone + Send + Sync>(original: T, sum: impl Fn(&T) -> dfgt::Sums + Sync) {
        let (expected, clone, sum) = (sum(&original), original.clone(), &sum);
        drop(original);
        std::thread::scope(|scope| {
            scope.spawn(move || assert_eq!(sum(&clone), expected));
        });
    }
    let points = Points::new(Vec::from_iter((0..2000).map(|i| f64::from(i).sin())), 2).unwrap();
    let (references, widths) = (dfgt::References::new(&points).unwrap(), vec![0.5, 2.0]);
    let (queries, options) = (dfgt::KdTree::new(&points).unwrap(), Options::new());
    let transform = dfgt::GaussTransform::new(&references, &widths).unwrap();
    moved(transform, |transform| transform.sum(&queries, &options).unwrap());
    let estimate = KernelDensity::new(&points, &widths).unwrap();
    moved(estimate, |estimate| estimate.density(&queries, &options).unwrap());
}
