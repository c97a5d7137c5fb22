//! The arguments of the race.

use std::path::PathBuf;

use clap::Parser;
use rqrcp::{Method, Products, Simd};
use rqrcp_analysis::parsers::{positive, products_parser, simd_parser};

use crate::case::{self, Case};

/// Time rqrcp's default pivoted QR beside other libraries, and print a Markdown table
#[derive(Debug, Parser)]
pub struct Args {
    /// qr:MxN against unpivoted QR, pivoted:MxN against pivoted QR, rankK:MxN against geqp3rk, or
    /// lstsq:MxN against gels and gelsy. Add :f32, :c32 or :c64 for another type. The matrix is
    /// Gaussian unless a kind comes before its shape, as in qr:decaying:MxN
    #[arg(default_values = case::DEFAULT)]
    pub cases: Vec<Case>,
    /// Sweep the order and the aspect ratio in all four types, in place of the cases
    #[arg(long, conflicts_with = "cases")]
    pub sweep: bool,
    /// A directory for the table race.csv and the plots race.svg and times.svg
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Hold rqrcp to this instruction set. faer and nalgebra cannot be held, and sit out
    #[arg(long, value_name = "SET", default_value = "auto", value_parser = simd_parser())]
    pub simd: std::option::Option<Simd>,
    /// The method that rqrcp uses
    #[arg(long, default_value = "auto")]
    pub method: Method,
    /// Whose matrix products rqrcp uses
    #[arg(long, value_name = "WHOSE", default_value = "own", value_parser = products_parser())]
    pub products: Products,
    /// How long each turn repeats its call
    #[arg(long, default_value_t = 0.5, value_parser = positive)]
    pub seconds: f64,
    /// A LAPACK shared library with 32-bit integers; may be repeated
    #[arg(long, value_name = "PATH")]
    pub lapack: Vec<PathBuf>,
    /// The thread counts to race on [default: 1 and all]
    #[arg(long, value_delimiter = ',', value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Vec<u16>,
    /// Turns for each contestant; its best time counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    pub rounds: u16,
    /// Give only one turn to a contestant that takes this many times the leader's time
    #[arg(long, default_value_t = 4.0)]
    pub hopeless: f64,
    /// Takes one turn, and prints its seconds: the case's number, the threads, and the contestant's number
    #[arg(long, hide = true, value_delimiter = ',')]
    pub turn: Vec<usize>,
    /// The file that holds the matrix for that turn
    #[arg(long, hide = true)]
    pub matrix: Option<PathBuf>,
}
