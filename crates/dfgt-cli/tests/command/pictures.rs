use crate::sandbox::{Sandbox, assert_snapshot, scatter};

/// The width, and the pixels.
fn read_png(sandbox: &Sandbox, name: &str) -> (usize, Vec<[u8; 3]>) {
    let decoder = png::Decoder::new(std::fs::File::open(sandbox.path(name)).unwrap());
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size()];
    let width = reader.next_frame(&mut bytes).unwrap().width;
    (width as usize, bytes.as_chunks().0.to_vec())
}

/// What an SVG says, and how many images it holds.
fn read_svg(sandbox: &Sandbox, call: &str) -> String {
    sandbox.run(&format!("{call} --plot out.svg"));
    let svg = sandbox.read("out.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let tagged = |tag| document.descendants().filter(move |node| node.has_tag_name(tag));
    let texts =
        tagged("text").map(|node| node.text().unwrap().trim()).filter(|text| !text.is_empty());
    format!(
        "$ dfgt {call}\n{}\nimages: {}\n\n",
        Vec::from_iter(texts).join(" | "),
        tagged("image").count()
    )
}

#[test]
fn each_kind_of_picture_has_its_words() {
    let sandbox = Sandbox::with(&[("three", "a,b,c\n0,10,100\n1,30,200\n2,20,400\n")]);
    let calls = [
        "density faithful.csv -c eruptions -b scott",
        "density faithful.csv -c eruptions -b 0.1 -b 0.3 --log --range 1:6",
        "density faithful.csv -b scott --shape full",
        "density three -b 0.5,5,50",
    ];
    assert_snapshot!(String::from_iter(calls.map(|call| read_svg(&sandbox, call))));
}

#[test]
fn the_score_curve_marks_the_choice() {
    let sandbox = Sandbox::with(&[]);
    for (method, score) in [("lscv", "least-squares score"), ("likelihood", "mean log likelihood")]
    {
        let words = read_svg(&sandbox, &format!("bandwidth faithful.csv -c eruptions -m {method}"));
        assert!(words.contains(score) && words.contains("| 0.10"), "{words}");
        assert!(sandbox.read("out.svg").matches("<circle").count() > 5);
    }
}

#[test]
fn a_name_is_not_markup() {
    let sandbox = Sandbox::with(&[("names", "<script>a</script>,b\u{1}&c\n1.5,2\n3,4\n")]);
    let words = read_svg(&sandbox, "density names -b 1");
    assert!(words.contains("| <script>a</script>") && words.contains("| b &c"), "{words}");
}

#[test]
fn a_point_shows_where_it_is_however_narrow_its_kernel() {
    let sandbox = Sandbox::with(&[("point", "x,y\n0.25,0.75\n")]);
    for flags in ["-b 0.05", "-b 1e-9", "-b 1e-9 --kernel tophat"] {
        sandbox.run(&format!("density point {flags} --range 0:1 --plot out.png"));
        let (width, pixels) = read_png(&sandbox, "out.png");
        // The scale's lowest colour fills the panel. Of its highest, the colour bar has some too.
        let [lowest, highest] =
            [0, 255].map(|level| colorous::VIRIDIS.eval_rational(level, 256).into_array());
        let corner = pixels.iter().position(|&pixel| pixel == lowest).unwrap();
        let side = pixels[corner..].iter().take_while(|&&pixel| pixel == lowest).count();
        let panel = (0..side * side).map(|at| pixels[corner + at / side * width + at % side]);
        let (brightest, colour) = panel.enumerate().max_by_key(|(_, pixel)| pixel[1]).unwrap();
        assert!(highest[1] - colour[1] < 100, "{flags}: {colour:?}");
        for pixel in [brightest % side, brightest / side] {
            assert!(pixel.abs_diff(side / 4) <= 6, "{flags}: {pixel} of {side}");
        }
    }
}

#[test]
fn a_summary_takes_the_place_of_the_values_unless_they_have_a_file() {
    let sandbox = Sandbox::with(&[]);
    let call = "density faithful.csv -b scott --leave-one-out";
    assert_snapshot!(sandbox.run(&format!("{call} --plot out.png")));
    assert_eq!(sandbox.run(&format!("{call} --plot out.png --output out.csv")), "");
    assert_eq!(sandbox.read("out.csv"), sandbox.run(call));
}

#[test]
fn awkward_data_is_drawn() {
    let sandbox = Sandbox::with(&[
        ("tiny", "0\n1e-150\n3e-150"),
        ("huge", "0 0\n1e150 3e150"),
        ("offset", "1.7e12 5\n1700000000001 5"),
        ("signed", "x,y,w\n0,0,1\n1,1,-1"),
        ("nothing", "x,w\n0,0"),
    ]);
    sandbox.write_array("wide.npy", 12, &scatter(60));
    for call in [
        "density tiny -b scott",
        "density huge -b scott",
        "density offset -b 1e-30",
        "density offset -b 1 --range 0:1 --log",
        "sum signed -b 1 --weight-column w",
        "sum nothing -b 1 --weight-column w",
        "density wide.npy -b scott --grid 20",
    ] {
        let words = read_svg(&sandbox, call);
        assert!(!words.contains("NaN") && !words.contains("inf"), "{words}");
    }
}
