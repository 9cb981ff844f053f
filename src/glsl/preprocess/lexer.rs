//! Source bytes to preprocessing tokens.

use crate::glsl::diagnostic::{Position, Result, ensure, fail};
use crate::glsl::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Identifier,
    /// An identifier that the parser has found to be a keyword of the shader's language.
    Keyword,
    Number,
    Punctuation,
    /// In `#include` or `#line`, with its quotes or angle brackets.
    Path,
    /// A character outside the language, an error unless the preprocessor drops it.
    Stray,
    /// The end of the source or, during expansion, of the macro that the text names.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub position: Position,
    pub kind: Kind,
    pub starts_line: bool,
    pub follows_space: bool,
    /// Names a macro that was being expanded when the token was seen, so it is never expanded.
    pub painted: bool,
}

/// Source as ASCII with plain newlines and no line continuations.
pub struct Text {
    text: String,
    /// Where continuations were removed, so that lines are still counted.
    splices: Vec<usize>,
}

impl Text {
    pub fn new(source: &[u8]) -> Self {
        // UTF-16, known by its byte-order mark. Only comments can hold what is not ASCII.
        if let [first @ (0xff | 0xfe), 0xff | 0xfe, units @ ..] = source {
            let low = usize::from(*first == 0xfe);
            return Self::new(
                &units
                    .chunks_exact(2)
                    .map(|unit| if unit[1 - low] == 0 { unit[low].min(0x7f) } else { 0x7f })
                    .collect::<Vec<_>>(),
            );
        }
        let mut rest = &source[..source.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
        let (mut text, mut splices) = (String::with_capacity(rest.len()), Vec::new());
        while let [byte, tail @ ..] = rest {
            rest = match (byte, tail) {
                // Each of the concatenated strings may come from a file with a byte-order mark.
                (0xef, [0xbb, 0xbf, tail @ ..]) => tail,
                (b'\\', [b'\r', b'\n', tail @ ..] | [b'\n' | b'\r', tail @ ..]) => {
                    splices.push(text.len());
                    tail
                }
                (b'\r', [b'\n', tail @ ..] | tail) => {
                    text.push('\n');
                    tail
                }
                _ => {
                    text.push(if byte.is_ascii() { char::from(*byte) } else { '\x7f' });
                    tail
                }
            };
        }
        Self { text, splices }
    }

    pub fn tokens(&self) -> Result<Vec<Token<'_>>> {
        self.tokens_of(&self.text)
    }

    /// Tokens that outlive this text.
    pub fn tokens_in<'a>(&self, arena: &'a bumpalo::Bump) -> Result<Vec<Token<'a>>> {
        self.tokens_of(arena.alloc_str(&self.text))
    }

    /// `text` is this text, or a copy of it.
    fn tokens_of<'a>(&self, text: &'a str) -> Result<Vec<Token<'a>>> {
        let bytes = text.as_bytes();
        let mut first_of_line = 0;
        let mut tokens = Vec::with_capacity(bytes.len() / 4);
        let mut splices = self.splices.iter().peekable();
        let (mut at, mut line, mut line_start) = (0, 1, 0);
        let (mut starts_line, mut follows_space) = (true, false);
        while at < bytes.len() {
            while let Some(&splice) = splices.next_if(|&&splice| splice <= at) {
                (line, line_start) = (line + 1, splice.max(line_start));
            }
            let position = Position { line, column: (at - line_start + 1).min(u16::MAX.into()) as u16, file: 0 };
            let rest = &text[at..];
            at += match &bytes[at..] {
                [b'\n', ..] => {
                    (line, line_start, starts_line) = (line + 1, at + 1, true);
                    1
                }
                [b' ' | b'\t' | 0x0b | 0x0c | 0, ..] => 1,
                [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => {
                    let Some(length) = rest[2..].find("*/") else { fail!(position, "unterminated comment") };
                    for (offset, _) in rest[..length + 2].match_indices('\n') {
                        (line, line_start) = (line + 1, at + offset + 1);
                    }
                    length + 4
                }
                rest_bytes => {
                    if starts_line {
                        first_of_line = tokens.len();
                    }
                    let (kind, length) =
                        scan_path(&tokens[first_of_line..], rest_bytes).unwrap_or_else(|| scan(rest_bytes));
                    let longest = limits::IDENTIFIER_BYTES;
                    ensure!(position, length <= longest, "a token is longer than {longest} characters");
                    let text = &rest[..length];
                    tokens.push(Token { text, position, kind, starts_line, follows_space, painted: false });
                    (at, starts_line, follows_space) = (at + length, false, false);
                    continue;
                }
            };
            follows_space = true;
        }
        Ok(tokens)
    }
}

/// As [`scan`], if a path starts here. `line` has the tokens before it on its line.
#[inline]
fn scan_path(line: &[Token], bytes: &[u8]) -> Option<(Kind, usize)> {
    let closer = match (bytes[0], line) {
        (b'"', [Token { text: "#", .. }, Token { text: "include" | "line", .. }, ..]) => b'"',
        (b'<', [Token { text: "#", .. }, Token { text: "include", .. }]) => b'>',
        _ => return None,
    };
    let inside = bytes[1..]
        .iter()
        .take(limits::IDENTIFIER_BYTES)
        .take_while(|&&byte| byte != b'\n')
        .position(|&byte| byte == closer)?;
    Some((Kind::Path, inside + 2))
}

/// The kind and length of the token that starts a non-empty text.
pub fn scan(bytes: &[u8]) -> (Kind, usize) {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    match bytes {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(bytes)),
        [first, ..] if is_word(first) => (Kind::Identifier, bytes.iter().take_while(|byte| is_word(byte)).count()),
        [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => (Kind::Punctuation, 3),
        [a, b, ..] if a == b && b"+-<>&|^#".contains(a) => (Kind::Punctuation, 2),
        [a, b'=', ..] if b"+-*/%<>=!&|^".contains(a) => (Kind::Punctuation, 2),
        [a, ..] if b"+-*/%<>=!&|^~()[]{}.,;:?#".contains(a) => (Kind::Punctuation, 1),
        _ => (Kind::Stray, 1),
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let (mut length, mut may_have_point) = (0, true);
    while let Some(&byte) = bytes.get(length) {
        match byte {
            b'.' if may_have_point => may_have_point = false,
            b'+' | b'-' if !hex && matches!(bytes[length - 1], b'e' | b'E') => {}
            b'0'..=b'9' => {}
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => may_have_point = false,
            _ => break,
        }
        length += 1;
    }
    length
}

/// The value of an integer literal without its suffix.
pub fn integer_value(digits: &str) -> Option<u64> {
    match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => u64::from_str_radix(&digits[2..], 16).ok(),
        [b'0', ..] => u64::from_str_radix(digits, 8).ok(),
        _ => digits.parse().ok(),
    }
}
