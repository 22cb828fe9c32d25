//! The `dfgt` command: kernel sums, density estimates and bandwidths of tables and NumPy arrays.
//!
//! `args` parses a call, `input` reads its files, `commands` puts them to the library, and `output`
//! and `plot` write what comes back. Only `args` and `commands` know the library.

mod args;
mod commands;
mod console;
mod failure;
mod input;
mod output;
mod plot;

use std::process::ExitCode;

use clap::Parser;

use failure::Failure;

fn main() -> ExitCode {
    let (status, failure) = match commands::run(args::Cli::parse().command) {
        Ok(()) | Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(failure @ Failure::Data(_)) => (1, failure),
        Err(failure @ Failure::Usage(_)) => (2, failure),
    };
    console::say(format_args!("error: {failure}"));
    ExitCode::from(status)
}
