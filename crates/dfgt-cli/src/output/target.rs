//! Where results go. A file is replaced only once it is complete.
//!
//! The draft of a file has no name until then, so that nothing is left behind however the process
//! ends, and Ctrl-C needs no handler.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::failure::{Failure, Result, despite_closed_pipe};
use crate::input::is_dash;

#[derive(Debug)]
pub struct Target {
    /// What messages call it.
    name: String,
    sink: Sink,
}

#[derive(Debug)]
enum Sink {
    Stdout,
    /// A device or a pipe, which is not to be replaced.
    Stream(File),
    Draft {
        file: File,
        path: PathBuf,
        may_replace: bool,
    },
}

impl Target {
    pub fn stdout() -> Self {
        Self { name: "standard output".into(), sink: Sink::Stdout }
    }

    /// Fails now, and not after the work, if the path cannot be written.
    pub fn create(path: &Path) -> Result<Self> {
        if is_dash(path) {
            return Ok(Self::stdout());
        }
        let name = path.display().to_string();
        let sink = open(path).map_err(|error| Failure::writing(&name, &error))?;
        Ok(Self { name, sink })
    }

    /// For a name that was free. If another file takes it meanwhile, that one is kept.
    pub fn create_new(path: &Path) -> Result<Self> {
        let mut target = Self::create(path)?;
        if let Sink::Draft { may_replace, .. } = &mut target.sink {
            *may_replace = false;
        }
        Ok(target)
    }

    /// Says how long the file will be. Linux writes and replaces a file faster if it knows.
    #[cfg_attr(not(target_os = "linux"), allow(unused_variables, clippy::unused_self))]
    pub fn reserve(&self, bytes: u64) {
        #[cfg(target_os = "linux")]
        if let Sink::Draft { file, .. } = &self.sink {
            // Only a hint: a full disk shows in the writes.
            let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, bytes);
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::Stdout => io::stdout().write_all(bytes),
            Sink::Stream(file) | Sink::Draft { file, .. } => file.write_all(bytes),
        };
        written.map_err(|error| Failure::writing(&self.name, &error))
    }

    /// Puts what was written in its place. A target that is dropped instead changes no file. A
    /// reader that has gone away is no failure here, so the call's other targets are still committed.
    pub fn commit(self) -> Result<()> {
        let committed = match self.sink {
            Sink::Stdout => io::stdout().flush(),
            Sink::Stream(_) => Ok(()),
            Sink::Draft { file, path, may_replace } => place(&path, &file, may_replace),
        };
        despite_closed_pipe(committed.map_err(|error| Failure::writing(&self.name, &error)))
            .map(drop)
    }
}

/// Prints to standard output, where `print!` would panic on a closed pipe.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut target = Target::stdout();
    target.write(text.as_ref())?;
    target.commit()
}

fn open(path: &Path) -> io::Result<Sink> {
    match OpenOptions::new().append(true).open(path) {
        // `/dev/stdout` may lead to a plain file, which its owner has open.
        Ok(file) if !file.metadata()?.is_file() || names_a_descriptor(path) => {
            return Ok(Sink::Stream(file));
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let path = resolve(path)?;
    Ok(Sink::Draft { file: tempfile::tempfile_in(folder(&path))?, path, may_replace: true })
}

fn names_a_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|at| path.starts_with(at))
}

/// The absolute path of the file that a write to `path` reaches, whether or not it exists.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(onward) = fs::read_link(&path) else { break };
        path = folder(&path).join(onward);
    }
    let is_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    let name = path.file_name().filter(|_| !is_folder).ok_or(io::ErrorKind::IsADirectory)?;
    Ok(folder(&path).canonicalize()?.join(name))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn place(path: &Path, draft: &File, may_replace: bool) -> io::Result<()> {
    let named = link(draft, folder(path)).or_else(|_| copy(draft, folder(path)))?;
    if !may_replace {
        return named.persist_noclobber(path).map_err(|failed| failed.error);
    }
    if let Ok(old) = fs::metadata(path) {
        fs::set_permissions(&named, old.permissions())?;
    }
    named.persist(path).map_err(|failed| failed.error)
}

#[cfg(target_os = "linux")]
fn link(draft: &File, folder: &Path) -> io::Result<TempPath> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;

    let source = format!("/proc/self/fd/{}", draft.as_raw_fd());
    let link = |name: &Path| Ok(linkat(CWD, &source, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
    Ok(Builder::new().make_in(folder, link)?.into_temp_path())
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<TempPath> {
    Err(io::ErrorKind::Unsupported.into())
}

/// For systems that cannot give a name to a file that has none.
fn copy(mut draft: &File, folder: &Path) -> io::Result<TempPath> {
    let mut named = Builder::new().make_in(folder, |name| File::create_new(name))?;
    draft.rewind()?;
    io::copy(&mut draft, named.as_file_mut())?;
    Ok(named.into_temp_path())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draft_that_cannot_be_linked_is_copied_whole() {
        let folder = tempfile::tempdir().unwrap();
        let mut draft = tempfile::tempfile_in(&folder).unwrap();
        draft.write_all(b"1\n2\n").unwrap();
        assert_eq!(fs::read(copy(&draft, folder.path()).unwrap()).unwrap(), b"1\n2\n");
    }
}
