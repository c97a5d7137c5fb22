//! Stepping through keywords and lines of data.

use crate::files::Cause;
use crate::files::expansion::Allowance;
use crate::files::text::{self, Lines, Words};

/// Comments with any other key, or with none, are passed over.
const KEYS: [&str; 10] =
    ["name", "type", "rows", "columns", "ndims", "nnz", "size", "orient", "elements", "length"];

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#' | b'%', ..])
}

/// The value on a line of the form `# key: value`.
pub(super) fn keyword<'a>(line: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let comment = is_comment(line).then(|| line[1..].trim_ascii_start())?;
    Some(comment.strip_prefix(key.as_bytes())?.trim_ascii_start().strip_prefix(b":")?.trim_ascii())
}

/// It stands at the next line that matters. A line is parsed before it is left, so that it can be blamed.
pub(super) struct Cursor<'a, 'lines> {
    lines: &'a mut Lines<'lines>,
    pub is_at_end: bool,
}

impl<'a, 'lines> Cursor<'a, 'lines> {
    pub fn at_first_name(lines: &'a mut Lines<'lines>) -> Result<Self, Cause> {
        let is_at_end = !lines.advance_past(|line: &[u8]| keyword(line, "name").is_none())?;
        Ok(Self { lines, is_at_end })
    }

    pub fn is_at(&self, key: &str) -> bool {
        !self.is_at_end && keyword(self.lines.current(), key).is_some()
    }

    pub fn allowance(&self) -> Allowance {
        self.lines.allowance()
    }

    /// Hands the value of a keyword that must come next to `parse`.
    pub fn take_keyword<R>(
        &mut self,
        key: &'static str,
        parse: impl FnOnce(&[u8]) -> Result<R, Cause>,
    ) -> Result<R, Cause> {
        let result = parse(self.value(key)?)?;
        self.advance()?;
        Ok(result)
    }

    pub fn take_count(&mut self, key: &'static str) -> Result<usize, Cause> {
        self.take_keyword(key, |count: &[u8]| Ok(text::count(count)?))
    }

    /// Hands the words of a line of data to `parse`, which must use them up.
    pub fn take_words<R>(
        &mut self,
        expected: &'static str,
        parse: impl FnOnce(&mut Words<'_>) -> Result<R, Cause>,
    ) -> Result<R, Cause> {
        let mut words = Words::new(self.line()?, expected);
        let result: R = parse(&mut words)?;
        words.finish()?;
        self.advance()?;
        Ok(result)
    }

    /// Takes `rows` and `columns`, or else `ndims` and a line of sizes. There are at least two.
    pub fn take_dimensions(&mut self) -> Result<Vec<usize>, Cause> {
        if !self.is_at("ndims") {
            return Ok(vec![self.take_count("rows")?, self.take_count("columns")?]);
        }
        let count = self.take_count("ndims")?;
        self.take_words("a size for each dimension", |words: &mut Words<'_>| {
            (0..count.max(2)).map(|_: usize| Ok(text::count(words.take()?)?)).collect()
        })
    }

    /// Moves to the next variable. Returns the `length` on the way, which counts the variables that are
    /// parts of this one.
    pub fn skip_to_name(&mut self) -> Result<usize, Cause> {
        let mut parts = 0;
        while !self.is_at_end && !self.is_at("name") {
            if self.is_at("type") {
                // The name is not there, or has been taken for part of a string that declares too long a length.
                return Err(Cause::Text("a type follows no name".into()));
            } else if self.is_at("length") {
                parts = self.take_count("length")?;
            } else {
                self.advance()?;
            }
        }
        Ok(parts)
    }

    /// Moves past a string. Its text could look like keywords, so it is measured rather than read.
    pub fn skip_string(&mut self) -> Result<(), Cause> {
        if self.is_at("elements") {
            for _ in 0..self.take_count("elements")? {
                let len = text::count(self.value("length")?)?;
                self.skip_text(len)?;
            }
        }
        self.skip_to_name().map(drop)
    }

    /// Moves past the `len` bytes that follow this line.
    fn skip_text(&mut self, len: usize) -> Result<(), Cause> {
        let mut skipped = 0;
        while skipped < len && self.lines.advance()? {
            skipped += self.lines.untrimmed().len() + 1;
        }
        self.advance()
    }

    fn line(&self) -> Result<&[u8], Cause> {
        let refusal = || Cause::Text("the file ends in the middle of a variable".into());
        (!self.is_at_end).then(|| self.lines.current()).ok_or_else(refusal)
    }

    fn value(&self, key: &'static str) -> Result<&[u8], Cause> {
        let line = self.line()?;
        keyword(line, key).ok_or_else(|| text::unexpected(&format!("Octave's \"# {key}:\""), line))
    }

    fn advance(&mut self) -> Result<(), Cause> {
        let is_remark =
            |line: &[u8]| is_comment(line) && KEYS.iter().all(|key: &&str| keyword(line, key).is_none());
        self.is_at_end = !self.lines.advance_past(|line: &[u8]| line.is_empty() || is_remark(line))?;
        Ok(())
    }
}
