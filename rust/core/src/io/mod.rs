//! Text readers and writers.

mod integer_links;
mod network;
mod tokens;
mod tree;

pub use integer_links::{IntegerLinks, Layout, read_integer_links};
pub use network::{NamedNetwork, parse_network, read_network};
pub use tokens::{Tokens, tokenize};
pub use tree::write_tree;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The byte-order mark of UTF-8.
const MARK: &[u8] = "\u{feff}".as_bytes();

/// Opens a file, unpacking it on the way if it is gzip. Also says whether it is.
fn open(path: &Path) -> std::io::Result<(Box<dyn Read + Send>, bool)> {
    let mut file = BufReader::new(File::open(path)?);
    Ok(match file.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        true => (Box::new(flate2::bufread::MultiGzDecoder::new(file)), true),
        false => (Box::new(file), false),
    })
}

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// The finite number that a text spells.
fn number(text: &[u8]) -> Option<f64> {
    fast_float2::parse(text).ok().filter(|value: &f64| value.is_finite())
}
