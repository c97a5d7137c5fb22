//! However a matrix is saved as a table, it reads back the same.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use rqrcp_formats::AnyMat;
use rqrcp_kernels::Mat;

use crate::support::{read, seeded};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Frame {
    Bare,
    Header,
    /// A header with an empty corner, and numbered rows.
    WriteCsv,
    /// A header with no corner, and numbered rows in quotation marks.
    WriteTable,
    /// A header with a named corner, and words for labels.
    Words,
}

#[derive(Clone, Debug)]
struct Dialect {
    delimiter: &'static str,
    decimal: &'static str,
    exponent: &'static str,
    line_end: &'static str,
    frame: Frame,
    is_quoted: bool,
    has_clutter: bool,
    encode: fn(&str) -> Vec<u8>,
}

fn dialect() -> impl Strategy<Value = Dialect> {
    let encodings: Vec<fn(&str) -> Vec<u8>> = vec![
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|latin1| latin1 as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let marks =
        (select(&[",", ", ", ";", "\t", "|", " ", "   "]), select(&[".", ","]), select(&["e", "E", "D"]));
    let frames = select(&[Frame::Bare, Frame::Header, Frame::WriteCsv, Frame::WriteTable, Frame::Words]);
    (marks, select(&["\n", "\r\n", "\r"]), frames, any::<[bool; 2]>(), select(encodings))
        .prop_map(|((delimiter, decimal, exponent), line_end, frame, [is_quoted, has_clutter], encode)| {
            Dialect {
                delimiter,
                decimal,
                exponent,
                line_end,
                frame,
                // R quotes only its labels, and needs no quotes for decimal points.
                is_quoted: is_quoted && frame != Frame::WriteTable,
                has_clutter,
                encode,
            }
        })
        .prop_filter("decimal commas need quotes or another delimiter", |dialect| {
            dialect.decimal == "." || dialect.is_quoted || !dialect.delimiter.starts_with(',')
        })
}

impl Dialect {
    fn cell(&self, value: f64) -> String {
        let text = format!("{value:.16e}").replace('.', self.decimal).replace('e', self.exponent);
        if self.is_quoted { format!("\"{text}\"") } else { text }
    }

    fn cells(&self, a: &Mat<f64>) -> Vec<Vec<String>> {
        (0..a.rows()).map(|i| (0..a.cols()).map(|j| self.cell(a[(i, j)])).collect()).collect()
    }

    fn names(&self, cols: usize) -> Option<Vec<String>> {
        (self.frame != Frame::Bare).then(|| (0..cols).map(|j| format!("länge{j}")).collect())
    }

    fn write(&self, cells: Vec<Vec<String>>) -> Vec<u8> {
        let line = |first: Option<String>, rest| {
            first.into_iter().chain(rest).collect::<Vec<_>>().join(self.delimiter)
        };
        let mut lines = Vec::new();
        if self.has_clutter {
            lines.extend(["# 1, 2".into(), String::new()]);
            lines.extend((self.frame != Frame::Bare).then(|| "Größen im Jahr 2026".into()));
        }
        let corner = match self.frame {
            Frame::WriteCsv => Some("\"\"".into()),
            Frame::Words => Some("name".into()),
            _ => None,
        };
        lines.extend(self.names(cells[0].len()).map(|names| line(corner, names)));
        for (i, row) in cells.into_iter().enumerate() {
            let label = match self.frame {
                Frame::Bare | Frame::Header => None,
                Frame::WriteCsv => Some(i.to_string()),
                Frame::WriteTable => Some(format!("\"{}\"", i + 1)),
                Frame::Words => Some(format!("row{i}")),
            };
            lines.push(line(label, row));
            lines.extend(self.has_clutter.then(String::new));
        }
        (self.encode)(&lines.join(self.line_end))
    }
}

fn matrices(least: usize) -> impl Strategy<Value = Mat<f64>> {
    let entry = || prop_oneof![prop::num::f64::NORMAL, (-2000..2000).prop_map(|n| f64::from(n) / 8.0)];
    (least..6, least..6).prop_flat_map(move |(m, n)| {
        vec(entry(), m * n).prop_map(move |entries| Mat::from_row_major(&entries, m, n).unwrap())
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_dialect_reads_back(a in matrices(1), dialect in dialect()) {
        // One column with decimal commas can look like two, and then needs a flag.
        let is_set_apart = dialect.is_quoted || matches!(dialect.frame, Frame::WriteCsv | Frame::WriteTable);
        prop_assume!(a.cols() > 1 || dialect.decimal == "." || is_set_apart);
        let input = read(dialect.write(dialect.cells(&a))).unwrap();
        prop_assert_eq!(input.column_names, dialect.names(a.cols()));
        prop_assert_eq!(input.matrix.into_dense().unwrap(), AnyMat::from(a));
    }

    #[test]
    fn one_bad_cell_is_never_overlooked(
        a in matrices(2),
        dialect in dialect(),
        (i, j) in any::<(Index, Index)>(),
        bad in select(&["1.5x", "oops", "NA", "#REF!", "inf", "1..2"]),
    ) {
        let mut cells = dialect.cells(&a);
        cells[i.index(a.rows())][j.index(a.cols())] = bad.into();
        prop_assert!(read(dialect.write(cells)).is_err_and(|error| error.line.is_some()));
    }
}
