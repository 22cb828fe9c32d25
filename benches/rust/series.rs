//! Each operator of the series: at 256 points, or one translation.

use criterion::Criterion;
use dfgt_baselines::synthetic;
use hermite_series::{Error, FarField, Frame, Local, Orders, Workspace};

const POINTS: usize = 256;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("series");
    for (dim, order) in [(1, 8), (2, 6), (2, 12), (3, 6), (5, 3)] {
        let values = synthetic::normal(POINTS, dim, 1).unwrap();
        let columns: Vec<&[f64]> = values.coordinates().chunks(POINTS).collect();
        let (weights, mut sums) = ([1.0; POINTS], [0.0; POINTS]);
        let orders = Orders::uniform(dim, order).unwrap();
        let [here, there] = [0.0, 1.0].map(|x| Frame::new(&vec![x; dim], &vec![4.0; dim]).unwrap());

        let mut workspace = Workspace::default();
        let (mut far, mut local) = (FarField::new(here, orders), Local::new(here, orders));
        far.accumulate(&columns, &weights, &mut workspace).unwrap();
        local.accumulate(orders, &columns, &weights, &mut workspace).unwrap();
        let (mut to_far, mut to_local) = (FarField::new(there, orders), Local::new(there, orders));

        let mut time =
            |name: &str, operator: &mut dyn FnMut(&mut Workspace) -> Result<(), Error>| {
                let id = format!("{name}/{dim}d/order {order}");
                group.bench_function(id, |b| b.iter(|| operator(&mut workspace).unwrap()));
            };
        time("accumulate far field", &mut |w| to_far.accumulate(&columns, &weights, w));
        time("evaluate far field", &mut |w| far.evaluate(orders, &columns, &mut sums, w));
        time("accumulate local", &mut |w| to_local.accumulate(orders, &columns, &weights, w));
        time("evaluate local", &mut |w| local.evaluate(&columns, &mut sums, w));
        time("far-to-far", &mut |w| to_far.add_shifted(&far, w));
        time("far-to-local", &mut |w| to_local.add_far_field(orders, &far, orders, w));
        time("local-to-local", &mut |w| to_local.add_shifted(&local, w));
    }
}
