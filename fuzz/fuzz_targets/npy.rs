//! Any bytes behind the mark of a `.npy` file, as they are and with the header's length mended.

#![no_main]

use dfgt_fuzz::input::{NPY_MAGIC, TableFormat};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let format = TableFormat::default();
    dfgt_fuzz::check(&[NPY_MAGIC, data].concat(), &format, false);
    if let Some(end) = data.iter().position(|&byte| byte == b'\n') {
        let length = (end as u16).wrapping_add(1).to_le_bytes();
        dfgt_fuzz::check(&[NPY_MAGIC, &[1, 0], &length, data].concat(), &format, true);
    }
});
