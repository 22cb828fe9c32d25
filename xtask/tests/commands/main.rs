//! The benchmark commands, through the real binary, on a set small enough to take no time.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use npyz::WriterBuilder;
use serde_json::Value;

fn xtask(directory: &Path, args: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(args.split(' ')).arg("--data").arg(directory).arg("--output").arg(directory);
    command.output().unwrap()
}

fn data(count: usize) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("sets.json"), r#"{"a&b_2d": 0.3}"#).unwrap();
    let file = fs::File::create(directory.path().join("a&b_2d.npy")).unwrap();
    let options = npyz::WriteOptions::<f32>::new().default_dtype().shape(&[count as u64, 2]);
    let mut writer = options.writer(std::io::BufWriter::new(file)).begin_nd().unwrap();
    let points = dfgt_baselines::synthetic::normal(count, 2, 1).unwrap();
    writer.extend(points.coordinates().iter().map(|&x| x as f32)).unwrap();
    writer.finish().unwrap();
    directory
}

/// Runs a command that must succeed, and reads one of its files.
fn written(directory: &Path, args: &str, file: &str) -> String {
    let output = xtask(directory, args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    fs::read_to_string(directory.join(file)).unwrap()
}

fn statuses(json: &str, row: usize) -> Vec<String> {
    let json: Value = serde_json::from_str(json).unwrap();
    let cells = json["sets"][0]["rows"][row]["cells"].as_array().unwrap();
    cells.iter().map(|cell| cell["status"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn bench_marks_what_failed_and_writes_three_files() {
    let directory = data(1500);
    let args = "bench --scales 0.001,10 --memory 1 --time-limit 1000";
    let json = written(directory.path(), args, "bench.json");
    assert_eq!(statuses(&json, 1), ["tolerance not met", "measured"]);
    assert_eq!(statuses(&json, 2), ["over the memory cap", "measured"]);
    for row in [0, 3, 4, 5, 6, 7, 8, 9] {
        assert_eq!(statuses(&json, row), ["measured"; 2]);
    }
    let read = |name| fs::read_to_string(directory.path().join(name)).unwrap();
    assert!(read("bench.md").contains(&format!("`cargo xtask {args} --data DIR`")));
    assert!(read("bench.svg").contains(">a&amp;b_2d</text>"));
}

#[test]
fn bench_estimates_what_is_over_the_time_limit() {
    let directory = data(50_001);
    let args = "bench --methods naive,dfd --scales 3 --time-limit 0.001 --check 10 --threads 1";
    let json = written(directory.path(), args, "bench.json");
    assert_eq!([statuses(&json, 0), statuses(&json, 1)], [["estimated"]; 2]);
}

#[test]
fn scaling_writes_its_three_tables() {
    let directory = data(500);
    let text = written(directory.path(), "scaling --points 300", "scaling.md");
    assert_eq!(text.matches("### ").count(), 3);
    assert!(text.contains("| a&b_2d |") && text.contains("| 3,000 "), "{text}");
}

#[test]
fn kernels_has_a_row_for_each_kernel() {
    let directory = data(500);
    let text = written(directory.path(), "kernels --every 2 --scales 1,30", "kernels.md");
    assert!(text.contains("for 250 points") && text.contains(" 30× |"), "{text}");
    for kernel in dfgt::Kernel::NAMED {
        assert!(text.contains(&format!("| {kernel} ")), "{text}");
    }
}

#[test]
fn bad_sets_are_named() {
    let directory = data(10);
    let refusal = |args| {
        let output = xtask(directory.path(), args);
        assert_eq!(output.status.code(), Some(1));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(refusal("bench --sets other").contains("no set named other; the sets are a&b_2d, "));
    fs::write(directory.path().join("a&b_2d.npy"), "1,2\n").unwrap();
    assert!(refusal("bench").contains("a&b_2d.npy"));
}

#[test]
fn cliffs_lists_each_twin_and_each_problem_of_a_hunt() {
    let rows = |args: &str| {
        let output = Command::new(env!("CARGO_BIN_EXE_xtask")).args(args.split(' ')).output();
        let output = output.unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let text = String::from_utf8(output.stdout).unwrap();
        text.lines().filter(|line| line.starts_with('|')).skip(2).count()
    };
    assert_eq!(rows("cliffs twins --scale 0.002 --runs 1"), 13);
    assert_eq!(rows("cliffs hunt --problems 12 --points 300 --methods"), 12);
}
