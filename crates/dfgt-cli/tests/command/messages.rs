use crate::sandbox::{Sandbox, assert_snapshot};

/// Sums each file alone.
fn reading(files: &[(&str, &str)]) -> String {
    let sandbox = Sandbox::with(files);
    let entry = |(name, content): &(&str, &str)| {
        format!("{content:?}\n{}", sandbox.transcript(&[&format!("sum {name} -b 1")]))
    };
    files.iter().map(entry).collect()
}

#[test]
fn tables_that_are_read() {
    assert_snapshot!(reading(&[
        ("index.csv", ",name,x,y,\n0,a,1.5,2,\n1,b,2.5,3,\n"),
        ("title.csv", "Wells of the north field\nx;y\n1,5;2\n2,5;3\n"),
        ("years.csv", "2020,2021\n1.5,2\n2.5,3\n3.5,4\n"),
        ("pairs.csv", "1,5\n2,25\n"),
        ("adds-up.csv", "x\n1\n1\n2\n2\n3\n9\n"),
    ]));
}

#[test]
fn tables_that_are_refused() {
    assert_snapshot!(reading(&[
        ("empty.csv", ""),
        ("header.csv", "x,y\n"),
        ("words.csv", "name,kind\nash,tree\n"),
        ("gap.csv", "x,y\n1,2\n3,\n"),
        ("na.csv", "x,y\n1,2\nNA,4\n"),
        ("typo.csv", "x,y\n1,2\n\n3,4o\n"),
        ("infinite.csv", "x,y\n1,2\n3,-inf\n"),
        ("huge.csv", "x,y\n1,2\n# far\n3,1e305\n"),
        ("first.csv", "x,2020\n1.5,2\n3.5,4\n"),
        ("ragged.csv", "x,y\n1,2\n3,4,5\n6,7\n"),
        ("quote.csv", "x,y\n1,2\n3,\"4\n5,6\n"),
        ("total.csv", "name,x\na,1\nb,2\nTotal,3\n"),
        ("thousands.tsv", "x\ty\n1,234\t5\n"),
        ("commas.csv", "x\n1,5\n2,25\n"),
        ("split.csv", "x,y\n3,6,79\n1,8,54\n"),
        ("marks.csv", "x;y\n1,5;2,5\n3.5;4\n"),
        ("hash.csv", "id,x\n#1,2\n"),
        ("book.xlsx", "PK\x03\x04"),
        ("text.npy", "x,y\n1,2\n3,4\n"),
    ]));
}

#[test]
fn arrays() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write_array("gap.npy", 2, &[1.0, 2.0, 3.0, f64::NAN]);
    let bytes = std::fs::read(sandbox.path("gap.npy")).unwrap();
    sandbox.write("cut.npy", &bytes[..bytes.len() - 1]);
    assert_snapshot!(sandbox.transcript(&[
        "sum gap.npy -b 1",
        "sum gap.npy -b 1 --skip-missing",
        "sum gap.npy -b 1 --columns 1 --grid 5 -o out.npy",
        "sum cut.npy -b 1",
    ]));
}

#[test]
fn columns_weights_and_queries() {
    let sandbox = Sandbox::with(&[
        ("signed.csv", "x,w\nNA,1\n0,1\n\n1,-2\n"),
        ("heavy.csv", "x,w\n0,1e308\n0,1e308\n"),
        ("other.csv", "duration,waiting\n1,2\n"),
        ("one.txt", "1\n2\n"),
    ]);
    assert_snapshot!(sandbox.transcript(&[
        "sum faithful.csv -b 1 --columns WAITING",
        "sum faithful.csv -b 1 --columns wait",
        "sum faithful.csv -b 1 --columns waiting,2",
        "sum faithful.csv -b 1 --weights one.txt",
        "sum faithful.csv -b 1 --weights faithful.csv",
        "sum faithful.csv -b 1 --queries other.csv",
        "sum faithful.csv -b 1 --queries one.txt",
        "sum signed.csv -b 1 --weight-column w --skip-missing --log",
        "sum heavy.csv -b 1 --weight-column w",
    ]));
}

#[test]
fn densities_and_bandwidths() {
    let sandbox = Sandbox::with(&[
        ("line.csv", "name,t,double,seven\na,1,2,7\nb,2,4,7\nc,4,8,7\nd,9,18,7\n"),
        ("weights.csv", "x,signed,zero,lone\n0,1,0,0\n1,-1,0,1\n"),
        ("same.csv", "3\n3\n"),
        ("coins.csv", "heads\n0\n1\n0\n1\n1\n0\n"),
        ("names.csv", "長さ\n0\n1\n"),
    ]);
    assert_snapshot!(sandbox.transcript(&[
        "density faithful.csv -b scott --shape full",
        "bandwidth faithful.csv --method silverman --shape full",
        "bandwidth coins.csv",
        "density line.csv",
        "density line.csv --columns t,double --shape full",
        "density same.csv",
        "density weights.csv -c x --weight-column signed",
        "density weights.csv -c x --weight-column zero -b 1",
        "density weights.csv -c x --weight-column lone -b 1 --leave-one-out",
        "density faithful.csv -b 1e-200",
        "density faithful.csv -b 1e-5 --plot out.png",
        "density names.csv -b 1 --plot out.png",
        "density faithful.csv --kernel tophat",
        "density faithful.csv --kernel tophat --bandwidth lscv",
        "density faithful.csv --kernel gauss",
        "density faithful.csv --bandwidth auto",
        "density faithful.csv --bandwidth best",
        "bandwidth faithful.csv --method scott --plot out.png",
        "bandwidth faithful.csv --method auto --plot out.png",
        "bandwidth faithful.csv --counts",
        "bandwidth faithful.csv --weight-column eruptions --counts",
    ]));
}

#[test]
fn bad_calls() {
    assert_snapshot!(Sandbox::with(&[]).transcript(&[
        "sum faithful.csv",
        "sum faithful.csv -b -1",
        "sum faithful.csv -b 1,nan",
        "sum faithful.csv -b 1e-320",
        "sum faithful.csv -b lscv",
        "sum faithful.csv -b 1,2,3",
        "sum faithful.csv -b 1 --rtol 1e-13",
        "sum faithful.csv -b 1 --atol -1",
        "sum faithful.csv -b 1 --threads 0",
        "sum faithful.csv -b 1 --grid 1",
        "sum faithful.csv -b 1 --grid 100000",
        "sum faithful.csv -b 1 --grid 100000000000 --plot a.png",
        "sum faithful.csv -b 1 --grid 9 --leave-one-out",
        "sum faithful.csv -b 1 --range 0:1",
        "sum faithful.csv -b 1 --grid 9 --range 1:0",
        "sum faithful.csv -b 1 --plot a.jpg",
        "sum faithful.csv -b 1 -b 2 --plot a.png",
        "sum faithful.csv -b 1 --output ./faithful.csv",
        "sum faithful.csv -b 1 --output a.svg --plot a.svg",
        "bandwidth faithful.csv --output a.npy",
        "density faithful.csv -b 1 --shape full",
        "sum - -b 1 --queries -",
    ]));
}

// The system words these.
#[cfg(target_os = "linux")]
#[test]
fn failed_reads_and_writes() {
    assert_snapshot!(Sandbox::with(&[]).transcript(&[
        "sum absent.csv -b 1",
        "sum . -b 1",
        "sum faithful.csv -b 1 -o absent/out.csv",
        "sum faithful.csv -b 1 -o .",
    ]));
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = Sandbox::with(&[]).command("sum faithful.csv -b 1").stdout(full).output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.contains("error: cannot write standard output: No space left"), "{said}");
    assert_eq!(output.status.code(), Some(1));
}
