//! Cuts a stream into pieces of whole lines.

use std::io::{ErrorKind, Read};
use std::ops::Range;

use super::MARK;

/// The bytes of a stream.
#[derive(Clone, Copy, Debug)]
pub enum Size {
    /// Room for all rows is then made at once.
    Known(u64),
    AtMost(u64),
}

pub(super) struct Pieces<R> {
    input: R,
    /// The start of a line that has not been read to its end.
    rest: Vec<u8>,
    total: Size,
    done: u64,
    skip_lines: usize,
    is_done: bool,
}

impl<R: Read> Pieces<R> {
    pub fn new(input: R, skip_lines: usize, total: Size) -> Self {
        Self { input, rest: Vec::new(), total, done: 0, skip_lines, is_done: false }
    }

    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// How many times as long the stream is as what has been read, if that is known.
    pub fn times(&self) -> Option<f64> {
        match self.total {
            Size::Known(bytes) => Some(bytes as f64 / self.done.max(1) as f64),
            Size::AtMost(_) => None,
        }
    }

    /// Reads the next lines into the `buffer`, and says where they are: up to `size` bytes and a last line feed, or
    /// nothing at the end. Gives `None` if the stream fails or a line does not fit.
    pub fn next(&mut self, size: usize, buffer: &mut Vec<u8>) -> Option<Range<usize>> {
        loop {
            let is_first = self.done == 0;
            let end = self.lines(size, buffer)?;
            let mut start = if is_first && buffer.starts_with(MARK) { MARK.len() } else { 0 };
            for feed in memchr::memchr_iter(b'\n', &buffer[..end]).take(self.skip_lines) {
                (start, self.skip_lines) = (feed + 1, self.skip_lines - 1);
            }
            if start < end || self.is_done {
                return Some(start..end);
            }
        }
    }

    fn lines(&mut self, size: usize, buffer: &mut Vec<u8>) -> Option<usize> {
        let mut len = self.rest.len();
        buffer.resize(size + 1, 0);
        buffer.get_mut(..len)?.copy_from_slice(&self.rest);
        self.rest.clear();
        while len < size && !self.is_done {
            match self.input.read(&mut buffer[len..size]) {
                Ok(0) => self.is_done = true,
                Ok(got) => (len, self.done) = (len + got, self.done + got as u64),
                Err(error) if error.kind() == ErrorKind::Interrupted => (),
                Err(_) => return None,
            }
        }
        if matches!(self.total, Size::AtMost(most) if self.done > most) {
            return None;
        }
        if !self.is_done {
            let end = memchr::memrchr(b'\n', &buffer[..len])? + 1;
            self.rest.extend(&buffer[end..std::mem::replace(&mut len, end)]);
        } else if len > 0 {
            (buffer[len], len) = (b'\n', len + 1);
        }
        Some(len)
    }
}

/// Cuts lines into tasks of about `size` bytes.
pub(super) fn cut(mut text: &[u8], size: usize) -> Vec<&[u8]> {
    let mut tasks = Vec::new();
    while !text.is_empty() {
        let rest = text.get(size..).unwrap_or_default();
        let (task, others) = text.split_at(memchr::memchr(b'\n', rest).map_or(text.len(), |end| size + end + 1));
        tasks.push(task);
        text = others;
    }
    tasks
}
