//! What each subcommand does.

mod axes;
mod bandwidth;
mod chooser;
mod domain;
mod evaluate;
mod explain;
mod geography;
mod load;
mod meter;
mod model;
mod peak;
mod picture;
mod plot;
mod sampling;
mod site;
mod smoothing;
mod summary;
mod sweep;

use std::num::NonZero;

use clap::CommandFactory;
use dfgt::{Kernel, Shape};

use crate::args::{Cli, Command, Common, DomainArgs};
use crate::failure::{Failure, Result};
use crate::output::print;
use model::Quantity;

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Plot(call) => plot::run(&call),
        Command::Sum(call) => evaluate::run(
            Quantity::Sum,
            &call.bandwidth,
            Shape::default(),
            &DomainArgs::default(),
            &call.evaluation,
            &call.common,
        ),
        Command::Density(call) => evaluate::run(
            if call.cdf { Quantity::Cdf } else { Quantity::Density },
            &call.bandwidth,
            call.shape,
            &call.domain,
            &call.evaluation,
            &call.common,
        ),
        Command::Bandwidth(call) => bandwidth::run(&call),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "dfgt", &mut script);
            print(script)
        }
    }
}

/// Refuses a kernel that is for sums only.
fn require_density(kernel: Kernel) -> Result<()> {
    if Kernel::DENSITIES.contains(&kernel) {
        return Ok(());
    }
    Err(Failure::Usage(dfgt::Error::NotADensity { kernel: kernel.into() }.to_string()))
}

/// The main thread is one of the workers, so one thread means that no other is started.
fn start_threads(common: &Common) -> Result<()> {
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let threads = common.threads.unwrap_or_else(cores);
    let started =
        rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
    started.map_err(|error| Failure::Data(format!("cannot start {threads} threads: {error}")))
}
