//! The library's one error type.

/// Why a call failed. An infeasible or unbounded model is an outcome, not an error.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside its domain. The message names it and its value.
    #[error("{0}")]
    Argument(String),
    /// A file could not be read or written.
    #[error("{0}")]
    Io(String),
    /// A file is malformed. The message has the line and the cause.
    #[error("{0}")]
    Format(String),
    /// The input is well formed, but uses something that polycut does not handle.
    #[error("{0}")]
    Unsupported(String),
    /// The call needs HiGHS, and the library was built without it.
    #[error("{0} needs HiGHS, which is not built in")]
    NotBuiltIn(&'static str),
    /// A callback of the caller reported a failure or returned a value that is not allowed.
    #[error("{0}")]
    Callback(String),
    /// A cut, bound or fixing removes the debug solution. The message says which.
    #[error("{0}")]
    DebugSolution(String),
    /// A fault in polycut or in a solver under it.
    #[error("{0}")]
    Internal(String),
}

/// The result of a call into polycut.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Argument`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::Argument(format!($($message)+)));
        }
    };
}
pub(crate) use require;

/// Refuses the index of a column or cone that a model with `count` of them lacks.
pub(crate) fn require_index(what: &str, index: usize, count: usize) -> Result<()> {
    require!(
        index < count,
        "{what} {index} does not exist: the model has {}",
        crate::words::counted(count, what)
    );
    Ok(())
}
