//! Supports, periods, the sphere, scales, distributions and gradients.

use crate::sandbox::{Sandbox, assert_close, assert_snapshot, columns};

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("zero", "0"),
        ("one", "1"),
        ("minus_one", "-1"),
        ("minus_ten", "-10"),
        ("third", "0.3"),
        ("north", "359"),
        ("turns", "721"),
        ("east", "lat,height,lon\n0,7,179.5"),
        ("west", "lon,lat\n-179.5,0"),
        ("swapped", "a,b\n10,120\n"),
        ("scaled", "x,s\n0,1\n0,10"),
        ("unscaled", "x,s\n0,1\n0,0"),
        ("late", "1700000000000"),
        ("later", "1700000000001"),
        ("origin", "x,y\n0,0"),
        ("corner", "x,y\n1,-4"),
        ("noon", "when\n2024-03-25 12:00"),
        ("evening", "when\n2024-03-25T19:00+01:00"),
    ])
}

#[test]
fn known_values() {
    let sandbox = sandbox();
    for (call, expected) in [
        ("density scaled -b 1 --scale-column s", 0.219418254),
        ("sum scaled -b 1 --scale-column s --queries one", (-0.5f64).exp() + (-0.005f64).exp()),
        ("density zero -b 1 --support 0:", 0.797884561),
        ("density zero -b 1 --support 0: --queries minus_one", 0.0),
        ("density origin -b 1 --support 0:,:", 0.797884561 * 0.398942280),
        ("density third -b 10 --support 0:1", 1.0),
        ("density north -b 2 --period 0:360 --queries one", 0.120985362),
        ("density north -b 2 --period 0:360 --queries turns", 0.120985362),
        ("density north -b 10000 --period 0:360", 1.0 / 360.0),
        ("density east -b 1 --sphere --queries west", 0.0965335779),
        (
            "density east -b 111.19508023km --sphere --queries west",
            0.0965335779 / 111.19508023f64.powi(2),
        ),
        ("density zero -b 1 --cdf --queries minus_ten", 7.61985302e-24),
        ("sum noon -c when -b 6h --queries evening", (-0.5f64).exp()),
        ("sum zero -b 2 --queries one -k quartic", 0.5625),
        ("sum zero -b 2 --queries one -k triweight", 0.421875),
        ("sum zero -b 1 --queries one -k matern32", 0.483357725),
        ("sum zero -b 1 --queries one -k matern52", 0.523994109),
        ("sum zero -b 2 --queries one -k cauchy", 0.8),
    ] {
        let values = sandbox.columns(&format!("{call} --rtol 1e-9"));
        assert_close(&values[0][..1], &[expected], 1e-8);
    }
}

#[test]
fn a_gradient_follows_its_value() {
    let (sandbox, bell) = (sandbox(), (-0.5f64).exp());
    let corner = (-2.5f64).exp() / (4.0 * std::f64::consts::PI);
    for (call, header, expected) in [
        ("sum zero --queries one -b 1", "sum,d_sum_d_column 1", vec![bell, -bell]),
        ("sum late --queries later -b 1", "sum,d_sum_d_column 1", vec![bell, -bell]),
        (
            "density origin --queries corner -b 1,2",
            "density,d_density_d_x,d_density_d_y",
            vec![corner, -corner, corner],
        ),
        (
            "sum origin --queries corner -b 1 -b 2 --log",
            "log_sum_h=1,d_log_sum_d_x_h=1,d_log_sum_d_y_h=1,log_sum_h=2,d_log_sum_d_x_h=2,d_log_sum_d_y_h=2",
            vec![-8.5, -1.0, 4.0, -2.125, -0.25, 1.0],
        ),
    ] {
        let output = sandbox.run(&format!("{call} --gradient --rtol 1e-9"));
        assert_eq!(output.lines().next(), Some(header));
        assert_close(&columns(&output).concat(), &expected, 1e-8);
    }
    sandbox.run("density faithful.csv -b 1 --gradient -o out.npy");
    assert_eq!(sandbox.read_array("out.npy").0, [272, 3]);
}

#[test]
fn a_grid_keeps_to_its_domain_and_holds_all_the_mass() {
    let sandbox = sandbox();
    for (flags, ends) in [
        ("--support 1.5:5.2", Some([1.5, 5.2])),
        ("--period 0:3", Some([0.0, 3.0])),
        ("--adaptive", None),
    ] {
        let grid =
            sandbox.columns(&format!("density faithful.csv -c eruptions --grid 400 {flags}"));
        let (x, density) = (&grid[0], &grid[1]);
        assert!(ends.is_none_or(|ends| ends == [x[0], x[399]]), "{flags}");
        let heights: f64 = density.windows(2).map(|pair| pair[0].midpoint(pair[1])).sum();
        assert_close(&[heights * (x[1] - x[0])], &[1.0], 1e-3);
    }
}

#[test]
fn the_bandwidth_command_chooses_for_the_same_domain() {
    let sandbox = sandbox();
    for flags in ["--support 1:,:", "--sphere -c waiting,eruptions", "--adaptive"] {
        let widths = sandbox.run(&format!("bandwidth faithful.csv {flags}"));
        let call = format!("density faithful.csv {flags}");
        assert_eq!(sandbox.run(&call), sandbox.run(&format!("{call} -b {widths}")), "{flags}");
    }
}

#[test]
fn counts_with_scales_leave_out_one_repeat() {
    let sandbox = Sandbox::with(&[
        ("counted", "x,s,n\n0,1,2\n1,2,1\n3,0.5,3"),
        ("expanded", "x,s\n0,1\n1,2\n3,0.5\n0,1\n3,0.5\n3,0.5"),
    ]);
    for flags in ["--scale-column s", "--adaptive"] {
        let flags = format!("-c x -b 1 --leave-one-out {flags}");
        let counted =
            sandbox.columns(&format!("density counted {flags} --weight-column n --counts"));
        let expanded = sandbox.columns(&format!("density expanded {flags}"));
        assert_close(&counted[0], &expanded[0][..3], 1e-5);
    }
}

#[test]
fn refusals() {
    assert_snapshot!(sandbox().transcript(&[
        "density minus_one -b 1 --support 0:",
        "density zero -b 1 --support 0:1,0:1",
        "density zero -b 1 --support 0:1 --period 0:1",
        "density zero -b 1 --period 0:",
        "density zero -b 1 --sphere",
        "density swapped -b 1 --sphere",
        "density west -b 1,2 --sphere",
        "density west -b 50km",
        "density zero -b 6h",
        "density unscaled -b 1 --scale-column s",
        "density origin -b 1 --cdf",
        "density zero -b 1 -k cauchy",
        "sum zero -b 1 -k quartic --gradient",
        "density zero -b 1 --gradient --support 0:",
        "sum zero -b 1 --gradient --plot a.png",
        "density noon -b 1",
    ]));
}
