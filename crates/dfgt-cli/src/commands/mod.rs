//! What each subcommand does.

mod bandwidth;
mod evaluate;
mod explain;
mod load;
mod meter;
mod model;
mod picture;
mod site;
mod smoothing;
mod summary;

use std::num::NonZero;

use clap::CommandFactory;
use dfgt::Shape;

use crate::args::{Cli, Command, Common};
use crate::failure::{Failure, Result};
use crate::output::print;
use model::Quantity;

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Sum(call) => evaluate::run(
            Quantity::Sum,
            &call.bandwidth,
            Shape::default(),
            &call.evaluation,
            &call.common,
        ),
        Command::Density(call) => evaluate::run(
            Quantity::Density,
            &call.bandwidth,
            call.shape,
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

/// The main thread is one of the workers, so one thread means that no other is started.
fn start_threads(common: &Common) -> Result<()> {
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let threads = common.threads.unwrap_or_else(cores);
    let started =
        rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
    started.map_err(|error| Failure::Data(format!("cannot start {threads} threads: {error}")))
}
