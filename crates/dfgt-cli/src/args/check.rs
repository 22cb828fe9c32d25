//! Faults of a call that show only in its files taken together.

use std::path::{Path, PathBuf};

use super::Common;
use crate::console::warn;
use crate::failure::{Failure, Result};
use crate::input::{has_extension, is_dash};
use crate::output::resolve;

/// Names that promise a format which is not written.
const FOREIGN_EXTENSIONS: [&str; 12] =
    ["npz", "parquet", "xlsx", "xls", "gz", "zst", "zip", "h5", "hdf5", "mat", "feather", "fits"];

impl Common {
    /// Refuses to read standard input twice, to write over a file that the call itself uses, or to
    /// give values the name of a picture.
    pub fn check_files(
        &self,
        queries: Option<&PathBuf>,
        output: Option<&PathBuf>,
        plot: Option<&PathBuf>,
    ) -> Result<()> {
        if output.is_some_and(|path| has_extension(path, "png") || has_extension(path, "svg")) {
            return Err(Failure::Usage("--output takes the values; --plot draws a picture".into()));
        }
        if let Some(path) = output
            && FOREIGN_EXTENSIONS.iter().any(|extension| has_extension(path, extension))
        {
            warn(format!(
                "{} gets plain text, in spite of its name; only .npy is binary",
                path.display()
            ));
        }
        self.check_overlaps(queries, [("--output", output), ("--plot", plot)])
    }

    /// `written` has the flags that name files to write.
    pub fn check_overlaps<'a>(
        &'a self,
        queries: Option<&'a PathBuf>,
        written: impl IntoIterator<Item = (&'a str, Option<&'a PathBuf>)>,
    ) -> Result<()> {
        let read = [
            ("POINTS", Some(&self.points)),
            ("--weights", self.weights.as_ref()),
            ("--queries", queries),
        ];
        let mut used: Vec<(&str, &PathBuf)> =
            read.into_iter().filter_map(|(flag, path)| Some((flag, path?))).collect();
        if let [(first, _), (second, _), ..] =
            *Vec::from_iter(used.iter().filter(|file| is_dash(file.1)))
        {
            let cause = format!("{first} and {second} cannot both be standard input");
            return Err(Failure::Usage(cause));
        }
        for (flag, path) in written {
            let Some(path) = path else { continue };
            if let Some((other, _)) = used.iter().find(|(_, other)| is_same_file(path, other)) {
                let cause = format!("{flag} would write over {}, which is {other}", path.display());
                return Err(Failure::Usage(cause));
            }
            used.push((flag, path));
        }
        Ok(())
    }
}

/// Devices and pipes do not count, since writing to them destroys nothing.
fn is_same_file(one: &Path, other: &Path) -> bool {
    let is_plain = |path: &Path| !is_dash(path) && (path.is_file() || !path.exists());
    is_plain(one)
        && is_plain(other)
        && resolve(one).is_ok_and(|one| resolve(other).ok() == Some(one))
}
