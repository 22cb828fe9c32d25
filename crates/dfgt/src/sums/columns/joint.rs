//! Columns of weights, and the two signs of one, as a joint part of a Gaussian sum.

use dualtree_core::{Centroid, Double, Error, JointPart, JointSums, Ledger, Task};
use smallvec::SmallVec;
use spatial_tree::NodeId;

use super::sheet::Sheet;
use super::table::{Axes, Column, Summand, Table};
use crate::Hermite;
use crate::sums::lattice::Scene;

#[derive(Clone, Copy, Debug)]
pub(crate) struct JointGaussians;

impl JointPart for JointGaussians {
    fn sum(&self, tasks: &[Task<'_>]) -> Result<Option<JointSums>, Error> {
        let scene = Scene::of(&tasks[0]);
        let mut ledgers: Vec<_> =
            tasks.iter().map(|task| Ledger::open(task.site_count())).collect();
        let (values, errors) = ledgers.iter_mut().map(Ledger::values_and_errors_mut).unzip();
        let sheet = Sheet { first: 0, values, errors };
        let rtol = tasks[0].column_rtol();
        let taken = super::sum(&scene, &table(tasks), rtol, tasks.len() as f64, sheet)?;
        tasks.iter().for_each(|task| task.count_direct_pairs(taken.direct_pairs));
        Ok(match (taken.by_lattice, taken.by_near_field) {
            (0, 0) => None,
            (0, _) => Some(JointSums::new(ledgers, Centroid::METHOD, "near field")),
            _ => Some(JointSums::new(ledgers, Hermite::FAR_TO_LOCAL, "lattice")),
        })
    }
}

fn table<'a>(tasks: &[Task<'a>]) -> Table<'a> {
    let mut table = Table {
        columns: Vec::new(),
        summands: Vec::new(),
        groups: Vec::new(),
        omits_own_site: tasks[0].omits_own_site(),
    };
    for signs in tasks.chunk_by(|a, b| a.column() == b.column()) {
        let first = table.summands.len();
        table.groups.push(first..first + signs.len());
        let greatest_unit =
            signs.iter().map(Task::log_unit).fold(Double::NEG_INFINITY, Double::max);
        for task in signs {
            let setting = task.setting();
            let weights = setting.weights(NodeId::ROOT);
            table.columns.push(Column { weights, axes: Axes::new(), without: SmallVec::new() });
            table.summands.push(Summand {
                node_weights: setting.tree().nodes().map(|node| setting.weight(node)).collect(),
                ratio: (task.log_unit() - greatest_unit).exp(),
            });
        }
    }
    table
}
