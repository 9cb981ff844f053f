//! Source positions and the messages of an info log.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub column: u16,
    /// The source-string number that `#line` sets.
    pub file: u16,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}({})", self.file, self.line, self.column)
    }
}

/// The first fault of a shader or program. Link errors have no position.
#[derive(Clone, Debug)]
pub struct Error {
    pub position: Option<Position>,
    pub message: Box<str>,
}

impl Error {
    #[cold]
    pub fn new(position: Option<Position>, message: fmt::Arguments) -> Self {
        Self { position, message: message.to_string().into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(position) = self.position {
            write!(f, "{position}: ")?;
        }
        writeln!(f, "error: {}", self.message)
    }
}

pub type Result<T = ()> = std::result::Result<T, Error>;

/// Something that can say where a fault lies.
pub trait Located {
    fn position(&self) -> Option<Position>;
}

impl Located for Position {
    fn position(&self) -> Option<Position> {
        Some(*self)
    }
}

/// The place of faults that belong to a program as a whole.
pub struct Linking;

impl Located for Linking {
    fn position(&self) -> Option<Position> {
        None
    }
}

/// Returns an error at a [`Located`].
macro_rules! fail {
    ($at:expr, $($message:tt)+) => {{
        use $crate::shader::diagnostic::{Error, Located as _};
        return Err(Error::new($at.position(), format_args!($($message)+)));
    }};
}

/// Returns an error at a [`Located`] unless the condition holds.
macro_rules! ensure {
    ($at:expr, $condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::shader::diagnostic::fail!($at, $($message)+)
        }
    }};
}

pub(crate) use {ensure, fail};

/// Runs one level of a recursion, on a fresh stack segment if the caller's stack is nearly used up.
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(96 << 10, 1 << 20, level)
}
