//! `cargo xtask cliffs`: inputs that cost far more than they should.

mod hunt;
mod input;
mod mode;
mod twins;

use std::time::Duration;

/// Looks for ordinary inputs that are slow. Times are one thread's processor time, with the trees' building.
#[derive(clap::Args)]
pub struct Cliffs {
    #[command(subcommand)]
    search: Search,
    /// Give up on a sum after this many seconds
    #[arg(long, global = true, default_value_t = 20)]
    limit: u64,
}

#[derive(clap::Subcommand)]
enum Search {
    Twins(twins::Twins),
    Hunt(hunt::Hunt),
}

impl Cliffs {
    pub fn run(&self) -> anyhow::Result<()> {
        let limit = Duration::from_secs(self.limit);
        rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| match &self.search {
            Search::Twins(twins) => twins.run(limit),
            Search::Hunt(hunt) => hunt.run(limit),
        })
    }
}
