//! An image at rank 80, by each method, as a picture.

use std::fmt::Write;
use std::path::Path;

use anyhow::bail;
use base64::Engine;
use rqrcp::{Mat, Method, Options};
use rqrcp_formats::{AnyMat, Stored, files};
use serde::{Deserialize, Serialize};

use crate::algorithm::Algorithm::{self, DenseSvd, Qr, Tuxv};
use crate::args::Args;
use crate::figure::{Body, Figure, escape, joined, like_last};
use crate::part::Part;
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "image", tables: &["quality-image"], measure, draw };

const METHODS: [Algorithm; 6] =
    [Qr(Method::QrPresorted), Qr(Method::Auto), Qr(Method::Qrcp), Qr(Method::Trqrcp), Tuxv, DenseSvd];

const RANK: usize = 80;

/// The width of each picture in the figure, and the room for its caption.
const WIDTH: usize = 640;
const CAPTION: usize = 36;

#[derive(Serialize, Deserialize)]
pub struct Row {
    image: String,
    method: String,
    rank: usize,
    error: f64,
}

/// The table does not hold the pictures, so their file is written here.
fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let (name, a) =
        match args.image.as_deref().map(|path| files::read(path).map(|input| (path, input))).transpose()? {
            None => ("gears".to_owned(), super::gears::draw(args.preset(402, 804, 804))),
            Some((path, files::Input { matrix: Stored::Dense(AnyMat::F64(a)), is_image: true, .. })) => {
                (super::file_name(path), a)
            }
            Some((path, _)) => bail!("{} is not a PNG or JPEG", path.display()),
        };
    let options = args.on_most_threads()?.rank(RANK);
    let rank = RANK.min(a.rows()).min(a.cols());

    let mut pictures = vec![(format!("{name}, {} × {}", a.cols(), a.rows()), files::encode_png(a.as_ref())?)];
    for method in args.methods(&METHODS) {
        let (picture, error) = approximate(&options, method, &a)?;
        table.case(format!("{name} {}x{} {method}", a.rows(), a.cols()), || {
            Ok(vec![Row { image: name.clone(), method: method.to_string(), rank, error }])
        })?;
        pictures.push((
            format!("{method} at rank {rank}: error {:.2}%", 100.0 * error),
            files::encode_png(picture.as_ref())?,
        ));
    }

    let height = WIDTH * a.rows() / a.cols();
    let (step_x, step_y) = (WIDTH + 20, height + CAPTION);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\">\n",
        2 * step_x,
        pictures.len().div_ceil(2) * step_y + 10
    );
    svg.push_str("<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n");
    for (index, (caption, png)) in pictures.iter().enumerate() {
        let (x, y) = (10 + index % 2 * step_x, CAPTION + index / 2 * step_y);
        let (data, caption) = (base64::prelude::BASE64_STANDARD.encode(png), escape(caption));
        writeln!(
            svg,
            "<text x=\"{x}\" y=\"{}\" font-family=\"sans-serif\" font-size=\"18\">{caption}</text>",
            y - 8
        )?;
        writeln!(
            svg,
            "<image x=\"{x}\" y=\"{y}\" width=\"{WIDTH}\" height=\"{height}\" href=\"data:image/png;base64,{data}\"/>"
        )?;
    }
    Ok(std::fs::write(args.out.join("quality-image.svg"), svg + "</svg>\n")?)
}

fn approximate(options: &Options, method: Algorithm, a: &Mat<f64>) -> Result<(Mat<f64>, f64), rqrcp::Error> {
    if let Some(options) = method.qr_options(options) {
        let qr = options.qr(a)?;
        return Ok((qr.approximation()?, qr.error()));
    }
    // Rotating TUXV's factors changes nothing, and with every column carried its SVD is exact.
    let svd = if method == DenseSvd {
        options.clone().oversampling(usize::MAX)
    } else {
        options.clone().iterations(1)
    }
    .svd(a)?;
    Ok((svd.approximation()?, svd.error))
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| &row.image);
    let last = rows[rows.len() - 1];
    let errors = rows.iter().map(|row| format!("{:.2}% for {}", 100.0 * row.error, row.method));
    let cells = rows.iter().map(|row| vec![row.method.clone(), format!("{:.2}%", 100.0 * row.error)]);
    vec![Figure {
        name: "quality-image".to_owned(),
        title: format!("An image at rank {}", last.rank),
        about: format!(
            "The grey levels of {}, taken as a matrix and approximated by each method.",
            super::file_name(Path::new(&last.image))
        ),
        outcome: format!("The error is {}.", joined(errors, ", ")),
        body: Body::Table(&["method", "relative error"], cells.collect()),
    }]
}
