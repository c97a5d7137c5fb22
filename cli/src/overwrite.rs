//! Refusing to write a result over an input.

use std::path::Path;

use anyhow::bail;
use rqrcp_formats::source::Source;

use crate::args::{Command, Common, QrArgs, SvdArgs};

impl QrArgs {
    /// Fails if a result would take the place of an input.
    pub fn protect_inputs(&self) -> anyhow::Result<()> {
        let inputs: Vec<&Source> = self.omega.iter().chain([&self.input]).collect();
        protect(&inputs, self.png.as_deref(), &self.common, &["q.npy", "r.npy", "perm.npy"])
    }
}

impl SvdArgs {
    /// Fails if a result would take the place of the input.
    pub fn protect_inputs(&self) -> anyhow::Result<()> {
        let names = ["u.npy", "s.npy", "vt.npy", "mean.npy"];
        protect(&[&self.input], self.png.as_deref(), &self.common, &names[..3 + usize::from(self.center)])
    }
}

impl Command {
    pub(crate) fn protect_inputs(&self) -> anyhow::Result<()> {
        match self {
            Self::Qr(args) => args.protect_inputs(),
            Self::Svd(args) => args.protect_inputs(),
            Self::Id(args) => {
                protect(&[&args.input], None, &args.common, &["columns.npy", "coefficients.npy"])
            }
            Self::Lstsq(args) => {
                let inputs: Vec<&Source> = args.weights.iter().chain([&args.a, &args.b]).collect();
                protect(&inputs, None, &args.common, &["x.npy", "standard_errors.npy"])
            }
            Self::Replay(_) | Self::Completions { .. } => Ok(()),
        }
    }
}

/// Fails if the `png`, the trace, or a file of one of these `names` in the output directory is one of the `inputs`.
fn protect(inputs: &[&Source], png: Option<&Path>, common: &Common, names: &[&str]) -> anyhow::Result<()> {
    let real = |path: &Path| path.canonicalize().ok();
    for input in inputs {
        let (Source::File(path) | Source::Variable(path, _)) = input else { continue };
        let Some(file) = real(path).filter(|file| file.is_file() && !input.is_standard_input()) else {
            continue;
        };
        for (flag, output) in [("--png", png), ("--trace", common.trace.as_deref())] {
            if output.and_then(real).is_some_and(|output| output == file) {
                bail!("{flag} would overwrite the input {}; name another file", path.display());
            }
        }
        if common
            .out
            .as_deref()
            .and_then(real)
            .is_some_and(|out| names.iter().any(|name| out.join(name) == file))
        {
            bail!("--out would overwrite the input {}; name another directory", path.display());
        }
    }
    Ok(())
}
