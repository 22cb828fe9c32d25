use super::read;

const CLEAN: &str = "size,depth\n1.5,-20\n0.25,1000\n3,0.125\n";
const VALUES: [f64; 6] = [1.5, -20.0, 0.25, 1000.0, 3.0, 0.125];

#[track_caller]
fn check(table: impl Into<Vec<u8>>, names: &[&str], values: &[f64]) {
    let points = read(table).unwrap();
    assert_eq!(points.origin.axis_names(), names);
    assert_eq!(points.coordinates, values);
}

#[track_caller]
fn same_as_clean(table: impl Into<Vec<u8>>) {
    check(table, &["size", "depth"], &VALUES);
}

#[track_caller]
fn refused(table: &str, place_and_cause: &str) {
    let message = read(table).unwrap_err().to_string();
    assert!(message.contains(place_and_cause), "{message}");
}

#[test]
fn every_delimiter_mark_line_end_and_heading() {
    for delimiter in [",", ", ", ";", "\t", "|", " ", "   ", " \t"] {
        for mark in [".", ","].into_iter().filter(|&mark| !delimiter.contains(mark)) {
            let table = CLEAN.replace(',', "_").replace('.', mark).replace('_', delimiter);
            for end in ["\n", "\r\n", "\r", "\n\n", "\r\r\n"] {
                for above in
                    ["", "\n", "# wells, 2020\n", "Wells of the north field\n", "Wells\n\n"]
                {
                    same_as_clean(format!("{above}{table}").replace('\n', end));
                }
                let body = table.split_once('\n').unwrap().1.trim_end().replace('\n', end);
                check(body, &["column 1", "column 2"], &VALUES);
            }
        }
    }
}

#[test]
fn every_encoding() {
    let table = CLEAN.replace("size", "Größe €");
    let marked = format!("\u{feff}{table}");
    let mut forms = vec![encoding_rs::WINDOWS_1252.encode(&table).0.into_owned()];
    for text in [&table, &marked] {
        forms.push(text.clone().into_bytes());
        forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    forms.into_iter().for_each(|bytes| check(bytes, &["Größe €", "depth"], &VALUES));
}

#[test]
fn spellings_of_numbers() {
    same_as_clean("size,depth\n15E-1,−20\n+.25,1D3\n3.,1.25d−1\n");
    same_as_clean("\"size\", \"depth\"\n\"1,5\",\"-20\"\n\"0,25\",1000\n3,\"0,125\"\n");
    same_as_clean("size,depth\n1.5,-20\n0.25,\"1,000.0\"\n3,0.125\n");
    same_as_clean("size;depth\n1,5;-20\n0,25;1.000,0\n3;0,125\n");
    same_as_clean("size;depth\n1,5;-20\n0,25;1\u{a0}000\n3;0,125\n");
    check("size\n1,5\n0,05\n", &["size"], &[1.5, 0.05]);
}

#[test]
fn what_surrounds_the_data() {
    same_as_clean("sep=;\nsize;depth\n1,5;-20\n;\n0,25;1000\n3;0,125\n;\n");
    same_as_clean(" size , depth ,\n1.5,-20,\n# recalibrated\n0.25,1000,\n3,0.125,\n\u{1a}");
    same_as_clean("# size depth\n1.5 -20\n0.25 1000 # deep\n3 0.125\n");
    same_as_clean("size,depth\n(cm),(m)\n1.5,-20\n0.25,1000\n3,0.125\n");
    same_as_clean("Rows,3\nSite,north\n\nsize,depth\n1.5,-20\n0.25,1000\n3,0.125\n");
    same_as_clean("| size | depth |\n|---|---|\n| 1.5 | -20 |\n| 0.25 | 1000 |\n| 3 | 0.125 |\n");
    check("Wells, north\nname,size\na,1\nb,2\n", &["size"], &[1.0, 2.0]);
}

#[test]
fn text_columns_and_row_indices_are_left_out() {
    same_as_clean("size,note,depth\n1.5,\"a, \"\"b\"\"\nc\",-20\n0.25,,1000\n3,12:30,0.125\n");
    same_as_clean(",size,depth\n0,1.5,-20\n1,0.25,1000\n2,3,0.125\n");
    same_as_clean("Unnamed: 0,size,depth\n7,1.5,-20\n1,0.25,1000\n2,3,0.125\n");
    same_as_clean("\"\",\"size\",\"depth\"\n\"1\",1.5,-20\n\"2\",0.25,1000\n\"3\",3,0.125\n");
    same_as_clean("\"size\" \"depth\"\n\"1\" 1.5 -20\n\"2\" 0.25 1000\n\"3\" 3 0.125\n");
    same_as_clean("size\tdepth\n9\t1.5\t-20\n4\t0.25\t1000\n6\t3\t0.125\n");
    check(",0,1\n0,1.5,-20\n1,0.25,1000\n2,3,0.125\n", &["0", "1"], &VALUES);
}

#[test]
fn one_bad_cell_is_a_fault_wherever_it_stands() {
    let rows = [["1.5", "-20"], ["0.25", "1000"], ["3.5", "0.125"], ["4.5", "7.5"]];
    for bad in ["", "NA", "nan", "inf", "#N/A", "oops", "1.5x", "1..5", "<0.1", "1e999"] {
        for header in ["", "size,depth\n"] {
            for (row, column) in (0..4).flat_map(|row| [(row, 0), (row, 1)]) {
                let mut cells = rows;
                cells[row][column] = bad;
                let table = header.to_owned() + &cells.map(|row| row.join(",")).join("\n");
                refused(&table, &format!("line {}, column ", row + 1 + header.lines().count()));
            }
        }
    }
}

#[test]
fn a_damaged_first_row_is_no_header() {
    refused("1.5x\n2.5\n3.5\n", "line 1, column 1: \"1.5x\"");
    refused("size\noops\n2.5\n3.5\n", "line 2, column \"size\": \"oops\"");
    refused("size,depth\nfailed,failed\n1.5,2\n2.5,3\n", "line 2, column \"size\": \"failed\"");
    refused("size,depth\nn/a,unknown\n1.5,2\n2.5,3\n", "line 2, column \"size\": \"n/a\"");
    refused("setosa,oops\nsetosa,2.5\nvirginica,3.5\n", "line 1, column 2: \"oops\"");
}

#[test]
fn lines_are_counted_through_comments_blanks_and_quotes() {
    refused("# a\n\nname,size\n\"b\nc\",1\n\n# d\ne,2\nf,x\n", "line 9, column \"size\"");
}
