//! The tree alone: a nearest-neighbour search written with its boxes.

use rand::{Rng, SeedableRng};
use spatial_tree::{BoundingBox, Error, KdTree, NodeId, Points};

fn squared_distance(a: impl Iterator<Item = f64>, b: &[f64]) -> f64 {
    a.zip(b).map(|(x, y)| (x - y) * (x - y)).sum()
}

/// Lowers `best`, a squared distance and an input row, to the nearest point in `node`.
fn search(tree: &KdTree, node: NodeId, query: &[f64], best: &mut (f64, u32)) {
    let gap = |node| tree.bounds(node).least_squared_distance(BoundingBox::point(query));
    if gap(node) >= best.0 {
        return;
    }
    if let Some(mut children) = tree.children(node) {
        children.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        return children.into_iter().for_each(|child| search(tree, child, query, best));
    }
    for site in tree.sites(node) {
        let distance = squared_distance(tree.site(site), query);
        if distance < best.0 {
            *best = (distance, tree.rows(site..site + 1)[0]);
        }
    }
}

fn main() -> Result<(), Error> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let rows: Vec<[f64; 3]> = (0..100_000).map(|_| random.random()).collect();
    let tree = KdTree::builder().leaf_size(16).build(&Points::from_rows(&rows)?)?;

    for query in [[0.5, 0.5, 0.5], [0.0, 1.0, 0.25], [7.0, -3.0, 0.5]] {
        let mut best = (f64::INFINITY, 0);
        search(&tree, NodeId::ROOT, &query, &mut best);
        println!("nearest to {query:?}: row {}, at {:.4}", best.1, best.0.sqrt());

        let distance = |row: &[f64; 3]| squared_distance(row.iter().copied(), &query);
        let least = rows.iter().map(distance).fold(f64::INFINITY, f64::min);
        assert_eq!(distance(&rows[best.1 as usize]), least);
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
