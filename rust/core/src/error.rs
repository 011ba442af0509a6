/// Why a call failed. Messages about input name the place, the value and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A network, partition or option that cannot be used.
    #[error("{0}")]
    Input(String),
    /// A fault in a text file.
    #[error("line {line}: {message}")]
    Line { line: u64, message: String },
    /// Constraints that cannot be met. The message has `{nodes}` where these nodes are to be named.
    #[error("{}", message.replace("{nodes}", &format!("{nodes:?}")))]
    Nodes { message: String, nodes: Vec<u32> },
    #[error("The memory is used up")]
    Memory(#[from] std::collections::TryReserveError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// [`Control::cancel`](crate::Control::cancel) was called.
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error::Input`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Input(format!($($message)+)));
        }
    }};
}
pub(crate) use ensure;
