//! The workspace's own commands, a module each. `cargo xtask` builds them optimised.

mod bench;
mod cliffs;
mod domains;
mod kernels;
mod products;
mod record;
mod scaling;
mod sets;
mod soak;

use clap::Parser;

/// Benchmarks and long checks of the workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Compare the methods of the paper across seven bandwidths
    Bench(bench::Args),
    Cliffs(cliffs::Cliffs),
    Domains(domains::Domains),
    /// Time each kernel's sweep of bandwidths beside the Gaussian's
    Kernels(kernels::Args),
    Products(products::Products),
    /// Time the library's modes, a tenfold set, and queries against a built transform
    Scaling(scaling::Args),
    Soak(soak::Soak),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Bench(args) => bench::run(args),
        Command::Cliffs(cliffs) => cliffs.run(),
        Command::Domains(domains) => domains.run(),
        Command::Kernels(args) => kernels::run(&args),
        Command::Products(products) => products.run(),
        Command::Scaling(args) => scaling::run(args),
        Command::Soak(soak) => soak.run(),
    }
}
