use std::io::{BufRead, BufReader};

use crate::sandbox::{Sandbox, assert_snapshot, scatter};

#[test]
fn help() {
    let sandbox = Sandbox::with(&[]);
    let pages = ["", "plot", "sum", "density", "bandwidth"]
        .map(|command| sandbox.run(&format!("{command} --help")));
    assert_snapshot!(pages.join("\n----\n\n"));
}

#[test]
fn version_and_completions() {
    let sandbox = Sandbox::with(&[]);
    assert_eq!(sandbox.run("--version"), concat!("dfgt ", env!("CARGO_PKG_VERSION"), "\n"));
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(sandbox.run(&format!("completions {shell}")).contains("leave-one-out"));
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write_array("points.npy", 1, &scatter(100_000));
    let mut child = sandbox.command("sum points.npy -b 1").spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    let output = child.wait_with_output().unwrap();
    assert_eq!(first.unwrap().unwrap(), "sum");
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_closed_pipe_does_not_lose_the_picture() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write_array("points.npy", 1, &scatter(100_000));
    let mut child = sandbox.command("sum points.npy -b 1 -o - --plot a.svg").spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert!(sandbox.read("a.svg").contains("</svg>"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_to_print_leaves_the_old_picture() {
    let sandbox = Sandbox::with(&[("a.svg", "old")]);
    for call in ["density faithful.csv -b 1 --plot a.svg", "bandwidth faithful.csv --plot a.svg"] {
        let full = std::fs::File::create("/dev/full").unwrap();
        let status = sandbox.command(call).stdout(full).output().unwrap().status;
        assert_eq!((status.code(), sandbox.read("a.svg").as_str()), (Some(1), "old"), "{call}");
    }
}

#[test]
fn a_row_of_empty_cells_among_the_data_is_reported() {
    let sandbox =
        Sandbox::with(&[("a.csv", "x,y\n1,2\n,\n3,4\n,\n"), ("b.csv", "x,y\n1,2\n3,4\n,\n")]);
    assert!(sandbox.transcript(&["sum a.csv -b 1"]).contains("1 row of empty cells, from line 3"));
    assert!(!sandbox.transcript(&["sum b.csv -b 1"]).contains("empty"));
}

#[test]
fn stats_count_the_sums_of_a_search() {
    assert!(
        Sandbox::with(&[]).transcript(&["bandwidth faithful.csv --stats"]).contains("\ndirect ")
    );
}

#[test]
fn stats_account_for_every_pair() {
    let output = Sandbox::with(&[]).feed("sum faithful.csv -b 1 -b 9 --stats", b"");
    let report = String::from_utf8(output.stderr).unwrap();
    let methods = report.lines().filter(|line| line.ends_with('%'));
    let pairs =
        methods.map(|line| line.split_whitespace().nth_back(1).unwrap().parse::<u64>().unwrap());
    assert_eq!(pairs.sum::<u64>(), 2 * 272 * 272, "{report}");
    assert!(report.contains("\ntotal "), "{report}");
}

#[cfg(target_os = "linux")]
#[test]
fn one_thread_is_one_thread_and_a_signal_leaves_no_trace() {
    use rustix::process::{Pid, Signal, kill_process};
    use std::os::unix::process::ExitStatusExt;

    let sandbox = Sandbox::with(&[("out.npy", "old")]);
    sandbox.write_array("points.npy", 9, &scatter(2_700_000));
    let before = sandbox.names();
    let call = "sum points.npy -c 1,2,3,4,5,6,7,8 -b 0.3 --rtol 0 --threads 1 -o out.npy";
    let mut child = sandbox.command(call).spawn().unwrap();
    // The note on the columns comes once the output is open and the workers are started.
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(said.next().unwrap().unwrap().contains("using columns"));
    let threads = std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count();
    // Ctrl-C's own signal is ignored by whatever a shell starts in the background, as tests may be.
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!((child.wait().unwrap().signal(), threads), (Some(Signal::TERM.as_raw()), 1));
    assert_eq!((sandbox.read("out.npy").as_str(), sandbox.names()), ("old", before));
}
