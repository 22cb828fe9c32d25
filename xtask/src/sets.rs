//! The point sets that the benchmarks run on.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dfgt::Points;
use dfgt_baselines::synthetic;
use npyz::{NpyFile, Order};

pub struct Set {
    pub name: String,
    pub points: Points<'static>,
    /// The bandwidth that the others are multiples of.
    pub bandwidth: f64,
    pub synthetic: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    Quick,
    Standard,
    Large,
    /// Run only when asked for by name.
    Extra,
}

/// A seeded set: its name, size, count, dimension, clusters (0 for one standard normal), and the
/// optimum of its least-squares score over isotropic bandwidths, interpolated from a scan.
pub struct Recipe(&'static str, Size, usize, usize, usize, f64);

/// The standard and large sets have the sizes of the paper's six.
const RECIPES: [Recipe; 9] = [
    Recipe("quick_2d", Size::Quick, 5000, 2, 12, 0.00093),
    Recipe("quick_5d", Size::Quick, 5000, 5, 12, 0.0042),
    Recipe("clumps_2d", Size::Standard, 50_000, 2, 300, 0.00027),
    Recipe("blobs_2d", Size::Standard, 50_000, 2, 12, 0.00059),
    Recipe("clumps_5d", Size::Standard, 103_010, 5, 100, 0.0021),
    Recipe("large_clumps_2d", Size::Large, 1_495_877, 2, 3000, 0.000065),
    Recipe("large_clumps_3d", Size::Large, 1_000_000, 3, 3000, 0.0003),
    Recipe("large_blobs_2d", Size::Large, 3_056_092, 2, 12, 0.00028),
    Recipe("normal_32d", Size::Extra, 20_000, 32, 0, 0.89),
];

/// A set that is not in memory yet.
pub enum Source {
    Seeded(&'static Recipe),
    File { name: String, path: PathBuf, bandwidth: f64 },
}

impl Source {
    fn name(&self) -> &str {
        match self {
            Self::Seeded(recipe) => recipe.0,
            Self::File { name, .. } => name,
        }
    }

    pub fn load(&self) -> Result<Set> {
        let (points, bandwidth) = match *self {
            Self::Seeded(&Recipe(_, _, count, dim, 0, h)) => (synthetic::normal(count, dim, 1)?, h),
            Self::Seeded(&Recipe(_, _, count, dim, clusters, h)) => {
                (synthetic::clustered(count, dim, clusters, 1)?, h)
            }
            Self::File { ref path, bandwidth, .. } => {
                (read_npy(path).with_context(|| format!("reading {}", path.display()))?, bandwidth)
            }
        };
        let synthetic = matches!(self, Self::Seeded(_));
        Ok(Set { name: self.name().to_owned(), points, bandwidth, synthetic })
    }
}

/// The flags that choose sets.
#[derive(clap::Args)]
pub struct Selection {
    /// Use real sets: DIR/sets.json maps each NAME to its working bandwidth, and DIR/NAME.npy holds
    /// its points as float32 or float64
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Add synthetic sets of 1.5, 1 and 3.06 million points
    #[arg(long)]
    large: bool,
    /// Run only these sets, from DIR or synthetic: clumps_2d, blobs_2d, clumps_5d, large_clumps_2d,
    /// large_clumps_3d, large_blobs_2d, normal_32d, quick_2d, quick_5d
    #[arg(long, value_name = "NAMES", value_delimiter = ',', conflicts_with = "large")]
    sets: Vec<String>,
}

impl Selection {
    /// The chosen sets. Without a directory or names, they are the synthetic ones of `size`.
    pub fn sources(&self, size: Size) -> Result<Vec<Source>> {
        let mut sources = self.data.as_deref().map_or(Ok(Vec::new()), list)?;
        let wanted = |recipe: &&Recipe| {
            !self.sets.is_empty()
                || (recipe.1 == size && self.data.is_none())
                || (recipe.1 == Size::Large && self.large)
        };
        sources.extend(RECIPES.iter().filter(wanted).map(Source::Seeded));
        let names: Vec<&str> = sources.iter().map(Source::name).collect();
        if let Some(unknown) = self.sets.iter().find(|name| !names.contains(&name.as_str())) {
            bail!("there is no set named {unknown}; the sets are {}", names.join(", "));
        }
        sources
            .retain(|source| self.sets.is_empty() || self.sets.iter().any(|n| n == source.name()));
        Ok(sources)
    }
}

/// The sets in a directory, by the dimension that ends their names and then by name.
fn list(directory: &Path) -> Result<Vec<Source>> {
    let index = directory.join("sets.json");
    let read = || -> Result<std::collections::BTreeMap<String, f64>> {
        Ok(serde_json::from_str(&fs::read_to_string(&index)?)?)
    };
    let mut sources = Vec::new();
    for (name, bandwidth) in read().with_context(|| format!("reading {}", index.display()))? {
        let path = directory.join(format!("{name}.npy"));
        ensure!(bandwidth > 0.0, "{}: the bandwidth of {name} is not positive", index.display());
        ensure!(
            path.is_file(),
            "{} lists {name}, but {name}.npy is not beside it",
            index.display()
        );
        sources.push(Source::File { name, path, bandwidth });
    }
    ensure!(!sources.is_empty(), "{} lists no sets", index.display());
    let dim = |name: &str| name.strip_suffix('d')?.rsplit('_').next()?.parse::<u32>().ok();
    sources.sort_by_key(|source| dim(source.name()));
    Ok(sources)
}

fn read_npy(path: &Path) -> Result<Points<'static>> {
    let file = NpyFile::new(BufReader::new(File::open(path)?))?;
    let (rows, dim) = match *file.shape() {
        [rows] => (rows as usize, 1),
        [rows, dim] => (rows as usize, dim as usize),
        ref shape => bail!("the shape is {shape:?}, but points need (N, D) or (N,)"),
    };
    ensure!(rows > 0, "it holds no points");
    let order = file.order();
    let mut values: Vec<f64> = match file.try_data::<f64>() {
        Ok(doubles) => doubles.collect::<Result<_, _>>()?,
        Err(file) => file.data::<f32>()?.map(|x| x.map(f64::from)).collect::<Result<_, _>>()?,
    };
    if order == Order::Fortran {
        values = (0..values.len()).map(|at| values[at % dim * rows + at / dim]).collect();
    }
    Ok(Points::new(values, dim)?)
}
