//! Telling the user what was left out of a table, or assumed about it.

use std::mem;

/// How often something occurs, and on which line it first does.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: u64,
    pub first_line: u64,
}

impl Tally {
    pub fn add(&mut self, line: u64) {
        self.absorb(&mut Self { count: 1, first_line: line });
    }

    /// Empties a later tally into this one.
    pub fn absorb(&mut self, later: &mut Self) {
        let later = mem::take(later);
        if self.count == 0 {
            self.first_line = later.first_line;
        }
        self.count += later.count;
    }
}

impl FromIterator<u64> for Tally {
    fn from_iter<I: IntoIterator<Item = u64>>(lines: I) -> Self {
        let mut tally = Self::default();
        lines.into_iter().for_each(|line| tally.add(line));
        tally
    }
}

/// Sentences for the report.
#[derive(Default)]
pub(super) struct Notes(pub Vec<String>);

impl Notes {
    pub fn add(&mut self, note: impl Into<String>) {
        self.0.push(note.into());
    }

    /// Adds a note such as `left out 3 comments, the first on line 2`, unless there are none.
    pub fn tally(&mut self, verb: &str, Tally { count, first_line }: Tally, noun: &str) {
        match count {
            0 => {}
            1 => self.add(format!("{verb} 1 {noun}, on line {first_line}")),
            _ => self.add(format!("{verb} {count} {noun}s, the first on line {first_line}")),
        }
    }
}
