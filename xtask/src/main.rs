//! The workspace's own commands, a module each. `cargo xtask` builds them optimised.

mod soak;

use clap::Parser;

/// Benchmarks and long checks of the workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    Soak(soak::Soak),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Soak(soak) => soak.run(),
    }
}
