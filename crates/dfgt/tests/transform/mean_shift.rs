//! Mean shift against the plain iteration.

use dfgt::{MeanShift, Options, Points, References};
use dfgt_oracle::{Random, Shape};

fn climb(points: &Points<'_>, start: &[f64], bandwidth: f64) -> [f64; 2] {
    let mut place = [start[0], start[1]];
    loop {
        let (mut total, mut step) = (0.0, [0.0; 2]);
        for point in points.rows() {
            let offset = [point[0] - place[0], point[1] - place[1]];
            let kernel = (-0.5 * (offset[0].hypot(offset[1]) / bandwidth).powi(2)).exp();
            total += kernel;
            step = [step[0] + kernel * offset[0], step[1] + kernel * offset[1]];
        }
        place = [place[0] + step[0] / total, place[1] + step[1] / total];
        if step[0].hypot(step[1]) / total < 1e-8 * bandwidth {
            return place;
        }
    }
}

#[test]
fn each_point_reaches_the_mode_that_the_plain_iteration_does() {
    let bandwidth = 0.06;
    let points = Points::new(Random::new(1).points(Shape::Uniform, 400, 2), 2).unwrap();
    let references = References::new(&points).unwrap();
    let clusters = MeanShift::new(&references, bandwidth, &Options::new()).unwrap();
    let modes: Vec<&[f64]> = clusters.modes().rows().collect();
    assert!(modes.len() > 5);
    for (point, &label) in points.rows().zip(clusters.labels()) {
        let exact = climb(&points, point, bandwidth);
        let mode = modes[label as usize];
        let apart = (mode[0] - exact[0]).hypot(mode[1] - exact[1]);
        assert!(apart < 1e-3 * bandwidth, "{point:?} reaches {mode:?}, not {exact:?}");
    }
    assert_eq!(clusters.predict(&points, &Options::new()).unwrap(), clusters.labels());
}

#[test]
fn weights_order_the_clusters_and_a_far_query_joins_the_nearest() {
    let points = Points::new(vec![0.0, 0.5, 20.0], 1).unwrap();
    let references = References::new(&points).unwrap().with_weights(&[1.0, 1.0, 5.0]).unwrap();
    let clusters = MeanShift::new(&references, 1.0, &Options::new()).unwrap();
    assert_eq!(clusters.labels(), [1, 1, 0]);
    let far = Points::new(vec![-1e30, 1e4], 1).unwrap();
    assert_eq!(clusters.predict(&far, &Options::new()).unwrap(), [1, 0]);
}

#[test]
fn a_negative_weight_is_refused() {
    let points = Points::new(vec![0.0, 1.0], 1).unwrap();
    let references = References::new(&points).unwrap().with_weights(&[1.0, -1.0]).unwrap();
    let refusal = MeanShift::new(&references, 1.0, &Options::new()).unwrap_err();
    assert!(refusal.to_string().contains("row 1"), "{refusal}");
}
