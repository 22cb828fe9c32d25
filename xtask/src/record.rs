//! What the benchmark commands share: threads, a note of the machine and command, and tables.

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};

/// The flags of every benchmark.
#[derive(clap::Args)]
pub struct Common {
    /// The relative error that every method must meet
    #[arg(long, value_name = "E", default_value = "0.01", value_parser = within(1e-10, 0.5))]
    pub rtol: f64,
    /// The threads that every method gets [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Where to write the results
    #[arg(long, value_name = "DIR", default_value = "target/bench")]
    output: PathBuf,
}

/// A parser of numbers in a range.
pub fn within(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let value = text.parse().ok().filter(|value| (least..=most).contains(value));
        value.ok_or_else(|| format!("it must be a number from {least:e} to {most:e}"))
    }
}

impl Common {
    /// Starts the threads and makes the output directory, so that neither fails after a long run.
    pub fn start(&self) -> Result<Record> {
        let threads = self.threads.map_or(0, NonZeroUsize::get);
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
        fs::create_dir_all(&self.output)
            .with_context(|| format!("creating {}", self.output.display()))?;
        let args = std::env::args_os().skip(1).map(|arg| arg.to_string_lossy().into_owned());
        let threads = rayon::current_num_threads();
        Ok(Record { command: command(args), hardware: hardware(), threads, rtol: self.rtol })
    }

    pub fn write(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let path = self.output.join(name);
        fs::write(&path, contents).with_context(|| format!("writing {}", path.display()))?;
        Ok(path)
    }
}

/// How a result was measured.
pub struct Record {
    pub command: String,
    pub hardware: String,
    pub threads: usize,
    pub rtol: f64,
}

impl Record {
    pub fn markdown(&self) -> String {
        let Self { command, hardware, threads, rtol } = self;
        format!(
            "- Command: `{command}`\n- Hardware: {hardware}\n- Threads: {threads}\n- Relative tolerance: {rtol}\n"
        )
    }
}

/// The command line, with `DIR` for each path so that it can be published.
fn command(mut args: impl Iterator<Item = String>) -> String {
    let mut words = vec!["cargo xtask".to_owned()];
    while let Some(arg) = args.next() {
        let flag = arg.split('=').next().unwrap_or_default();
        if !["--data", "--output"].contains(&flag) {
            words.push(arg);
            continue;
        }
        if flag == arg {
            args.next();
        }
        words.extend((flag == "--data").then(|| "--data DIR".to_owned()));
    }
    words.join(" ")
}

fn hardware() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let level = format!("{:?}", dfgt::InstructionSet::best().level());
    let vectors = level.split('(').next().unwrap_or_default().to_uppercase();
    let (arch, os) = (std::env::consts::ARCH, std::env::consts::OS);
    format!("{}, {cores} cores, {vectors}, {os}", model.map_or(arch, |(_, name)| name.trim()))
}

/// A Markdown table that also lines up as plain text. The first row is the header.
pub fn table(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| match column {
                0 => format!("| {cell:<width$} "),
                _ => format!("| {cell:>width$} "),
            });
        cells.collect::<String>() + "|\n"
    };
    let mut rule: Vec<String> = widths.iter().map(|width| "-".repeat(width - 1) + ":").collect();
    rule[0] = "-".repeat(widths[0]);
    [&rows[0], &rule].into_iter().chain(&rows[1..]).map(line).collect()
}

/// A positive number to three digits, or to the unit if it has more.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

/// A count with its thousands set apart.
pub fn grouped(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recorded_command_holds_no_path() {
        for line in ["bench --data /a --output=/b --large", "bench --output /b --data=/a --large"] {
            assert_eq!(
                command(line.split(' ').map(String::from)),
                "cargo xtask bench --data DIR --large"
            );
        }
    }

    #[test]
    fn numbers_and_tables_are_laid_out() {
        assert_eq!([0.012345, 1.5, 1234.4].map(figure), ["0.0123", "1.50", "1234"]);
        assert_eq!([999, 3_056_092].map(grouped), ["999", "3,056,092"]);
        let rows = [["method", "Σ"], ["FFT", "∞"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(table(&rows), "| method |   Σ |\n| ------ | --: |\n| FFT    |   ∞ |\n");
    }
}
