//! The tree's invariants, on ordinary data and on shapes that break midpoint cuts.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use spatial_tree::{BoundingBox, Error, KdTree, NodeId, Points};

fn random(len: usize, dim: usize) -> Points<'static> {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    Points::new(Vec::from_iter((0..len * dim).map(|_| rng.random::<f64>().powi(3))), dim).unwrap()
}

fn depth_below(tree: &KdTree, node: NodeId, leaf_size: usize) -> usize {
    let (sites, bounds) = (tree.sites(node), tree.bounds(node));
    for axis in 0..tree.dim() {
        let values = tree.column(axis)[sites.clone()].iter().copied();
        assert_eq!(values.clone().reduce(f64::min), Some(bounds.lower()[axis]));
        assert_eq!(values.reduce(f64::max), Some(bounds.upper()[axis]));
    }
    let Some([left, right]) = tree.children(node) else {
        assert!(sites.len() <= leaf_size);
        return 0;
    };
    assert_eq!(tree.sites(left).start..tree.sites(right).end, sites);
    assert_eq!(tree.sites(left).end, tree.sites(right).start);
    1 + depth_below(tree, left, leaf_size).max(depth_below(tree, right, leaf_size))
}

fn check(points: &Points<'_>, leaf_size: usize) -> KdTree {
    let tree = KdTree::builder().leaf_size(leaf_size).build(points).unwrap();
    assert!(depth_below(&tree, NodeId::ROOT, leaf_size) <= KdTree::MAX_DEPTH);
    let mut rows = tree.rows(tree.sites(NodeId::ROOT)).to_vec();
    rows.sort_unstable();
    assert!(rows.into_iter().eq(0..points.len() as u32));
    assert_eq!(&tree.to_points(), points);
    assert_eq!(tree.padded_column(0).len(), tree.site_count() + KdTree::PADDING);
    tree
}

#[test]
fn random_points() {
    for (len, dim, leaf_size) in [(1, 1, 1), (1000, 1, 1), (70_000, 2, 64), (500, 40, 7)] {
        assert_eq!(check(&random(len, dim), leaf_size).site_count(), len);
    }
}

#[test]
fn equal_points_become_one_site() {
    assert_eq!(check(&Points::new(vec![3.0; 2_000_000], 2).unwrap(), 64).site_count(), 1);
    let mixed = (0..5000).map(|i| if i % 5 == 0 { f64::from(i) } else { -f64::from(i % 5) });
    assert_eq!(check(&Points::new(Vec::from_iter(mixed), 1).unwrap(), 8).site_count(), 1004);
}

#[test]
fn neighbouring_floats_are_parted() {
    for low in [1.0, 1.0_f64.next_up(), 0.0, -5e-324, -1e300] {
        let values =
            Vec::from_iter((0..1000).map(|i| if i % 2 == 0 { low } else { low.next_up() }));
        assert_eq!(check(&Points::new(values, 1).unwrap(), 4).site_count(), 2);
    }
}

#[test]
fn depth_is_bounded() {
    check(&Points::new(Vec::from_iter((0..1070).map(|k| (-f64::from(k)).exp2())), 1).unwrap(), 1);
    let unit_vectors = Vec::from_iter((0..300 * 300).map(|at| f64::from(at / 300 == at % 300)));
    check(&Points::new(unit_vectors, 300).unwrap(), 1);
}

#[test]
fn threads_do_not_change_the_tree() {
    let points = random(100_000, 3);
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| KdTree::new(&points).unwrap())
    });
    assert_eq!(one.rows(0..100_000), two.rows(0..100_000));
}

#[test]
fn units_choose_the_axis() {
    let points = Points::from_rows(&[[0.0, 0.0], [9.0, 0.0], [0.0, 1.0], [9.0, 1.0]]).unwrap();
    let first_leaf = |units: &[f64]| {
        let tree = KdTree::builder().leaf_size(2).units(units).build(&points)?;
        Ok(tree.rows(0..2).to_vec())
    };
    assert_eq!(first_leaf(&[1.0, 1.0]), Ok(vec![0, 2]));
    assert_eq!(first_leaf(&[10.0, 1.0]), Ok(vec![0, 1]));
    assert_eq!(first_leaf(&[1.0]), Err(Error::UnitCount { units: 1, dim: 2 }));
    assert_eq!(first_leaf(&[1.0, 0.0]), Err(Error::Unit { axis: 1, value: 0.0 }));
}

#[test]
fn distances_between_boxes() {
    let a = BoundingBox::new(&[0.0, 0.0], &[1.0, 2.0]).unwrap();
    let b = BoundingBox::new(&[4.0, 1.0], &[5.0, 6.0]).unwrap();
    assert_eq!((a.least_squared_distance(b), b.least_squared_distance(a)), (9.0, 9.0));
    assert_eq!((a.greatest_squared_distance(b), b.greatest_squared_distance(a)), (61.0, 61.0));
    assert_eq!(BoundingBox::new(&[1.0], &[0.0]), None);
    let upper = [1.0_f64.next_up()];
    assert_eq!(BoundingBox::new(&[1.0], &upper).unwrap().radius(0), f64::EPSILON);
}

#[cfg(feature = "nalgebra")]
#[test]
fn matrices_have_a_row_for_each_point() {
    let points = Points::from_matrix(&nalgebra::Matrix2x3::new(1., 2., 3., 4., 5., 6.)).unwrap();
    assert_eq!((points.dim(), points.coordinates()), (3, &[1., 2., 3., 4., 5., 6.][..]));
}

#[test]
fn bad_input_names_its_place() {
    let message = |values: &[f64], dim| Points::new(values, dim).unwrap_err().to_string();
    assert_eq!(
        message(&[0.0, 1.0, 2.0, f64::NAN], 2),
        "row 1, column 1: NaN is not a finite number within ±1e300"
    );
    assert!(message(&[f64::NEG_INFINITY], 1).starts_with("row 0, column 0: -inf"));
    assert!(message(&[0.0, 1e305], 1).starts_with("row 1, column 0: 1e305"));
    assert_eq!(message(&[0.0; 3], 2), "3 coordinates do not make whole points of 2 dimensions");
    assert_eq!(message(&[], 0), "points must have 1 to 65536 dimensions, not 0");
    assert_eq!(message(&[], 65_537), "points must have 1 to 65536 dimensions, not 65537");
    assert_eq!(KdTree::new(&Points::new(vec![], 2).unwrap()).unwrap_err(), Error::Empty);
}

#[test]
fn a_subset_has_tight_boxes_around_its_own_coordinates() {
    let coordinates: Vec<f64> = (0..4000).map(|at| f64::from(at * at % 1009)).collect();
    let model = KdTree::new(&Points::new(coordinates, 2).unwrap()).unwrap();
    let sites: Vec<u32> = (0..model.site_count() as u32)
        .filter(|site| site % 3 == 0 && !(300..1200).contains(site))
        .collect();
    let column = |axis: usize| {
        Vec::from_iter(sites.iter().map(|&site| 7.0 - model.column(axis)[site as usize]))
    };
    let tree = KdTree::builder().build_subset(&model, &sites, vec![column(0), column(1)]).unwrap();

    assert!(
        tree.column(1) == column(1)
            && tree.rows(0..sites.len()).iter().copied().eq(0..sites.len() as u32)
    );
    for node in tree.nodes() {
        for axis in 0..2 {
            let own = tree.column(axis)[tree.sites(node)].iter().copied();
            assert_eq!(tree.bounds(node).lower()[axis], own.clone().fold(f64::MAX, f64::min));
            assert_eq!(tree.bounds(node).upper()[axis], own.fold(f64::MIN, f64::max));
        }
        match tree.children(node) {
            Some([left, right]) => {
                assert!(tree.sites(left).chain(tree.sites(right)).eq(tree.sites(node)))
            }
            None => assert!((1..=64).contains(&tree.sites(node).len())),
        }
    }
}

#[test]
fn a_subset_that_does_not_fit_its_model_is_refused() {
    let model = KdTree::new(&Points::new(vec![0.0, 1.0, 2.0], 1).unwrap()).unwrap();
    let refusal = |sites: &[u32], column: &[f64]| {
        KdTree::builder().build_subset(&model, sites, vec![column.to_vec()]).unwrap_err()
    };
    assert_eq!(refusal(&[], &[]), Error::Empty);
    for sites in [&[1, 1][..], &[2, 1], &[0, 3], &[0]] {
        assert_eq!(refusal(sites, &[0.0, 0.0]), Error::Subset);
    }
    assert_eq!(refusal(&[0], &[2e300]), Error::Coordinate { row: 0, column: 0, value: 2e300 });
}
