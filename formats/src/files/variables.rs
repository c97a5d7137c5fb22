//! Choosing one matrix from a file of named variables, in a single pass.
//!
//! A reader offers each variable as it comes to it, and reads only one that is accepted. Whether the
//! choice was ambiguous is known at the end.

use super::error::excerpt;
use super::{Cause, Input};

const MOST_VARIABLES: usize = 1 << 16;
const LONGEST_NAME: usize = 1 << 10;
const DEEPEST_NESTING: usize = 64;

/// What to say if no variable was named, and any of these could be meant.
fn several(names: &[String]) -> String {
    format!(
        "the file has several variables; choose among {} as FILE:NAME, or with --variable NAME",
        list(names)
    )
}

/// The first few items, for a message.
pub(super) fn list(items: &[String]) -> String {
    const SHOWN: usize = 20;
    match items.split_at_checked(SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

/// Where a variable lies: at the top of its file, or in structs as `Problem.A` does.
#[derive(Clone, Default)]
pub(super) struct Name {
    text: String,
    depth: usize,
}

impl Name {
    /// The name of a field of this struct. The file itself has the default name.
    pub fn join(&self, field: &[u8]) -> Result<Self, Cause> {
        if self.text.len() + field.len() > LONGEST_NAME {
            return Err(Cause::Invalid(format!(
                "a variable's name is longer than the limit of {LONGEST_NAME} bytes"
            )));
        }
        if self.depth == DEEPEST_NESTING {
            return Err(Cause::Invalid(format!(
                "variables are nested deeper than the limit of {DEEPEST_NESTING}"
            )));
        }
        let field = String::from_utf8_lossy(field).replace(char::is_control, " ");
        let text = if self.depth == 0 { field } else { format!("{}.{field}", self.text) };
        Ok(Self { text, depth: self.depth + 1 })
    }

    /// Whether it is one of the extras that come with `Problem.A` in the SuiteSparse collection.
    fn is_extra(&self) -> bool {
        self.text.strip_prefix("Problem.").is_some_and(|field: &str| field != "A")
    }
}

/// What a variable holds.
pub(super) enum Content {
    /// Numbers, in this many dimensions.
    Numbers(usize),
    /// Something of a type that has this name.
    Other(String),
}

impl Content {
    pub fn other(type_name: impl AsRef<[u8]>) -> Self {
        Self::Other(excerpt(type_name.as_ref()))
    }
}

struct Variable {
    name: Name,
    content: Content,
}

impl Variable {
    fn holds_numbers(&self) -> bool {
        matches!(self.content, Content::Numbers(_))
    }

    fn is_matrix(&self) -> bool {
        matches!(self.content, Content::Numbers(..=2))
    }

    fn describe(&self) -> String {
        let name = &self.name.text;
        match &self.content {
            Content::Numbers(dimensions) => format!("{name} is an array of {dimensions} dimensions"),
            Content::Other(type_name) => format!("{name} is of type {type_name:?}"),
        }
    }
}

/// The variables seen so far, and the matrix that has been read from one of them.
pub(super) struct Variables<'a> {
    wanted: Option<&'a str>,
    seen: Vec<Variable>,
    chosen: Option<Input>,
}

impl<'a> Variables<'a> {
    pub fn new(wanted: Option<&'a str>) -> Self {
        Self { wanted, seen: Vec::new(), chosen: None }
    }

    /// Records a variable, and says whether to read it and [`keep`](Self::keep) it.
    ///
    /// Of several that have the wanted name, the last counts, as when Octave loads a file that was appended to.
    pub fn offer(&mut self, name: &Name, content: Content) -> Result<bool, Cause> {
        if self.seen.len() == MOST_VARIABLES {
            return Err(Cause::Invalid(format!(
                "the file has more than the limit of {MOST_VARIABLES} variables"
            )));
        }
        let is_wanted = self.wanted == Some(&name.text);
        if is_wanted {
            self.chosen = None;
        }
        let is_default = self.wanted.is_none() && self.chosen.is_none() && !name.is_extra();
        let variable = Variable { name: name.clone(), content };
        let is_accepted = variable.is_matrix() && (is_wanted || is_default);
        self.seen.push(variable);
        Ok(is_accepted)
    }

    pub fn keep(&mut self, name: &Name, input: Input) {
        self.chosen = Some(Input { variable: Some(name.text.clone()), ..input });
    }

    /// The matrix that was named, or else the only one that could be meant.
    pub fn finish(mut self) -> Result<Input, Cause> {
        let Some(mut input) = self.chosen.take() else { return Err(Cause::Invalid(self.refusal())) };
        let is_candidate = |variable: &Variable| variable.holds_numbers() && !variable.name.is_extra();
        if self.wanted.is_none() && self.names(is_candidate).len() > 1 {
            return Err(Cause::Invalid(several(&self.names(Variable::holds_numbers))));
        }
        let chosen: &str = input.variable.as_deref().unwrap_or_default();
        let others = self.names(|variable: &Variable| variable.name.text != chosen);
        if !others.is_empty() {
            input.notes.push(format!("took the variable {chosen}, and left out {}", list(&others)));
        }
        Ok(input)
    }

    /// Why nothing was read.
    fn refusal(&self) -> String {
        let is_meant =
            |variable: &&Variable| self.wanted.is_none_or(|wanted: &str| wanted == variable.name.text);
        let meant: Vec<String> = self.seen.iter().filter(is_meant).map(Variable::describe).collect();
        let matrices = self.names(Variable::is_matrix);
        match self.wanted {
            _ if self.seen.is_empty() => "the file has no variables, or only empty structs".into(),
            None if !matrices.is_empty() => several(&matrices),
            Some(wanted) if meant.is_empty() => {
                format!(
                    "the file has no variable {wanted:?}; it has {}",
                    list(&self.names(|_: &Variable| true))
                )
            }
            _ => format!("found no matrix of numbers: {}", list(&meant)),
        }
    }

    fn names(&self, is_picked: impl Fn(&Variable) -> bool) -> Vec<String> {
        let picked = self.seen.iter().filter(|variable| is_picked(variable));
        picked.map(|variable| variable.name.text.clone()).collect()
    }
}
