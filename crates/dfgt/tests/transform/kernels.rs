//! The kernels other than the Gaussian: their values, their densities, and a user's own.

use dfgt::dualtree_core::{BlockError, Kernel as Function, Scale};
use dfgt::{
    AnyKernel, CustomKernel, Error, Grid, HaversineDensity, InstructionSet, Kernel, KernelDensity,
    KernelSum, Options, Points, Queries, References, Selector, Stats, Sums,
};
use dfgt_oracle::{Problem, Profile, Random, Shape};

pub const KERNELS: [(Kernel, Profile); 10] = [
    (Kernel::Epanechnikov, Profile::Epanechnikov),
    (Kernel::Tophat, Profile::Tophat),
    (Kernel::Quartic, Profile::Quartic),
    (Kernel::Triweight, Profile::Triweight),
    (Kernel::Linear, Profile::Linear),
    (Kernel::Cosine, Profile::Cosine),
    (Kernel::Exponential, Profile::Exponential),
    (Kernel::Matern32, Profile::Matern32),
    (Kernel::Matern52, Profile::Matern52),
    (Kernel::Cauchy, Profile::Cauchy),
];

pub fn solve(problem: &Problem, kernel: impl Into<AnyKernel>) -> Result<Sums, Error> {
    let kernel = kernel.into();
    let bandwidth = match &problem.matrix {
        Some(matrix) => dfgt::Bandwidth::from_covariance(matrix, problem.dim)?,
        None => (&problem.bandwidths).into(),
    };
    problem.pose(|references, queries| match problem.density {
        true => KernelDensity::with_any_kernel(references, kernel, bandwidth)?
            .density(queries, &problem.options),
        false => KernelSum::with_any_kernel(references, kernel, bandwidth)?
            .sum(queries, &problem.options),
    })
}

fn random_problems(kernel: Kernel, profile: Profile) -> Stats {
    let mut stats = Stats::default();
    for seed in 0..100 {
        let density = seed % 2 == 0 && Kernel::DENSITIES.contains(&kernel);
        let problem = Random::new(seed).problem(profile, density, 1e5);
        let verdict = match solve(&problem, kernel) {
            Ok(sums) => {
                stats.merge(&sums.stats);
                problem.judge(Ok(&sums))
            }
            Err(Error::Sum(error)) => problem.judge(Err(&error)),
            Err(error) => Err(error.to_string()),
        };
        verdict.unwrap_or_else(|fault| panic!("{kernel}, seed {seed}: {fault}"));
    }
    stats
}

#[test]
fn every_kernel_meets_the_tolerance_in_random_problems() {
    for (kernel, profile) in KERNELS {
        assert!(random_problems(kernel, profile).point_pairs(Stats::DIRECT) > 0);
    }
}

#[test]
fn every_name_is_read_back() {
    assert_eq!(Kernel::NAMED.len(), KERNELS.len() + 1);
    for &kernel in Kernel::NAMED {
        assert_eq!(kernel.to_string().parse(), Ok(kernel));
        let function = AnyKernel::from(kernel);
        assert_eq!(function.is_density(2), Kernel::DENSITIES.contains(&kernel));
        assert_eq!(kernel.is_bounded(), function.value(1.0) == 0.0);
    }
}

/// The right values are from mpmath.
#[test]
fn matern_kernels_do_not_underflow_with_their_exponential() {
    for (kernel, squared, right) in [
        (AnyKernel::from(Kernel::Matern32), 168_981.0, 4.32238024086801e-307),
        (AnyKernel::from(Kernel::Matern52), 102_245.0, 5.1612774824664513e-306),
    ] {
        for set in InstructionSet::available() {
            let mut values = [0.0, squared, f64::MAX];
            kernel.values(set, &mut values);
            assert_eq!([values[0], values[2]], [1.0, 0.0]);
            for found in [values[1], kernel.value(squared)] {
                assert!((found / right - 1.0).abs() < 1e-12, "{kernel}: {found:e}");
            }
        }
    }
}

#[test]
fn cauchys_kernel_counts_where_the_distance_itself_overflows() {
    const BANDWIDTH: f64 = 1e-300;
    let origin = Points::new(vec![0.0; 2], 2).unwrap();
    let at_origin = |references: &References, options: &Options| {
        let sum = KernelSum::new(references, Kernel::Cauchy, BANDWIDTH).unwrap();
        sum.sum(&origin, options).unwrap().values[0]
    };
    // At the first length, only the farther point is beyond the range of floats.
    for length in [1e8, 1e100, 4e299] {
        let points = Points::new(vec![length, 0.0, 1.2 * length, -1.6 * length], 2).unwrap();
        let references = References::new(&points).unwrap();
        let log_of_nearer = -2.0 * (length.ln() - BANDWIDTH.ln());
        let options = Options::new().rtol(1e-10);

        let log = at_origin(&references, &options.clone().log(true));
        assert!((log - log_of_nearer - 1.25_f64.ln()).abs() <= 1e-10, "{length:e}: {log}");

        let heavy = references.with_log_weights(&[-log_of_nearer; 2]).unwrap();
        let sum = at_origin(&heavy, &options);
        assert!((sum / 1.25 - 1.0).abs() <= 1e-10, "{length:e}: {sum}");
    }
}

#[test]
fn rough_values_are_as_accurate_as_they_say_and_as_is_allowed() {
    let squares = Vec::from_iter((0..3001).map(|step| 1e-9 * 1.013_f64.powi(step)));
    for (kernel, set) in [Kernel::Exponential, Kernel::Matern32, Kernel::Matern52]
        .map(AnyKernel::from)
        .into_iter()
        .flat_map(|kernel| InstructionSet::available().into_iter().map(move |set| (kernel, set)))
    {
        for (relative, absolute, is_rough) in
            [(3e-7, 1e-255, true), (1e-8, 1.0, false), (0.1, 1e-300, false)]
        {
            let mut values = squares.clone();
            let made = kernel.rough_values(set, BlockError::new(relative, absolute), &mut values);
            assert!(made <= relative && (made > 0.0) == is_rough);
            for (&x, found) in squares.iter().zip(values) {
                let right = kernel.value(x);
                assert!(
                    (found - right).abs() <= (made + 1e-12) * right + absolute,
                    "{kernel} at {x}"
                );
            }
        }
    }
}

#[test]
fn a_kernel_is_below_the_level_at_its_reach() {
    for kernel in Kernel::NAMED.iter().copied().map(AnyKernel::from) {
        for level in [0.0, -1e-9, -0.5, -14.0, -700.0] {
            let found = kernel.log_value(kernel.reach(level));
            assert!(found <= level * (1.0 - 1e-14), "{kernel}: {found} for {level}");
        }
    }
}

/// The quartic, with nothing but its values and its integral.
struct Biweight;

impl Function for Biweight {
    fn value(&self, squared_distance: f64) -> f64 {
        (1.0 - squared_distance).max(0.0).powi(2)
    }
}

impl CustomKernel for Biweight {
    fn name(&self) -> &'static str {
        "biweight"
    }

    fn integral(&self, dim: usize) -> Option<Scale> {
        match dim {
            1 => Scale::new(16.0 / 15.0),
            2 => Scale::new(std::f64::consts::FRAC_PI_3),
            _ => None,
        }
    }
}

#[test]
fn a_custom_kernel_gets_densities_matrices_and_a_bandwidth() {
    let custom = AnyKernel::custom(Biweight);
    assert!(custom.is_bounded() && custom.name() == "biweight");
    assert!(custom != AnyKernel::custom(Biweight) && "biweight".parse::<Kernel>().is_err());

    let coordinates = Random::new(1).points(Shape::Normal, 400, 2);
    let mut problem = Problem::new(coordinates.clone(), 2, 0.2).kernel(Profile::Quartic);
    problem.density = true;
    problem.judge(Ok(&solve(&problem, custom).unwrap())).unwrap();
    problem.matrix = Some(vec![0.04, 0.03, 0.03, 0.04]);
    problem.judge(Ok(&solve(&problem, custom).unwrap())).unwrap();

    let points = Points::new(coordinates, 2).unwrap();
    let width = |kernel| {
        let selector = Selector::new().method(dfgt::Method::Auto).any_kernel(kernel);
        selector.select(&points).unwrap().bandwidth.widths(2)[0]
    };
    // In the plane ∫K²/μ² is 9/5π·64 for this kernel and 1/4π for the Gaussian: a ratio of 460.8.
    let ratio = width(custom) / width(Kernel::Gaussian.into());
    assert!((ratio / 460.8_f64.powf(1.0 / 6.0) - 1.0).abs() < 1e-3, "{ratio}");
}

#[test]
fn kernels_cast_to_the_integers_of_the_first_release() {
    let first = [
        Kernel::Gaussian,
        Kernel::Epanechnikov,
        Kernel::Tophat,
        Kernel::Exponential,
        Kernel::Linear,
        Kernel::Cosine,
    ];
    assert_eq!(first.map(|kernel| kernel as u8), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn an_estimate_hands_back_a_custom_kernel_whose_bare_name_is_refused() {
    let points = Points::new(vec![0.0, 0.5, 0.7], 1).unwrap();
    let custom = AnyKernel::custom(Biweight);
    let estimate = KernelDensity::builder(1.0).any_kernel(custom).build(&points).unwrap();
    assert_eq!(estimate.any_kernel(), custom);
    let bare = estimate.kernel();
    assert_eq!(bare, Kernel::Custom);

    let references = References::new(&points).unwrap();
    let builder = KernelDensity::builder(1.0).kernel(bare);
    let refusals = [
        KernelSum::new(&references, bare, 1.0).err(),
        KernelDensity::from_references(&references, bare, 1.0).err(),
        builder.clone().build(&points).err(),
        builder.clone().scales(&[1.0, 2.0, 3.0]).build(&points).err(),
        builder.adaptive(true).build(&points).err(),
        dfgt::KernelMatrix::new(&points, None, bare, 1.0).err(),
        dfgt::ScaledSum::new(&references, bare, 1.0, &[1.0, 2.0, 3.0]).err(),
        Selector::new().method(dfgt::Method::Auto).kernel(bare).select(&points).err(),
    ];
    for refusal in refusals {
        assert_eq!(refusal, Some(Error::BareCustomKernel));
    }
}

#[test]
fn a_kernel_with_no_integral_is_refused_for_densities() {
    let points = Points::new(Random::new(1).points(Shape::Normal, 20, 3), 3).unwrap();
    for kernel in [Kernel::Cauchy.into(), AnyKernel::custom(Biweight)] {
        let refusal = Error::NotADensity { kernel };
        let builder = KernelDensity::builder(1.0).any_kernel(kernel);
        assert_eq!(builder.build(&points).unwrap_err(), refusal);
        let selector = Selector::new().method(dfgt::Method::Scott).any_kernel(kernel);
        assert_eq!(selector.select(&points).unwrap_err(), refusal);
        let sum =
            KernelSum::with_any_kernel(&References::new(&points).unwrap(), kernel, 1.0).unwrap();
        assert!(sum.sum(Queries::References, &Options::new()).unwrap().values[0] > 1.0);
    }
    let place = Points::new(vec![0.0, 0.0], 2).unwrap();
    let refusal = HaversineDensity::new(&place, None, Kernel::Cauchy, 1.0).unwrap_err();
    assert_eq!(refusal, Error::NotADensity { kernel: Kernel::Cauchy.into() });
}

#[test]
fn the_lengths_of_draws_follow_each_kernel() {
    const DRAWS: usize = 40_000;
    const SHELLS: u32 = 2000;
    let built_in = Kernel::DENSITIES[Kernel::ALL.len()..].iter();
    let built_in = built_in.flat_map(|&kernel| [(kernel.into(), 1), (kernel.into(), 7)]);
    for (kernel, dim) in built_in.chain([1, 2].map(|dim| (AnyKernel::custom(Biweight), dim))) {
        let origin = Points::new(vec![0.0; dim], dim).unwrap();
        let estimate = KernelDensity::builder(1.0).any_kernel(kernel).build(&origin).unwrap();
        let sample = estimate.sample(DRAWS, 1).unwrap();
        let length = |row: &[f64]| row.iter().map(|x| x * x).sum::<f64>().sqrt();
        let mut lengths: Vec<f64> = sample.rows().map(length).collect();
        lengths.sort_by(f64::total_cmp);

        let step = if kernel.is_bounded() { 1.0 } else { 20.0 } / f64::from(SHELLS);
        let mass = |r: f64| r.powi(dim as i32 - 1) * kernel.value(r * r);
        let masses = Vec::from_iter((0..SHELLS).map(|at| mass((f64::from(at) + 0.5) * step)));
        let total: f64 = masses.iter().sum();
        let mut within = 0.0;
        for (at, mass) in masses.iter().enumerate() {
            within += mass / total;
            let drawn = lengths.partition_point(|&length| length < (at + 1) as f64 * step);
            // Kolmogorov's statistic passes 2.2 once in 8,000 samples.
            let statistic = (drawn as f64 / DRAWS as f64 - within).abs() * (DRAWS as f64).sqrt();
            assert!(statistic < 2.2, "{kernel} in {dim} dimensions: {statistic}");
        }
    }
}

/// For the quartic, the triweight and the two Matérn kernels: a bandwidth that keeps the peak near 1,
/// and that peak by mpmath at 40 digits.
#[test]
fn the_peaks_of_densities_are_right_to_rounding() {
    let table: [(usize, [(f64, f64); 4]); 6] = [
        (
            1,
            [
                (0.9375, 1.0),
                (1.09375, 1.0),
                (0.433013, 0.9999993115500443),
                (0.419263, 0.9999993936531737),
            ],
        ),
        (
            2,
            [
                (0.977205, 1.0000000487223053),
                (1.125, 1.0060164304080297),
                (0.398942, 1.0000014057258007),
                (0.398942, 1.0000014057258007),
            ],
        ),
        (
            3,
            [
                (1.0146, 1.0000112231200178),
                (1.16143, 1.0000036560753958),
                (0.372501, 0.9999993141603765),
                (0.381688, 0.9999991735248552),
            ],
        ),
        (
            10,
            [
                (1.23471, 1.0000035043430502),
                (1.36195, 1.0000190411121184),
                (0.274024, 0.9999917629264297),
                (0.305514, 0.9999837102366937),
            ],
        ),
        (
            101,
            [
                (2.68728, 1.000134903983953),
                (2.76504, 1.000121517938268),
                (0.107915, 1.0003726289582144),
                (0.134512, 1.0000249971882458),
            ],
        ),
        (
            1000,
            [
                (7.7734, 0.9999254717135808),
                (7.81332, 0.99958298947285),
                (0.0357657, 1.0006722337378922),
                (0.0459058, 0.999208541927859),
            ],
        ),
    ];
    for (dim, peaks) in table {
        let origin = Points::new(vec![0.0; dim], dim).unwrap();
        for (&kernel, (width, peak)) in Kernel::DENSITIES[Kernel::ALL.len()..].iter().zip(peaks) {
            let estimate = KernelDensity::builder(width).kernel(kernel).build(&origin).unwrap();
            let found = estimate.density(Queries::References, &Options::new().rtol(0.0)).unwrap();
            assert!((found.values[0] / peak - 1.0).abs() < 1e-15, "{kernel} in {dim} dimensions");
        }
    }
}

#[test]
fn densities_integrate_to_one() {
    let points = Points::new(Random::new(1).points(Shape::Uniform, 3, 2), 2).unwrap();
    for &kernel in Kernel::DENSITIES {
        let reach = if kernel.is_bounded() { 1.0 } else { 14.0 };
        let grid = Grid::new(&[(-reach, 1.0 + reach, 400); 2]).unwrap();
        let cell: f64 = grid.axes().iter().map(|values| values[1] - values[0]).product();
        let estimate = KernelDensity::builder([1.0, 0.7]).kernel(kernel).build(&points).unwrap();
        let density = estimate.density(&grid.points().unwrap(), &Options::new()).unwrap();
        let mass = density.values.iter().sum::<f64>() * cell;
        assert!((mass - 1.0).abs() < 1e-3, "{kernel}: {mass}");
    }
}
