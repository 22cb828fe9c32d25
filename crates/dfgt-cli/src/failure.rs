//! Why a run ended early.

/// Each variant has an exit status of its own.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// Bad data or a failed write.
    #[error("{0}")]
    Data(String),
    /// A bad call.
    #[error("{0}")]
    Usage(String),
    /// Whoever was reading the output has had enough.
    #[error("the pipe was closed")]
    ClosedPipe,
}

pub type Result<T, E = Failure> = std::result::Result<T, E>;

impl Failure {
    /// A fault in the file that messages call `source`.
    pub fn in_file(source: &str, cause: impl std::fmt::Display) -> Self {
        Self::Data(format!("{source}: {cause}"))
    }

    pub fn reading(source: &str, error: &std::io::Error) -> Self {
        Self::Data(format!("cannot read {source}: {error}"))
    }

    pub fn writing(target: &str, error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Data(format!("cannot write {target}: {error}")),
        }
    }
}

/// A reader that has gone away is no reason to give up the call's other files.
pub fn despite_closed_pipe<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Failure::ClosedPipe) => Ok(None),
        result => result.map(Some),
    }
}
