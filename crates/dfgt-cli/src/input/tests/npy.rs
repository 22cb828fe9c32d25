use npyz::{DType, Order, Serialize, WriteOptions, WriterBuilder};

use super::read;

fn array<T: Serialize>(descr: &str, shape: &[u64], order: Order, values: Vec<T>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let options = WriteOptions::new().dtype(DType::Plain(descr.parse().unwrap()));
    let mut writer = options.shape(shape).order(order).writer(&mut bytes).begin_nd().unwrap();
    writer.extend(values).unwrap();
    writer.finish().unwrap();
    bytes
}

fn with_header(descr: &str, shape: &str, values: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), values]
        .concat()
}

#[test]
fn every_type_in_either_byte_order_and_layout() {
    fn check<T: Serialize + Copy>(code: &str, [a, b, c]: [T; 3], [x, y, z]: [f64; 3]) {
        for descr in [format!("<{code}"), format!(">{code}")] {
            let by_row = array(&descr, &[3, 2], Order::C, vec![a, b, c, a, b, b]);
            let by_column = array(&descr, &[3, 2], Order::Fortran, vec![a, c, b, b, a, b]);
            for bytes in [by_row, by_column] {
                assert_eq!(read(bytes).unwrap().coordinates, [x, y, z, x, y, y], "{descr}");
            }
        }
    }
    check("f8", [0.1f64, -2.0, 1e300], [0.1, -2.0, 1e300]);
    check("f4", [0.5f32, -2.0, 1e10], [0.5, -2.0, 1e10]);
    check("i1", [1i8, -2, 127], [1.0, -2.0, 127.0]);
    check("i2", [1i16, -2, 300], [1.0, -2.0, 300.0]);
    check("i4", [1i32, -2, 70_000], [1.0, -2.0, 7e4]);
    check("i8", [1i64, -2, 1_700_000_000_000], [1.0, -2.0, 1.7e12]);
    check("u1", [1u8, 2, 255], [1.0, 2.0, 255.0]);
    check("u2", [1u16, 2, 60_000], [1.0, 2.0, 6e4]);
    check("u4", [1u32, 2, 4_000_000_000], [1.0, 2.0, 4e9]);
    check("u8", [1u64, 2, 10_000_000_000_000_000_000], [1.0, 2.0, 1e19]);
}

#[test]
fn half_and_extended_precision() {
    let halves = [0x3c00u16, 0xc100, 0x0001, 0x7bff].map(u16::to_le_bytes);
    let points = read(with_header("'<f2'", "(4,)", halves.as_flattened())).unwrap();
    assert_eq!(points.coordinates, [1.0, -2.5, 2f64.powi(-24), 65504.0]);
    let is_x87 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    let bits: u128 = if is_x87 { 0xc000_a000 << 48 } else { 0xc000_4000 << 96 };
    assert_eq!(
        read(with_header("'<f16'", "(1,)", &bits.to_le_bytes())).unwrap().coordinates,
        [-2.5]
    );
}

#[test]
fn an_array_longer_than_the_buffer_is_read_whole() {
    let values: Vec<u32> = (0..50_001).collect();
    let points = read(array(">u4", &[50_001], Order::C, values.clone())).unwrap();
    assert!(points.coordinates.into_iter().eq(values.into_iter().map(f64::from)));
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let bytes = array("<f8", &[2, 2], Order::C, vec![1.0, 2.0, 3.0, 4.0]);
    for length in 6..bytes.len() {
        let message = read(&bytes[..length]).unwrap_err().to_string();
        assert!(message.contains("cut short") || message.contains("ends inside"), "{message}");
    }
}

#[test]
fn a_header_is_not_taken_on_trust() {
    let nested = "[".repeat(200);
    for (descr, shape, cause) in [
        ("'<f8'", "(1000000000000, 2)", "claims 16000000000000 bytes"),
        ("'<f8'", "(4294967296, 4294967296)", "more values than any file"),
        ("'<f8'", "(0, 1000000000000)", "points need (N, D)"),
        ("'<f8'", "(1, 1, 1)", "points need (N, D)"),
        ("'<f8'", "(-1,)", "damaged"),
        ("'<c8'", "(1,)", "neither an integer nor a float"),
        ("[('x', '<f8')]", "(1,)", "named fields"),
        (&nested, "(1,)", "damaged"),
    ] {
        let message = read(with_header(descr, shape, &[0; 8])).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn other_writers_spell_the_header_otherwise() {
    let values = [1.5f64, -2.0].map(f64::to_ne_bytes);
    let own_order = if cfg!(target_endian = "big") { "'>d'" } else { "'<d'" };
    for descr in ["'=f8'", "'f8'", "'|f8'", "\"f8\"", own_order] {
        for shape in ["(1L, 2L)", "(2L,)", "(1,2)"] {
            let points = read(with_header(descr, shape, values.as_flattened())).unwrap();
            assert_eq!(points.coordinates, [1.5, -2.0], "{descr} {shape}");
        }
    }
}
