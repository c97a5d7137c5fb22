//! A LAPACK that is loaded at run time.

use std::ffi::{CStr, OsString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, bail, ensure};
use libloading::{Library, Symbol};
use rqrcp::{Mat, Scalar};
use rqrcp_formats::files::OutputDir;
use rqrcp_formats::{AnyMat, with_mat};
use tempfile::TempDir;

use crate::statistics::seconds;

/// Every argument of a Fortran routine is a pointer.
pub type Argument = *mut c_void;

/// The short name of the library in a file.
pub fn name(path: &Path) -> String {
    let file = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let known = [("openblas", "OpenBLAS"), ("mkl", "MKL"), ("flame", "AOCL")];
    known.into_iter().find(|(mark, _)| file.contains(mark)).map_or(file, |(_, name)| name.to_owned())
}

/// A command that runs this program again.
///
/// A library reads its number of `threads` when it is loaded, and its threads spin on after a call. So
/// each timing has a process of its own, which can also find what lies beside the `libraries`.
pub fn child(threads: usize, libraries: &[PathBuf]) -> anyhow::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    for variable in ["OMP", "OPENBLAS", "MKL", "BLIS", "RAYON"] {
        command.env(format!("{variable}_NUM_THREADS"), threads.to_string());
    }
    let inherited: OsString = std::env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let folders = std::env::split_paths(&inherited)
        .chain(libraries.iter().filter_map(|path| path.parent().map(Path::to_owned)));
    command.env(
        "LD_LIBRARY_PATH",
        std::env::join_paths(folders.filter(|folder| !folder.as_os_str().is_empty()))?,
    );
    Ok(command)
}

/// Saves a matrix for such a command. The file lasts as long as its folder is kept.
pub fn save_for_child(a: &AnyMat) -> anyhow::Result<(TempDir, PathBuf)> {
    let folder = tempfile::tempdir()?;
    let (mut out, file) = (OutputDir::create(folder.path())?, folder.path().join("a.npy"));
    with_mat!(a, a => out.stage_matrix("a.npy", a.as_ref()))?;
    out.commit()?;
    Ok((folder, file))
}

/// Runs such a command, and returns what it prints.
pub fn output_of(command: &mut Command) -> anyhow::Result<String> {
    let output = command.output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
            .trim_start_matches("rqrcp-analysis: ")
            .lines()
            .next()
            .unwrap_or("it crashed")
    );
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

pub struct Lapack {
    library: Library,
    file: String,
}

impl Lapack {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        // SAFETY: loading runs the library's initialisers, which the user has asked for by naming it.
        let library =
            unsafe { Library::new(path) }.with_context(|| format!("cannot load {}", path.display()))?;
        Ok(Self { library, file: path.file_name().unwrap_or_default().to_string_lossy().into_owned() })
    }

    /// A function under its own name, or under the prefix that SciPy's build of OpenBLAS adds.
    ///
    /// # Safety
    /// `F` must be its type.
    unsafe fn function<F>(&self, name: &str) -> Option<Symbol<'_, F>> {
        // SAFETY: the caller promises the type.
        ["", "scipy_"]
            .iter()
            .find_map(|prefix| unsafe { self.library.get(format!("{prefix}{name}").as_bytes()) }.ok())
    }

    /// What the library says of itself, or else its file name and the release of LAPACK that it follows.
    pub fn version(&self) -> String {
        // SAFETY: both functions have these documented types. OpenBLAS returns a static C string,
        // and MKL fills at most the length that it is given.
        unsafe {
            if let Some(config) =
                self.function::<unsafe extern "C" fn() -> *const c_char>("openblas_get_config")
            {
                return CStr::from_ptr(config()).to_string_lossy().into_owned();
            }
            if let Some(describe) =
                self.function::<unsafe extern "C" fn(*mut u8, c_int)>("MKL_Get_Version_String")
            {
                let mut text = [0u8; 200];
                describe(text.as_mut_ptr(), 199);
                return String::from_utf8_lossy(&text).trim_end_matches(['\0', ' ']).to_owned();
            }
        }
        let mut release: [c_int; 3] = [0; 3];
        // SAFETY: `ilaver` writes three integers.
        let found = unsafe { self.invoke("ilaver_", &release.each_mut().map(pointer)) };
        let [major, minor, patch] = release;
        found.map_or(self.file.clone(), |_| format!("{}, LAPACK {major}.{minor}.{patch}", self.file))
    }

    /// The sizes of `T` and of the workspace that `geqr` asks for.
    fn query_geqr<T: Scalar>(&self, a: &mut Mat<T>) -> anyhow::Result<[usize; 2]> {
        let mut integers: [c_int; 4] = [a.rows().try_into()?, a.cols().try_into()?, -1, 0];
        let mut answers = [[T::ZERO; 8]; 2];
        let [m, n, query, info] = integers.each_mut().map(pointer);
        let [t, work] = answers.each_mut().map(pointer);
        let a = pointer(a.as_mut_slice());
        // SAFETY: a query writes five entries of T and one of the workspace.
        unsafe { self.invoke(&symbol::<T>("geqr"), &[m, n, a, m, t, query, work, query, info]) }?;
        Ok(answers.map(|answer| answer[0].real() as usize + 64))
    }

    /// Calls a routine on `a`, and returns its seconds. Only `geqp3rk` stops at the rank that is `wanted`.
    ///
    /// The `workspace` grows to an ample size. Repeated calls should share it, since filling a new one
    /// would push `a` out of the cache.
    pub fn call<T: Scalar>(
        &self,
        routine: &str,
        wanted: usize,
        a: &mut Mat<T>,
        workspace: &mut Vec<T>,
    ) -> anyhow::Result<f64> {
        let (rows, cols) = (a.rows(), a.cols());
        let (routine, block) = match routine.strip_prefix("geqrt") {
            Some(block) => ("geqrt", block.parse()?),
            None => (routine, 1),
        };
        let name = symbol::<T>(routine);
        let [t_len, work_len] =
            if routine == "geqr" { self.query_geqr(a)? } else { [128 * cols, 600 * cols.max(16)] };
        let sizes =
            [rows, cols, rows.min(cols).min(block), work_len, rows.max(cols), wanted, 0, 1, 0, 0, t_len];
        let mut no_transpose = b'N';
        ensure!(sizes.iter().all(|&size| c_int::try_from(size).is_ok()), "too large for 32-bit integers");
        let mut integers = sizes.map(|size| size as c_int);
        let mut reals = [-1.0, 1e-12, 0.0, 0.0].map(T::Real::from_real);
        // Filled with ones, so that no page is first touched on the clock.
        workspace.resize(work_len + t_len + 2 * cols, T::ONE);
        let (work, rest) = workspace.split_at_mut(work_len);
        let (tau, rwork) = rest.split_at_mut(t_len);
        let mut b = vec![T::ONE; if routine.starts_with("gels") { rows.max(cols) } else { 0 }];
        let mut indices = [vec![0 as c_int; cols], vec![0; cols]];

        let [m, n, block, lwork, ldb, kmax, zero, one, rank, info, tsize] = integers.each_mut().map(pointer);
        let [no_tolerance, rcond, norm, relative_norm] = reals.each_mut().map(pointer);
        let [work, tau, rwork, b] = [work, tau, rwork, &mut b].map(pointer);
        let [pivots, iwork] = indices.each_mut().map(|list| pointer(list.as_mut_slice()));
        let (a, rwork): (Argument, &[Argument]) =
            (pointer(a.as_mut_slice()), if T::IS_COMPLEX { &[rwork] } else { &[] });
        let arguments = match routine {
            "geqrf" => vec![m, n, a, m, tau, work, lwork, info],
            "geqrt" => vec![m, n, block, a, m, tau, block, work, info],
            "geqr" => vec![m, n, a, m, tau, tsize, work, lwork, info],
            "gels" => {
                // Fortran passes the length of a string by value, after all else.
                let (trans, length) = (pointer(&mut no_transpose), std::ptr::without_provenance_mut(1));
                vec![trans, m, n, one, a, m, b, ldb, work, lwork, info, length]
            }
            "geqp3" => [&[m, n, a, m, pivots, tau, work, lwork], rwork, &[info]].concat(),
            "gelsy" => {
                [&[m, n, one, a, m, b, ldb, pivots, rcond, rank, work, lwork], rwork, &[info]].concat()
            }
            "geqp3rk" => {
                let rules = [m, n, zero, kmax, no_tolerance, no_tolerance];
                [
                    &rules[..],
                    &[a, m, rank, norm, relative_norm, pivots, tau, work, lwork],
                    rwork,
                    &[iwork, info],
                ]
                .concat()
            }
            _ => bail!("no calling sequence for {routine}"),
        };

        // SAFETY: these are LAPACK's documented arguments, and each array is at least as long as
        // it requires and outlives the call.
        let time = unsafe { self.invoke(&name, &arguments) }?;
        ensure!(integers[9] == 0, "{name} gave INFO = {}", integers[9]);
        Ok(time)
    }

    /// Calls the routine with this symbol, and returns its seconds.
    ///
    /// # Safety
    /// The arguments must be right for the routine.
    pub unsafe fn invoke(&self, name: &str, arguments: &[Argument]) -> anyhow::Result<f64> {
        macro_rules! with_arity {
            ($([$($argument:ident)+])+) => {
                match *arguments {
                    $([$($argument),+] => {
                        // SAFETY: the caller promises that the routine takes these pointers.
                        let routine = unsafe { self.function::<unsafe extern "C" fn($($argument: Argument),+)>(name) };
                        let routine = routine.with_context(|| format!("it has no {name}"))?;
                        // SAFETY: as above.
                        Ok(seconds(|| unsafe { routine($($argument),+) }).0)
                    })+
                    _ => bail!("no routine takes {} arguments", arguments.len()),
                }
            };
        }
        with_arity!(
            [a b c] [a b c d e f g] [a b c d e f g h] [a b c d e f g h i] [a b c d e f g h i j] [a b c d e f g h i j k]
            [a b c d e f g h i j k l] [a b c d e f g h i j k l m] [a b c d e f g h i j k l m n] [a b c d e f g h i j k l m n o]
            [a b c d e f g h i j k l m n o p q] [a b c d e f g h i j k l m n o p q r]
        )
    }
}

/// The name of a routine for the type `T`.
fn symbol<T: Scalar>(routine: &str) -> String {
    let letter =
        ["s", "d", "c", "z"][2 * usize::from(T::IS_COMPLEX) + usize::from(size_of::<T::Real>() == 8)];
    format!("{letter}{routine}_")
}

/// A number, or the first of an array of them, as an argument.
pub fn pointer<E: ?Sized>(to: &mut E) -> Argument {
    std::ptr::from_mut(to).cast()
}
