//! How labels and numbers are spelt in text files. Texts are UTF-8, in which Python may have put lone surrogates.

use std::io::Write;

/// The version of what mapeq adds to Infomap's formats: ids that are text, and escapes.
pub const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// As it is.
    Plain,
    /// Safe between double quotes on one line. A quote stays as it is, unless it could end the field.
    Escaped,
    /// One field among blanks: bare where possible, otherwise escaped and in double quotes.
    Field,
    /// With an apostrophe before text that a spreadsheet would run as a formula.
    Inert,
    /// Inert, as a cell of a CSV file in double quotes.
    Cell,
}

/// Each character's code point and bytes.
fn characters(text: &[u8]) -> impl Iterator<Item = (u32, &[u8])> + Clone {
    text.chunk_by(|_, next| next & 0xC0 == 0x80).map(|bytes| {
        let first = u32::from(bytes[0]) & if bytes.len() == 1 { 0xFF } else { 0x7F >> bytes.len().min(7) };
        (bytes[1..].iter().fold(first, |point, byte| point << 6 | u32::from(byte & 0x3F)), bytes)
    })
}

fn is_space(point: u32) -> bool {
    matches!(point, 0x1C..=0x1F) || char::from_u32(point).is_some_and(char::is_whitespace)
}

/// Whether a spreadsheet would run the text, also once apostrophes in front of it are gone.
fn is_formula(text: &[u8]) -> bool {
    let text = &text[text.iter().take_while(|&&byte| byte == b'\'').count()..];
    let is_number =
        || text.iter().all(|byte| b"0123456789+-.eE".contains(byte)) && fast_float2::parse::<f64, _>(text).is_ok();
    let first = characters(text).map(|found| found.0).find(|&point| !is_space(point)).and_then(char::from_u32);
    matches!(text.first(), Some(b'\t' | b'\r' | b'\n'))
        || first.is_some_and(|first| "=+-@＝＋－＠".contains(first)) && !is_number()
}

fn escape(text: &[u8], out: &mut Vec<u8>) {
    let mut at = 0;
    for (point, bytes) in characters(text) {
        let is_outer = at == 0 || at + bytes.len() == text.len();
        at += bytes.len();
        let is_awkward = matches!(point, ..0x20 | 0x7F..=0x9F | 0x2028 | 0x2029 | 0xFEFF | 0xD800..=0xDFFF)
            || (bytes == b"\"" && text.get(at) == Some(&b' '))
            || (is_outer && (is_space(point) || matches!(point, 0x200B | 0x2060))); // a reader may trim these
        match bytes {
            b"\\" => out.extend(b"\\\\"),
            b"\n" => out.extend(b"\\n"),
            b"\r" => out.extend(b"\\r"),
            b"\t" => out.extend(b"\\t"),
            _ if is_awkward => _ = write!(out, "\\u{point:04x}"),
            _ => out.extend(bytes),
        }
    }
}

impl Spelling {
    pub fn push(self, text: &[u8], out: &mut Vec<u8>) {
        let is_simple =
            || !text.is_empty() && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_.:".contains(byte));
        match self {
            Self::Cell => {
                let is_lost = |(point, _)| matches!(point, 0 | 0x0D | 0xFEFF | 0xD800..=0xDFFF);
                let mut inert = Vec::new();
                match characters(text).any(is_lost) {
                    true => Self::Inert.push(&Self::Escaped.of(text), &mut inert),
                    false => Self::Inert.push(text, &mut inert),
                }
                out.push(b'"');
                inert.into_iter().for_each(|byte| out.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"'))));
                out.push(b'"');
            }
            _ if self == Self::Plain || is_simple() => out.extend(text),
            Self::Inert => out.extend(is_formula(text).then_some(&b'\'').into_iter().chain(text)),
            _ => {
                let start = out.len();
                escape(text, out);
                if self == Self::Field
                    && (text.is_empty() || out[start..].iter().any(|byte| b" \"'#%*,;".contains(byte)))
                {
                    out.insert(start, b'"');
                    out.push(b'"');
                }
            }
        }
    }

    pub fn of(self, text: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        self.push(text, &mut out);
        out
    }
}

pub fn push_integer(value: i64, out: &mut Vec<u8>) {
    out.extend(itoa::Buffer::new().format(value).as_bytes());
}

/// Six significant digits without trailing zeros, as C's `%g`.
pub fn push_real(value: f64, out: &mut Vec<u8>) {
    if value == 0.0 || !value.is_finite() {
        return out.extend((value + 0.0).to_string().to_lowercase().as_bytes());
    }
    out.extend((value < 0.0).then_some(b'-'));
    let (mut digits, exponent) = six_digits(value.abs());
    let is_plain = (-4..6).contains(&exponent);
    let mut decimals = if is_plain { 5 - exponent } else { 5 } as usize;
    while decimals > 0 && digits % 10 == 0 {
        (digits, decimals) = (digits / 10, decimals - 1);
    }
    let start = out.len();
    push_integer(digits, out);
    if decimals > 0 {
        let zeros = (decimals + 1).saturating_sub(out.len() - start);
        out.splice(start..start, std::iter::repeat_n(b'0', zeros));
        out.insert(out.len() - decimals, b'.');
    }
    if !is_plain {
        out.extend(
            [b'e', if exponent < 0 { b'-' } else { b'+' }].into_iter().chain((exponent.abs() < 10).then_some(b'0')),
        );
        push_integer(exponent.abs().into(), out);
    }
}

/// The rounded digits of a positive number, and its power of ten. One product gives them, unless it is near a tie.
fn six_digits(value: f64) -> (i64, i32) {
    let exponent = value.log10().floor() as i32;
    let scaled = value * 10f64.powi(5 - exponent);
    if (1e5..999_999.0).contains(&scaled) && (scaled - scaled.floor() - 0.5).abs() > 1e-6 {
        return ((scaled + 0.5) as i64, exponent);
    }
    let text = format!("{value:.5e}").replace('.', "");
    let parsed = text.split_once('e').and_then(|(digits, exponent)| digits.parse().ok().zip(exponent.parse().ok()));
    parsed.expect("this is how Rust prints a number")
}
