//! The steps on one shard. `dfgt::shards::Job` documents each.

use std::num::NonZeroUsize;

use dfgt::shards::{Halo, Job, Request, Source};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::arrays::{
    CloudArrays, CloudRecord, Matrix, ShardRecord, SourceRecord, TravellersRecord, Vector,
    cloud_arrays, index_array, point_array, read_indices, read_partial, read_region, read_sources,
    region_array, row_array,
};
use super::plan::{TallyTuple, read_tally};
use crate::array::{Array1, Array2, ArrayDyn};
use crate::convert;
use crate::run::{refusal, run};

#[derive(FromPyObject)]
struct SettingsRecord<'py> {
    kernel: String,
    bandwidth: ArrayDyn<'py, f64>,
    accuracy: (f64, f64),
    log: bool,
    is_density: bool,
    leave_one_out: bool,
    has_log_weights: bool,
}

#[derive(FromPyObject)]
struct HaloRecord<'py> {
    loose: CloudRecord<'py>,
    nodes: CloudRecord<'py>,
}

/// The box, the logarithm of the weight, and the witnesses.
type SourceArrays<'py> = (Matrix<'py>, f64, CloudArrays<'py>);
/// Which references are spread, the nodes, the rim, and whether that is crowded.
type CondensedArrays<'py> = (Vector<'py, bool>, CloudArrays<'py>, CloudArrays<'py>, bool);
/// The travellers' places in their shard, their points and their allowances.
type TravellerArrays<'py> = (Vector<'py, isize>, Matrix<'py>, Vector<'py>);

/// A checked sum over shards.
#[derive(Debug)]
#[pyclass(frozen, module = "dfgt._native")]
pub struct ShardJob {
    job: Job,
    threads: NonZeroUsize,
}

impl ShardJob {
    /// Runs a step off the GIL.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        step: impl FnOnce(&Job) -> Result<T, dfgt::Error> + Send + 'static,
    ) -> PyResult<T> {
        let job = self.job.clone();
        run(py, self.threads, move |caller| step(&job.with_monitor(caller.monitor())))
    }
}

#[pymethods]
impl ShardJob {
    #[new]
    fn new(
        py: Python<'_>,
        settings: SettingsRecord<'_>,
        tally: TallyTuple,
        references: Array2<'_, f64>,
        queries: Array2<'_, f64>,
        shard_size: usize,
        threads: NonZeroUsize,
    ) -> PyResult<Self> {
        let request = Request {
            kernel: settings.kernel.parse().map_err(refusal)?,
            bandwidth: convert::bandwidth(settings.bandwidth)?,
            options: convert::options(settings.accuracy)?.log(settings.log),
            is_density: settings.is_density,
            leaves_one_out: settings.leave_one_out,
            has_log_weights: settings.has_log_weights,
            tally: read_tally(tally),
            references: read_region(references),
            queries: read_region(queries),
            shard_size,
        };
        Ok(Self { job: run(py, threads, move |_| Job::new(&request))?, threads })
    }

    fn widths(&self) -> Vec<f64> {
        self.job.widths().to_vec()
    }

    fn needs_own_weights(&self) -> bool {
        self.job.needs_own_weights()
    }

    fn node_count(&self, region: Array2<'_, f64>) -> f64 {
        self.job.node_count(&read_region(region))
    }

    fn surroundings<'py>(
        &self,
        py: Python<'py>,
        queries: Array2<'py, f64>,
    ) -> PyResult<Option<Matrix<'py>>> {
        let region = self.job.surroundings(&read_region(queries));
        region.map(|region| region_array(py, region)).transpose()
    }

    fn condense<'py>(
        &self,
        py: Python<'py>,
        references: CloudRecord<'py>,
        cell: Array2<'py, f64>,
    ) -> PyResult<(SourceArrays<'py>, Option<CondensedArrays<'py>>)> {
        let references = references.read()?;
        let cell = read_region(cell);
        let (Source { region, log_weight, witnesses }, condensed) = self.run(py, move |job| {
            Ok((job.source(&references)?, job.condense(&references, &cell)?))
        })?;
        let source = (region_array(py, region)?, log_weight, cloud_arrays(py, &witnesses)?);
        let Some(condensed) = condensed else { return Ok((source, None)) };
        let nodes = cloud_arrays(py, &condensed.nodes)?;
        let rim = cloud_arrays(py, &condensed.rim)?;
        Ok((source, Some((condensed.is_spread.into_pyarray(py), nodes, rim, condensed.is_crowded))))
    }

    fn merged<'py>(&self, py: Python<'py>, nodes: CloudRecord<'py>) -> PyResult<CloudArrays<'py>> {
        let nodes = nodes.read()?;
        cloud_arrays(py, &self.run(py, move |_| nodes.merged())?)
    }

    /// Both rounds, as far as they can go on the shard's own machine.
    fn sum_at_home<'py>(
        &self,
        py: Python<'py>,
        shard: ShardRecord<'py>,
        first_round: Option<(Array1<'py, bool>, HaloRecord<'py>)>,
        home: usize,
        cell: Array2<'py, f64>,
        atlas: Vec<SourceRecord<'py>>,
    ) -> PyResult<(Matrix<'py>, TravellerArrays<'py>)> {
        let shard = shard.read()?;
        let (is_spread, halo) = match first_round {
            Some((is_spread, HaloRecord { loose, nodes })) => {
                let halo = Halo { loose: loose.read()?, nodes: nodes.read()? };
                (is_spread.as_array().to_vec(), Some(halo))
            }
            None => (Vec::new(), None),
        };
        let cell = read_region(cell);
        let atlas = read_sources(atlas)?;
        let (sums, places, travellers) = self.run(py, move |job| {
            let (mut sums, failures) = job.first_round(&shard, &is_spread, halo.as_ref())?;
            drop(halo);
            let (places, travellers) =
                job.second_round(&shard, &failures, &mut sums, (home, &cell), &atlas)?;
            Ok((sums, places, travellers))
        })?;
        let points = point_array(py, &travellers.points)?;
        let allowances = travellers.allowances.into_pyarray(py);
        Ok((row_array(py, &sums)?, (index_array(py, places), points, allowances)))
    }

    fn visitor_counts(
        &self,
        py: Python<'_>,
        travellers: TravellersRecord<'_>,
        sources: Vec<SourceRecord<'_>>,
    ) -> PyResult<Vec<usize>> {
        let travellers = travellers.read()?;
        let sources = read_sources(sources)?;
        self.run(py, move |job| {
            Ok(job.visitors(&travellers, &sources).map(|visitors| visitors.len()).collect())
        })
    }

    fn visitors<'py>(
        &self,
        py: Python<'py>,
        travellers: TravellersRecord<'py>,
        source: SourceRecord<'py>,
    ) -> PyResult<Vector<'py, isize>> {
        let travellers = travellers.read()?;
        let sources = read_sources(vec![source])?;
        let list = move |job: &Job| Ok(job.visitors(&travellers, &sources).flatten().collect());
        Ok(index_array(py, self.run(py, list)?))
    }

    fn visit<'py>(
        &self,
        py: Python<'py>,
        references: CloudRecord<'py>,
        log_weight: f64,
        parties: Vec<TravellersRecord<'py>>,
    ) -> PyResult<Matrix<'py>> {
        let references = references.read()?;
        let parties: Vec<_> =
            parties.into_iter().map(TravellersRecord::read).collect::<PyResult<_>>()?;
        row_array(py, &self.run(py, move |job| job.visit(&references, log_weight, &parties))?)
    }

    fn add<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        parts: Vec<(Array1<'py, isize>, Array2<'py, f64>)>,
    ) -> PyResult<Matrix<'py>> {
        let read = |(places, sums)| (read_indices(places), read_partial(sums));
        let parts = Vec::from_iter(parts.into_iter().map(read));
        row_array(py, &self.run(py, move |job| Ok(job.add(count, &parts)))?)
    }

    fn finish<'py>(
        &self,
        py: Python<'py>,
        sums: Array2<'py, f64>,
        rows: Array1<'py, u64>,
        own_weights: Option<Array1<'py, f64>>,
    ) -> PyResult<Vector<'py>> {
        let sums = read_partial(sums);
        let rows = rows.as_array().to_vec();
        let own_weights = own_weights.map(convert::entries);
        let results = self.run(py, move |job| job.finish(&sums, &rows, own_weights.as_deref()))?;
        Ok(results.into_pyarray(py))
    }
}
