use crate::sandbox::Sandbox;

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let sandbox =
        Sandbox::with(&[("out.npy", "old"), ("out.png", "old"), ("w", "x,w\n0,1e308\n9,1e308")]);
    let before = sandbox.names();
    // The first column is written before the second overflows.
    for call in
        ["sum w --weight-column w -b 1 -b 100 -o out.npy -p out.png", "sum absent -b 1 -o new.csv"]
    {
        assert_eq!(sandbox.feed(call, b"").status.code(), Some(1));
    }
    assert_eq!([sandbox.read("out.npy"), sandbox.read("out.png")], ["old", "old"]);
    assert_eq!(sandbox.names(), before);
}

#[test]
fn a_name_is_not_a_formula() {
    let sandbox = Sandbox::with(&[("names", "=A1,\"a,b\",c;@d\n1.5,2,3\n")]);
    let csv = sandbox.run("sum names -b 1 --grid 2");
    assert_eq!(csv.lines().next(), Some("'=A1,\"a,b\",c;'@d,sum"));
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_the_link_to_it() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let sandbox = Sandbox::with(&[("zero", "0"), ("real", "old and long")]);
    let mode = |name| fs::metadata(sandbox.path(name)).unwrap().permissions().mode() & 0o777;
    fs::set_permissions(sandbox.path("real"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real", sandbox.path("link")).unwrap();
    sandbox.run("sum zero -b 1 --rtol 0 -o link");
    assert_eq!((sandbox.read("real").as_str(), mode("real")), ("sum\n1.0\n", 0o640));
    assert!(sandbox.path("link").is_symlink());
    sandbox.run("sum zero -b 1 -o new");
    assert_eq!(mode("new"), mode("zero"));
}

#[cfg(unix)]
#[test]
fn a_stream_is_written_and_not_replaced() {
    let sandbox = Sandbox::with(&[("zero", "0")]);
    for name in ["-", "/dev/stdout"] {
        assert_eq!(sandbox.run(&format!("sum zero -b 1 --rtol 0 -o {name}")), "sum\n1.0\n");
    }
}
