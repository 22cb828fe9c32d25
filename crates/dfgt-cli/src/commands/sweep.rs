//! The columns of results, one bandwidth after another.

use dfgt::{Options, Stats};

use super::meter::Meter;
use super::model::Model;
use super::site::Site;
use super::smoothing::Smoothing;
use crate::args::BandwidthArg;
use crate::failure::Result;

#[derive(Debug)]
pub struct Sweep<'a> {
    pub model: &'a Model,
    pub smoothings: &'a [Smoothing],
    pub site: &'a Site,
    pub options: &'a Options,
    /// Whether each column of values is followed by its derivative along each axis.
    pub has_gradients: bool,
}

impl Sweep<'_> {
    /// `bandwidths` are the arguments that the smoothings came from.
    pub fn column_names(&self, bandwidths: &[BandwidthArg], is_log: bool) -> Vec<String> {
        let name = format!("{}{}", if is_log { "log_" } else { "" }, self.model.quantity.name());
        let mut names = vec![name.clone()];
        if self.has_gradients {
            let axes = self.model.origin.axis_names();
            names.extend(axes.iter().map(|axis| format!("d_{name}_d_{axis}")));
        }
        if bandwidths.len() == 1 {
            return names;
        }
        let labels = bandwidths.iter().map(|bandwidth| bandwidth.to_string().replace(',', "x"));
        labels.flat_map(|h| names.iter().map(move |name| format!("{name}_h={h}"))).collect()
    }

    /// Hands over each bandwidth's columns while the other threads start on the next.
    pub fn run(
        &self,
        meter: &mut Meter,
        mut take: impl FnMut(Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        let mut finished = Vec::new();
        for (index, smoothing) in self.smoothings.iter().enumerate() {
            let task = match self.smoothings.len() {
                1 => "summing".into(),
                all => format!("summing {} of {all}", index + 1),
            };
            let options = meter.watch(self.options.clone(), task);
            let mut outcome = Ok(Default::default());
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| outcome = self.columns(smoothing, &options));
                finished.drain(..).try_for_each(&mut take).inspect(|()| meter.book("writing"))
            })?;
            let (columns, stats) = outcome?;
            meter.stats.merge(&stats);
            meter.book("sums");
            finished = columns;
        }
        finished.into_iter().try_for_each(take)?;
        meter.book("writing");
        Ok(())
    }

    fn columns(&self, smoothing: &Smoothing, options: &Options) -> Result<(Vec<Vec<f64>>, Stats)> {
        let estimate = self.model.estimate(smoothing)?;
        if !self.has_gradients {
            let sums = self.model.run(&estimate, self.site, options)?;
            return Ok((vec![sums.values], sums.stats));
        }
        let found = self.model.run_gradient(&estimate, self.site, options)?;
        let dim = self.model.origin.dim();
        let along = |axis| found.gradients.iter().skip(axis).step_by(dim).copied().collect();
        let mut columns = vec![found.sums.values];
        columns.extend((0..dim).map(along));
        Ok((columns, found.sums.stats))
    }
}

/// glibc returns each sum's arrays to the system, and the next sum faults them in again. It keeps
/// up to twice the largest block that it has seen freed, so this shows it one, never touched.
pub fn keep_freed_memory() {
    if cfg!(target_env = "gnu") {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
    }
}
