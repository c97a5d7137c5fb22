//! Text tables: what is read, what is noted, and what is refused until a flag settles it.

use rqrcp_formats::files::{
    self, Decimal, Delimiter, Encoding, Error, Input, Missing, ReadOptions, TableOptions,
};
use rqrcp_kernels::c64;

use crate::support::{assert_refused, gzip, matrix, read, rows};

/// Reads with the option that a message calls `flag`, such as `--header yes`, or with none.
fn read_with(text: impl AsRef<[u8]>, flag: &str) -> Result<Input, Error> {
    let mut options = TableOptions::default();
    match flag.split_once(' ').unwrap_or_default() {
        ("", "") => {}
        ("--delimiter", "comma") => options.delimiter = Some(Delimiter::Comma),
        ("--delimiter", "space") => options.delimiter = Some(Delimiter::Space),
        ("--delimiter", "none") => options.delimiter = Some(Delimiter::None),
        ("--decimal", "point") => options.decimal = Some(Decimal::Point),
        ("--decimal", "comma") => options.decimal = Some(Decimal::Comma),
        ("--header", answer) => options.header = Some(answer == "yes"),
        ("--labels", answer) => options.labels = answer.parse().ok().or(Some((answer == "yes").into())),
        ("--skip-lines", count) => options.skip_lines = count.parse().unwrap(),
        ("--skip-footer", count) => options.skip_footer = count.parse().ok(),
        ("--skip-columns", column) => options.skip_columns = vec![column.parse().unwrap()],
        ("--missing", "drop") => options.missing = Some(Missing::Mark),
        ("--missing", value) => options.missing = Some(Missing::Fill(value.parse().unwrap())),
        ("--encoding", name) => options.encoding = Encoding::for_label(name.as_bytes()),
        _ => panic!("{flag}"),
    }
    files::read_from(text.as_ref(), "input", &ReadOptions { variable: None, tables: options })
}

/// Checks the matrix, the names joined by `|`, and that a note has `words` in it.
#[track_caller]
fn assert_reads<const N: usize>(text: &str, flags: &str, expected: &[[f64; N]], names: &str, words: &str) {
    let input = read_with(text, flags).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(input.matrix.into_dense().unwrap(), rows(expected), "{text:?}");
    assert_eq!(input.column_names.unwrap_or_default().join("|"), names, "{text:?}");
    assert!(input.notes.join("\n").contains(words), "{text:?}: {:?} lacks {words:?}", input.notes);
    assert_eq!(input.is_vector, N == 1);
}

const A: [[f64; 2]; 2] = [[1.5, -2.0], [3.0, 4.0]];

#[test]
fn a_clean_table_has_no_notes() {
    for text in [
        "1.5,-2\n3,4\n\n",
        "1.5, -2\n3 ,\t4",
        " 1.5D0\t-2\n 3   +4 ",
        "1.5|−2\n3|4\n\x1a",
        "sep=;\n1.5;-2\n3;4",
    ] {
        let input = read(text).unwrap();
        assert_eq!(
            (input.matrix.into_dense().unwrap(), input.column_names, input.notes),
            (rows(&A), None, vec![]),
            "{text:?}"
        );
    }
    assert_eq!(matrix(gzip("1.5,-2\n3,4")), rows(&A));
}

#[test]
fn one_column_is_a_vector() {
    assert_reads("-.5E-01\n", "", &[[-0.05]], "", "");
    assert_reads(
        "Run 7\nmass in kg\n1.5\n2\n",
        "",
        &[[1.5], [2.0]],
        "mass in kg",
        "1 title or unit line, on line 1",
    );
    assert_reads("1\n\n2\n", "", &[[1.0], [2.0]], "", "left out 1 empty row, on line 2");
    assert_reads("\"1,5\"\n2\n", "", &[[1.5], [2.0]], "", "commas as decimal marks");
    assert_reads(",0\n0,1.5\n1,2.0\n", "", &[[1.5], [2.0]], "0", "row labels");
    assert_reads("\"x\"\n\"1\" 1.5\n\"2\" 2\n", "", &[[1.5], [2.0]], "x", "row labels");
}

#[test]
fn whatever_is_left_out_is_noted() {
    let cases = [
        ("a,b\n1.5,-2\n3,4", "a|b", "took line 1 as the header"),
        ("400nm,500nm\n1.5,-2\n3,4", "400nm|500nm", "header"),
        ("\"a\n(m)\",\"5\"\" b, c\"\n1.5,-2\n3,4", "a (m)|5\" b, c", "header"),
        ("\"2020\",\"2021\"\n1.5,-2\n3,4", "2020|2021", "header"),
        ("# a,b\n1.5,-2\n3,4", "a|b", "header"),
        ("Sizes,\n,\n1.5,-2\n3,4", "", "title"),
        ("Date,2026\na,b\n1.5,-2\n3,4", "a|b", "title"),
        ("Sizes in 2026\n1.5 -2\n3 4", "", "title"),
        ("% a\n1.5 -2 # b\n// c\n3 4", "", "3 comments, the first on line 1"),
        ("1.5,-2\n,\n\n3,4\n\"\",\"\"", "", "3 empty rows, the first on line 2"),
        ("a,b\n1.5,-2,\n3,4,", "a|b", "empty column 3"),
        (";;a;b\n;;1,5;-2\n;;3;4", "a|b", "empty columns 1 to 2"),
        ("\"\",\"a\",\"b\"\n\"1\",1.5,-2\n\"2\",3,4", "a|b", "column 1 as row labels, starting with \"1\""),
        ("\"a\" \"b\"\n\"7\" 1.5 -2\n\"9\" 3 4", "a|b", "row labels"),
        ("a\tb\n1\t1.5\t-2\n2\t3\t4", "a|b", "row labels"),
        ("V1 V2\n1 1.5 -2\n2 3 4", "V1|V2", "row labels"),
        ("\t0\t1\n5\t1.5\t-2\n9\t3\t4", "0|1", "row labels"),
        (",10,20\nx,1.5,-2\ny,3,4", "10|20", "row labels"),
        ("day,a,b\n2026-01-01,1.5,-2\n2026-01-02,3,4", "a|b", "row labels"),
    ];
    for (text, names, note) in cases {
        assert_reads(text, "", &A, names, note);
    }
}

#[test]
fn a_faulty_row_is_refused_wherever_it_is() {
    let cases = [
        ("1,2\n3,4\n5,\n6,7", "line 3: column 2: the cell is empty; give --missing"),
        ("1,2\n3,4\n5\n6,7", "line 3: column 2: the row has 1 cell, but most have 2"),
        ("1 2\n3 4\n5 6 7", "line 3: column 3: the row has 3 cells"),
        ("1,2\n3,4,5\n6,7,8", "line 1: column 3: the row has 2 cells"),
        ("1,2x,3\n4,5,6", "line 1: column 2: \"2x\" is not a number"),
        ("l,2\n4,5", "line 1: \"l,2\" could be column names or data"),
        ("1.5x\n2\n3", "line 1: column 1: \"1.5x\""),
        ("y\n1.2.5\n2", "line 2: column 1: \"1.2.5\""),
        ("y\nabout 1.5\n2", "line 2: column 1: \"about 1.5\""),
        ("y\n１２\n2", "line 2: column 1: \"１２\""),
        ("1;2\n3,4\n5,6", "line 1: column 1: \"1;2\""),
        ("NA,NA\n1,2", "line 1: column 1: \"NA\" is not a number; give --missing"),
        ("a,b\nNaN,NaN\n1,2", "line 2: column 1: \"NaN\""),
        ("inf\n1", "line 1: column 1: \"inf\" is not a finite number"),
        ("1,2\n#DIV/0!,3\n4,5", "line 2: column 1: \"#DIV/0!\""),
        ("#N/A,2\n4,5", "line 1: column 1: \"#N/A\""),
        ("1\n\"\"\n2", "line 2: column 1: the cell is empty"),
        ("a,b,c\n1,2,\n3,4,", "line 2: column 3: the cell is empty"),
        ("1,2\n3$4,4", "line 2: column 1: \"3$4\""),
        ("a,b\n1,n.d.\nn.d.,n.d.\n3,4\n5,6", "line 2: column 2: \"n.d.\""),
        ("day,a\n2026-01-01,off\n2026-01-02,3", "line 2: column 2: \"off\""),
        ("item,a\n# of shops,NA\nsales,3", "line 2: column 2: \"NA\""),
        ("1,2\na,b\n3,4", "line 2: column 1: \"a\""),
        ("1.5;2\n3,5;4", "line 2: column 1: \"3,5\" does not have the table's decimal mark"),
        ("\"a\nb\",c\n1,1e999", "line 3: column 2: the number \"1e999\" is too large"),
        ("1,2\n\"3,4\n5,6", "line 2: a quotation mark is never closed"),
        ("a,b\n", "found no numbers"),
        ("# a\n", "found no numbers"),
        ("1,2\n\0\0", "line 2: the file is not text"),
    ];
    for (text, message) in cases {
        assert_refused(text, message);
    }
}

/// Checks that `text` is refused at `place` with the first word of `flags`, and that they settle it.
#[track_caller]
fn assert_settled<const N: usize>(text: &str, place: &str, flags: &str, expected: &[[f64; N]]) {
    assert_refused(text, place);
    assert_refused(text, flags.split(' ').next().unwrap());
    assert_eq!(read_with(text, flags).unwrap().matrix.into_dense().unwrap(), rows(expected), "{text:?}");
}

#[test]
fn doubts_about_rows_and_columns_are_settled_by_the_flag_that_is_named() {
    let first = "line 1";
    assert_settled("0,1\n1.5,-2.0\n3.0,4.0", first, "--header yes", &A);
    assert_settled("0,1\n1.5,2", first, "--header no", &[[0.0, 1.0], [1.5, 2.0]]);
    assert_settled("land,2020,2021\nx,1.5,-2\ny,3,4", first, "--header yes", &A);
    assert_settled("t,5\n1.5,-2\n3,4", first, "--header yes", &A);
    assert_settled("a,b\n7,1.5,-2\n9,3,4", first, "--labels yes", &A);
    assert_settled("a b\n7 1.5 -2\n9 3 4", first, "--labels yes", &A);
    assert_settled("Results\n1 5\n2 7", first, "--labels no", &[[1.0, 5.0], [2.0, 7.0]]);
    assert_settled("sample,400.5,410.5\nx,1.5,-2\ny,3,4", first, "--header yes", &A);
    assert_settled("site,a,b\n,-,-\nx,1.5,-2\ny,3,4", "line 2", "--header yes", &A);
    assert_settled(",v,v\nside,l,r\nid,,\n7,1.5,-2\n9,3,4", "line 2", "--labels yes", &A);
    assert_settled("Run 1,1.5,-2\nRun 2,3,4", first, "--header no", &A);
    assert_settled("Ada,1.5,-2\nBo,3,4", first, "--header no", &A);
    assert_settled(",nm,nm\nsample,410,400\nx,1.5,-2\ny,3,4", "line 2", "--header yes", &A);
    assert_settled("day,7,3\n2026-01-01,1.5,-2\n2026-01-02,3,4", first, "--header yes", &A);
    assert_settled(",mg/l\npH,oxygen\n1.5,-2\n3,4", first, "--labels no", &A);
    assert_settled("#pH,oxygen\n,mg/l\n1.5,-2\n3,4", "line 2", "--labels no", &A);
    assert_settled("kind,A,A\nside,l,r\n0,1.5,-2\n1,3,4", "line 2", "--labels yes", &A);
    assert_settled(",v,v\nside,l,r\n7,1.5,-2\n9,3,4", "line 2", "--labels yes", &A);
    assert_settled("group,,a,b\nx,0,1.5,-2\ny,1,3,4", "line 1: column 2", "--labels 2", &A);
    let panel = "firm,year,a\nx,2020,1.5\nx,2021,2\ny,2020,3";
    assert_settled(panel, "line 1: column 2", "--labels 2", &[[1.5], [2.0], [3.0]]);
    assert_settled(panel, "column 2", "--labels 1", &[[2020.0, 1.5], [2021.0, 2.0], [2020.0, 3.0]]);
    assert_settled("2026\n1.5,-2\n3,4", first, "--skip-lines 1", &A);
    assert_settled("k,a,b\nx,1.5,-2\ny,3,4\nTotal,4.5,2", "line 4", "--skip-footer 1", &A);
    assert_settled("k,a,b\nx,1.5,-2\nall,3,4", "line 3", "--skip-footer 0", &A);
    assert_settled("1.5,-2\n3,4\nSource: us", "line 3", "--skip-footer 1", &A);
    assert_settled("a,b,c\n1.5,x,-2\n3,y,4", "line 2: column 2", "--skip-columns 2", &A);
    assert_settled("1.5,NA\n3,4", "line 1: column 2", "--missing -2", &A);
    assert_reads("0,1\n2,3", "", &[[0.0, 1.0], [2.0, 3.0]], "", "--header yes");
    assert!(read_with("1,2", "--skip-columns 3").unwrap_err().to_string().contains("columns are 1 to 2"));
}

#[test]
fn numbers_that_may_name_the_columns_are_never_taken_for_data() {
    for top in [
        ",x,y\n,400,410",
        ",1,1\n,400,410",
        "v,x,y\nwl,400,410",
        "Source,Updated,Unit\nland,2019,2020",
        "Report,,\nland,2019,2020",
        "Table 1,7,3",
        ",x,x\nyear,2020,2021\nk,,",
    ] {
        assert_settled(&format!("{top}\nPlant 1,1.5,-2\nPlant 2,3.0,4"), "names or data", "--header yes", &A);
    }
    for top in [",400,410", ",x,y\n,400,410", ",x,x\n,2020,2021\nk,,"] {
        let text = format!("{top}\n101,1.5,-2\n105,3,4");
        assert_settled(&text, "names or data", "--header yes", &A);
        for flag in ["--labels 1", "--skip-columns 1", "--missing 0"] {
            assert!(read_with(&text, flag).is_err(), "{text:?} {flag}");
        }
    }
    assert!(read_with("id,400,410\n101,1,2\n102,3,5", "--labels 1").is_err());
    assert_settled("Updated,2024-01-05\nland,2019\nx,1.5\ny,5", "line 2", "--header yes", &[[1.5], [5.0]]);
    assert_settled("My data\nwl 400 410\nx 1.5 -2\ny 3.0 4", "line 2", "--header yes", &A);
    for flag in ["", "--header yes"] {
        let groups = ",s,s,p,p\n,mean,max,mean,max\nc,,,,\na,1,2,3,4\nb,5,6,7,8";
        assert_reads(groups, flag, &[[1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 7.0, 8.0]], "s|s|p|p", "row labels");
        assert_reads("k,a,b\nx,1,2\ny,3.5,4.5", flag, &[[1.0, 2.0], [3.5, 4.5]], "a|b", "");
    }
    assert_reads("a,b\n,-2\n3,4", "--missing 1.5", &A, "a|b", "");
}

#[test]
fn a_first_column_that_may_be_labels_or_data_is_refused() {
    for text in [
        "a b\n1 1.5 -2\n1.1 3 4",
        "a\tb\n-1\t1.5\t-2\n0\t3\t4",
        "  a b\nk\n3 1.5 -2\n5 3 4",
        "k,a,b\n1,1.5,-2\n#2,3,4",
        "dose,a,b\n5 mol,1.5,-2\n6 mol,3,4",
        "p,a,b\n12.50 EUR,1.5,-2\n13 EUR,3,4",
        "p;a;b\nkr 12,50;1,5;-2\nkr 13;3;4",
        "p;a;b\n12,50 zł;1,5;-2\n13,00 zł;3;4",
    ] {
        assert_settled(text, "column 1", "--labels 1", &A);
    }
    assert_settled("y\n1 2.5\n4 4.5", "line 1", "--labels 1", &[[2.5], [4.5]]);
    assert_settled("Test run\n1 5 3\n2 7 1", "line 1", "--labels 0", &[[1.0, 5.0, 3.0], [2.0, 7.0, 1.0]]);
    assert_settled("raw data\n0 5 3\n1 7 1", "line 1", "--labels 0", &[[0.0, 5.0, 3.0], [1.0, 7.0, 1.0]]);
    assert_settled("a,b\n1.5,-2\n#7,8\n3,4", "line 3", "--labels 0", &A);
    assert_settled(
        "firm,year,a\n1,2020,5\n1,2021,6\n2,2020,7",
        "column 2",
        "--labels 2",
        &[[5.0], [6.0], [7.0]],
    );
}

#[test]
fn a_row_without_its_numbers_is_never_passed_over() {
    for text in ["a;b\n#N/D;-2\n3;4", "a,b\n<LOD,-2\n3,4", "k,a,b\nx,n.d.,-2\ny,3,4"] {
        assert_settled(text, "line 2", "--missing 1.5", &A);
    }
    for text in
        ["y\nn.d.\n3", "a,b\n<LOD,<LOD\n3,4", "k,a,b\n#x,,\ny,3,4", "a\tb\n####\t1\n3\t4", "a;b\n#YOK;1\n3;4"]
    {
        assert_refused(text, "line 2");
    }
    assert_refused("k,a,b\n-,1,1\nx,2,3\ny,4,5", "line 2");
    assert_refused("y\n1\nNA", "--missing drop");
    assert_settled("k,a,b\nunit,m,kg\nx,1.5,-2\ny,3,4", "units or faulty data", "--header yes", &A);
    assert_settled("k,a,b\nx,1.5,-2\ny,3,4\nTotal:,4.5,2", "line 4", "--skip-footer 1", &A);
}

#[test]
fn doubts_about_numbers_are_settled_by_the_flag_that_is_named() {
    let first = "line 1: column 1";
    assert_settled("1,234;5", first, "--decimal comma", &[[1.234, 5.0]]);
    assert_settled("\"1,234\",5", first, "--decimal point", &[[1234.0, 5.0]]);
    assert_settled("1.234;5", first, "--decimal comma", &[[1234.0, 5.0]]);
    assert_settled("1.234\t5,5", first, "--decimal comma", &[[1234.0, 5.5]]);
    assert_settled("2026-01-01 1,5\n2026-01-02 2,5", first, "--delimiter space", &[[1.5], [2.5]]);
    assert_settled("100 200\t300", first, "--delimiter space", &[[100.0, 200.0, 300.0]]);
    assert_settled("1,5\n2,05", "line 2: column 1", "--delimiter none", &[[1.5], [2.05]]);
    assert_settled("x\n1,5\n2,5", "line 2: column 1", "--delimiter none", &[[1.5], [2.5]]);
    assert_settled("1,5\n2\n3", "line 1: column 2", "--delimiter none", &[[1.5], [2.0], [3.0]]);
    assert_settled("1,234\n5,678", first, "--delimiter comma", &[[1.0, 234.0], [5.0, 678.0]]);
    assert_reads("1,5\n2,5", "", &[[1.0, 5.0], [2.0, 5.0]], "", "--delimiter none");
    assert_reads("1,5\n2", "--decimal comma", &[[1.5], [2.0]], "", "");
}

#[test]
fn thousands_are_read_where_other_cells_leave_no_doubt() {
    for text in ["\"1,234\",2345.5", "1.234;2.345,5", "1 234;2\u{a0}345,5", "1'234\t2'345.5"] {
        assert_reads(text, "", &[[1234.0, 2345.5]], "", "thousands separators");
    }
    assert_refused("\"12,34.5\",1", "\"12,34.5\" is not a number");
}

#[test]
fn complex_numbers_as_numpy_and_matlab_write_them() {
    let expected =
        rows(&[[c64::new(1.5, -0.002), c64::new(0.0, 4.0)], [c64::new(-3.0, 0.0), c64::new(100.0, 1.0)]]);
    for text in [
        " (1.5e+00-2.0e-03j)  (0.0e+00+4.0e+00j)\n (-3.0e+00+0.0e+00j)  (1.0e+02+1.0e+00j)\n",
        " (1.5+-2e-3j), (0+4j)\n (-3+0j), (1e2+1j)",
        "1.5-0.002i,0+4i\n-3+0i,1E+2+1i",
        ",0,1\n0,(1.5-0.002j),4j\n1,-3,(100+1j)",
        "a;b\n1,5-0,002i;4i\n−3;100+1i",
        "1.5-0.002i 4i # note\n-3 100+1i",
    ] {
        assert_eq!(matrix(text), expected, "{text:?}");
    }
    assert_refused("1,2i\n3,4", "line 1: column 2: \"2i\" is not a number");
    assert_refused("1+2i,3\n4,5+i", "line 2: column 2: \"5+i\" is not a number");
    assert_refused(
        "(nan+nanj) (nan+0j)\n(1+2j) (3+4j)",
        "line 1: column 1: \"(nan+nanj)\" is not a number; give --missing",
    );
    assert_refused("Inf+0i\n1+2i", "line 1: column 1: \"Inf+0i\"");
}

#[test]
fn rows_that_are_to_be_dropped_keep_their_place() {
    for (text, expected) in [
        ("Title\n\ny\n\n1\nNA\n\n2\n\n", "[NaN, 1.0, NaN, NaN, 2.0]"),
        ("\n1,2\n,\n# note\n3,\n,", "[NaN, 1.0, NaN, 3.0, NaN, 2.0, NaN, NaN]"),
    ] {
        let a = read_with(text, "--missing drop").unwrap().matrix.into_dense().unwrap();
        assert_eq!(format!("{:?}", a.convert::<f64>().unwrap().as_slice()), expected, "{text:?}");
    }
}

#[test]
fn text_is_decoded_from_its_code_page() {
    for (page, names, sign) in [
        ("windows-1252", "Länge|Größe", "€"),
        ("windows-1252", "area|price", "£"),
        ("windows-1252", "T (°C)|dose (µg)", ""),
        ("windows-1252", "a|b", "€\u{a0}"),
        ("windows-1251", "длина|ширина", ""),
        ("windows-1251", "длина1|ширина2", ""),
        ("shift_jis", "長さの値|重さの値", ""),
    ] {
        let text = format!("{}\n{sign}1.5,-2\n{sign}3,4", names.replace('|', ","));
        let input = read(Encoding::for_label(page.as_bytes()).unwrap().encode(&text).0).unwrap();
        assert_eq!(input.column_names.unwrap().join("|"), names);
        assert_eq!(input.matrix.into_dense().unwrap(), rows(&A));
    }
    let names = read_with(b"l\xe4nge,\xe1\n1,2", "--encoding windows-1251").unwrap().column_names;
    assert_eq!(names.unwrap(), ["lдnge", "б"]);
    let unmarked: Vec<u8> = "1.5,-2\n3,4".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_refused(&unmarked, "--encoding");
    assert_eq!(read_with(unmarked, "--encoding utf-16le").unwrap().matrix.into_dense().unwrap(), rows(&A));
}

#[test]
fn layouts_give_their_names_and_labels() {
    for (text, names, labels) in [
        ("pH,oxygen\n,mg/l\n1.5,-2\n3,4", "pH|oxygen", ""),
        ("pH,oxygen\n\n,mg/l\n\n1.5,-2\n\n3,4", "pH|oxygen", ""),
        ("Operator,Bo\n\ndepth,heat\nm,degC\n1.5,-2\n3,4", "depth|heat", ""),
        ("site,a,b\n,m,%\nx,1.5,-2\ny,3,4", "a|b", "x|y"),
        (",A,A\n,a,b\nid,,\n7,1.5,-2\n9,3,4", "a|b", "7|9"),
        (",A,A\n,a,b\nid,,\nx,1.5,-2\ny,3,4", "a|b", "x|y"),
        (",,A,A\n,,a,a\nx,1,1.5,-2\nx,2,3,4", "A|A", "x 1|x 2"),
        ("t,a,b\n,m,s\n,Avg,Max\nx,1.5,-2\ny,3,4", "a|b", "x|y"),
        (",A,A\n,1,2\n0,1.5,-2\n1,3,4", "1|2", "0|1"),
        ("item,a,b\n# of shops,1.5,-2\n# a remark\n% margin,3,4", "a|b", "# of shops|% margin"),
        ("# heat,20,21\ncolour a b\n#00f 1.5 -2\n#0f0 3 4", "a|b", "#00f|#0f0"),
        ("a,b\n1.5,-2\n#7.5,8\n# 7,8\n3,4", "a|b", ""),
        ("1.5 -2\n#7 8\n#run 2\n3 4", "", ""),
        ("first,last,a,b\nA,B,1.5,-2\nC,D,3,4", "a|b", "A B|C D"),
        ("g,d,a,b\nA,2026-01-01,1.5,-2\nA,2026-01-02,3,4", "a|b", "A 2026-01-01|A 2026-01-02"),
        (",v,v\nside,l,r\nid,,\nx,1.5,-2\ny,3,4", "l|r", "x|y"),
        ("Report,,\n,2019,2020\nx,1.5,-2\ny,3,4", "2019|2020", "x|y"),
        ("land,a,b\nUS,1.5,-2\nNA,3,4", "a|b", "US|NA"),
        ("t,a,b\n1/2/26 1:00 am,1.5,-2\n1/2/26 1:00 pm,3,4", "a|b", "1/2/26 1:00 am|1/2/26 1:00 pm"),
        ("t;a;b\n10:00:00,123;1,5;-2,0\n10:00:01,123;3,0;4,0", "a|b", "10:00:00,123|10:00:01,123"),
        ("%Fe,%Cu\n1.5,-2\n3,4", "%Fe|%Cu", ""),
        ("25%,50%\n1.5,-2\n3,4", "25%|50%", ""),
        (",mean,25%\nx,1.5,-2\ny,3,4", "mean|25%", "x|y"),
        (",,a,b\nx,1,1.5,-2\nx,2,3,4", "a|b", "x 1|x 2"),
        (",Unnamed: 0,a,b\n0,5,1.5,-2\n1,6,3,4", "a|b", "0 5|1 6"),
        ("Unnamed: 0,400,410\n5,1.5,-2\n6,3,4", "400|410", "5|6"),
        (",400,410\n0,1.5,-2\n1,3,4", "400|410", "0|1"),
        ("rownames,a,b\n1,1.5,-2\n2,3,4", "a|b", "1|2"),
        ("a b\n1 1.5 -2\n2 3 4", "a|b", "1|2"),
        ("2026-01-01 00:00 1.5 -2\n2026-01-01 01:00 3 4", "", "2026-01-01 00:00|2026-01-01 01:00"),
        ("2026-01-01 00:00,1.5,-2\n2026-01-01 01:00,3,4", "", "2026-01-01 00:00|2026-01-01 01:00"),
        ("when a b\n1/2/26 1:00 AM 1.5 -2\n1/2/26 1:00 PM 3 4", "a|b", "1/2/26 1:00 AM|1/2/26 1:00 PM"),
        ("day;time;a;b\n1.2.26;9:00;1,5;-2\n2.2.26;9:00;3;4", "a|b", "1.2.26 9:00|2.2.26 9:00"),
        ("month,a,b\n2026-01,1.5,-2\n2026-02,3,4", "a|b", "2026-01|2026-02"),
        ("day,a,b\n2026-01-01,1.5,-2\n#2026-01-02,0,0\n2026-01-03,3,4", "a|b", "2026-01-01|2026-01-03"),
    ] {
        assert_reads(text, "", &A, names, "");
        assert_eq!(read(text).unwrap().row_labels.unwrap_or_default().join("|"), labels, "{text:?}");
    }
}

#[test]
fn percentages_and_prices_have_their_values() {
    for text in
        ["150%,-200%\n300%,400.0%", "1,5 €;-2 €\n3 €;4 €", "$1.50,($2.00)\n$3,4", "R$ 1,5;-R$ 2\n£3;¥4"]
    {
        assert_reads(text, "", &A, "", "cells");
    }
    assert_reads("rate\n0.7 %\n57 %", "", &[[0.007], [0.57]], "rate", "divided by 100");
    assert_reads("a,b\n\" $1,234.50 \", $-  ", "", &[[1234.5, 0.0]], "a|b", "currency");
    assert_settled("1,5%\n2,5%", "line 1", "--delimiter none", &[[0.015], [0.025]]);
}

#[test]
fn long_and_wide_tables_take_linear_time() {
    const N: usize = 100_000;
    let shape = |text: String| read(text).map(|input| (input.matrix.rows(), input.matrix.cols())).unwrap();
    assert_eq!(shape("k,a\n".to_owned() + &"x1,1.5\n".repeat(N)), (N, 1));
    assert_eq!(shape("title\n".repeat(N) + &"1 ".repeat(N) + "\n" + &"2 ".repeat(N)).1, N);
    assert_eq!(shape(format!("{0}1{0}\n", ",".repeat(N)).repeat(2)), (2, 1));
}

#[test]
fn a_period_is_a_label_and_not_a_fortran_number() {
    for (first, second) in [("2020Q1", "2020Q2"), ("1Q20", "2Q20"), ("2011D2", "2011D3")] {
        assert_reads(&format!("{first},1.5,-2\n{second},3,4\n"), "", &A, "", "row labels");
        assert_reads(&format!("{first},{second}\n1.5,-2\n3,4\n"), "", &A, &format!("{first}|{second}"), "");
    }
    assert_reads("1d2,1\n2,3\n", "", &[[100.0, 1.0], [2.0, 3.0]], "", "");
}

#[test]
fn truth_values_are_ones_and_zeros() {
    let expected = [[1.0, 2.5, 0.0], [0.0, 3.5, 1.0]];
    for (yes, no) in [("True", "False"), ("TRUE", "FALSE")] {
        assert_reads(
            &format!("a,b,c\n{yes},2.5,{no}\n{no},3.5,{yes}\n"),
            "",
            &expected,
            "a|b|c",
            "true as 1",
        );
    }
    assert_reads("False,True\n1.5,-2\n3,4\n", "", &A, "False|True", "");
}

#[test]
fn whole_numbers_above_fractions_may_be_a_header() {
    let text = "400,410\n0.5,0.25\n0.75,0.125\n";
    assert_reads(text, "", &[[400.0, 410.0], [0.5, 0.25], [0.75, 0.125]], "", "--header yes");
    assert_reads(text, "--header yes", &[[0.5, 0.25], [0.75, 0.125]], "400|410", "");
}
