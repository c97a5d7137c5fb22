//! Telling the user what was left out of a table, or converted.

/// Sentences for the report.
#[derive(Default)]
pub(super) struct Notes {
    sentences: Vec<String>,
    /// A verb and its noun, how often that happened, and on which line it first did.
    tallies: Vec<((&'static str, &'static str), u64, u64)>,
}

impl Notes {
    pub fn add(&mut self, note: impl Into<String>) {
        self.sentences.push(note.into());
    }

    /// Counts towards a note such as `left out 3 comments, the first on line 2`.
    pub fn count(&mut self, verb: &'static str, noun: &'static str, line: u64) {
        match self.tallies.iter_mut().find(|tally| tally.0 == (verb, noun)) {
            Some((_, count, first)) => (*count, *first) = (*count + 1, line.min(*first)),
            None => self.tallies.push(((verb, noun), 1, line)),
        }
    }

    pub fn finish(self) -> Vec<String> {
        let tallies = self.tallies.into_iter().map(|((verb, noun), count, line)| match count {
            1 => format!("{verb} 1 {noun}, on line {line}"),
            _ => format!("{verb} {count} {noun}s, the first on line {line}"),
        });
        self.sentences.into_iter().chain(tallies).collect()
    }
}
