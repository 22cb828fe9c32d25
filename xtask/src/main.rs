//! The workspace's own commands, a module each. `cargo xtask` builds them optimised.

use clap::Parser;

/// Benchmarks and long checks of the workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {}

fn main() -> anyhow::Result<()> {
    match Command::try_parse() {
        Ok(command) => match command {},
        Err(error) => error.exit(),
    }
}
