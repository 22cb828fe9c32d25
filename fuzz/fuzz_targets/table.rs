//! Any bytes as a text table. The first byte sets the flags.

#![no_main]

use clap::ValueEnum;
use dfgt_fuzz::input::TableFormat;

fn choice<T: ValueEnum>(index: u8) -> Option<T> {
    T::value_variants().get(usize::from(index)).cloned()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [flags, bytes @ ..] = data else { return };
    let setting = flags / 2 % 16;
    let format = TableFormat {
        delimiter: choice(setting),
        decimal: choice(setting.wrapping_sub(5)),
        header: setting == 7,
        no_header: setting == 8,
        no_comments: setting == 9,
        skip_lines: usize::from(setting == 10),
        day_first: setting == 11,
        month_first: setting == 12,
        sheet: None,
    };
    dfgt_fuzz::check(bytes, &format, flags % 2 == 1);
});
