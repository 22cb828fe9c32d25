use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use npyz::{NpyFile, Order, WriteOptions, WriterBuilder};
use tempfile::TempDir;

/// As insta's, without the source of the expression above each snapshot.
macro_rules! assert_snapshot {
    ($text:expr) => {{
        let text = $text;
        insta::assert_snapshot!(text)
    }};
}
pub(crate) use assert_snapshot;

pub struct Sandbox(TempDir);

impl Sandbox {
    /// A folder with these files, and with `faithful.csv`.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        let faithful = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../data/faithful.csv");
        fs::copy(faithful, sandbox.path("faithful.csv")).unwrap();
        files.iter().for_each(|(name, content)| sandbox.write(name, content));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|e| e.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    pub fn write_array(&self, name: &str, dim: usize, values: &[f64]) {
        let options =
            WriteOptions::new().default_dtype().shape(&[(values.len() / dim) as u64, dim as u64]);
        let mut writer =
            options.writer(fs::File::create(self.path(name)).unwrap()).begin_nd().unwrap();
        writer.extend(values.iter().copied()).unwrap();
        writer.finish().unwrap();
    }

    /// An array's shape and its columns.
    pub fn read_array(&self, name: &str) -> (Vec<u64>, Vec<Vec<f64>>) {
        let file = NpyFile::new(fs::File::open(self.path(name)).unwrap()).unwrap();
        let shape = file.shape().to_vec();
        assert!(shape.len() == 1 || file.order() == Order::Fortran);
        let values: Vec<f64> = file.into_vec().unwrap();
        let columns = values.chunks((shape[0] as usize).max(1)).map(Vec::from).collect();
        (shape, columns)
    }

    /// `call` is split at its spaces.
    pub fn command(&self, call: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dfgt"));
        command.args(call.split_whitespace()).current_dir(&self.0).env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn feed(&self, call: &str, input: &[u8]) -> Output {
        let mut child = self.command(call).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap()
    }

    /// The standard output of a call that must succeed.
    #[track_caller]
    pub fn run(&self, call: &str) -> String {
        let output = self.feed(call, b"");
        assert!(output.status.success(), "{call}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The columns of the CSV that a call prints.
    #[track_caller]
    pub fn columns(&self, call: &str) -> Vec<Vec<f64>> {
        columns(&self.run(call))
    }

    /// Each call with its standard error and its exit status.
    pub fn transcript(&self, calls: &[&str]) -> String {
        let entry = |call: &&str| {
            let output = self.feed(call, b"");
            let (said, status) =
                (String::from_utf8(output.stderr).unwrap(), output.status.code().unwrap());
            assert!(status == 0 || output.stdout.is_empty(), "{call} failed, but printed results");
            format!("$ dfgt {call}\n{said}[{status}]\n\n")
        };
        calls.iter().map(entry).collect()
    }
}

pub fn columns(csv: &str) -> Vec<Vec<f64>> {
    let mut columns = vec![Vec::new(); csv.lines().next().unwrap().split(',').count()];
    for line in csv.lines().skip(1) {
        columns
            .iter_mut()
            .zip(line.split(','))
            .for_each(|(column, cell)| column.push(cell.parse().unwrap()));
    }
    columns
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], rtol: f64) {
    assert_eq!(found.len(), expected.len());
    for (row, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= rtol * b.abs() || (a.is_nan() && b.is_nan()),
            "row {row}: {a}, not {b}"
        );
    }
}

/// Coordinates spread evenly over the unit interval, with no pattern that a tree could use.
pub fn scatter(count: usize) -> Vec<f64> {
    (1..=count).map(|index| (43_758.545 * (index as f64).sin()).rem_euclid(1.0)).collect()
}
