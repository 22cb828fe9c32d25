//! Equal points, which mislead both scores at small bandwidths.

use super::data::{Data, total};
use super::groups::Groups;

/// What is left of the sums at a bandwidth of 0, where a point meets only those equal to it.
pub(super) struct Ties {
    /// How many points equal another.
    pub points: usize,
    /// The share of all pairs that are equal, counting a point with itself.
    pub pairs: f64,
    /// The mean over points of the share of the others that equal it.
    pub left_out: f64,
    /// The mean of that share's logarithm: −∞ unless every point has an equal.
    pub log_left_out: f64,
}

impl Ties {
    pub fn of(data: &Data<'_>, groups: &Groups) -> Self {
        // For each row, the share of the points that equal one of its repeats, without that one.
        let mut twins = vec![0.0; data.len()];
        for rows in groups.iter() {
            let Some((&heaviest, lighter)) = rows.split_last() else { continue };
            let beside_heaviest = total(lighter.iter().map(|&row| data.shares[row]));
            twins[heaviest] = beside_heaviest + (data.shares[heaviest] - data.own_share(heaviest));
            for &row in lighter {
                twins[row] = data.shares[heaviest] + (beside_heaviest - data.own_share(row));
            }
        }
        let tied = (0..data.len()).filter(|&row| twins[row] > 0.0);
        let images = |row: usize| data.chart.multiplicity(data.point(row));
        let left_out = |row: usize| images(row) * twins[row] / data.others(row);
        Self {
            points: tied.map(|row| data.repeats(row)).sum::<f64>() as usize,
            pairs: data.mean(|row| images(row) * (data.own_share(row) + twins[row])),
            left_out: data.mean(left_out),
            log_left_out: data.mean(|row| left_out(row).ln()),
        }
    }
}
