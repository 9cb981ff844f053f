//! The tokens of an assembly program, and a cursor over them.

use std::fmt;

/// Why a program does not load, and at which byte.
pub struct Fault(pub usize, pub String);

pub type Parsed<T = ()> = Result<T, Fault>;

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

fn run(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|&&byte| belongs(byte)).count()
}

fn number_length(text: &[u8]) -> usize {
    let digits = |from: usize| from + run(&text[from..], |byte| byte.is_ascii_digit());
    let mut end = digits(0);
    match text[end..] {
        [b'D', ..] => return end + 1,
        [b'.', b'.', ..] => return end,
        [b'.', ..] => end = digits(end + 1),
        _ => {}
    }
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

/// Tokens are cut as they are asked for, so nothing after END is looked at. A copy is a place to go back to.
#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a [u8], at: usize) -> Self {
        let mut tokens = Self { text, at };
        tokens.skip_blanks();
        tokens
    }

    fn skip_blanks(&mut self) {
        loop {
            self.at += match &self.text[self.at..] {
                [b' ' | b'\t' | b'\r' | b'\n', ..] => 1,
                rest @ [b'#', ..] => run(rest, |byte| byte != b'\n' && byte != b'\r'),
                _ => return,
            };
        }
    }

    /// Empty at the end of the text, and at a byte that is not ASCII.
    pub fn peek(&self) -> &'a str {
        let rest = &self.text[self.at..];
        let length = match rest {
            [] => 0,
            [b'.', b'.', ..] => 2,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number_length(rest),
            _ => run(rest, is_word).max(1),
        };
        std::str::from_utf8(&rest[..length]).unwrap_or_default()
    }

    pub fn take(&mut self) -> &'a str {
        let token = self.peek();
        self.at += token.len();
        self.skip_blanks();
        token
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.peek() == token && self.take() == token
    }

    /// Takes `.name`, if both tokens are there.
    pub fn eat_member(&mut self, name: &str) -> bool {
        let mut ahead = *self;
        let is_there = ahead.eat(".") && ahead.eat(name);
        if is_there {
            *self = ahead;
        }
        is_there
    }

    pub fn fail<T>(&self, cause: impl fmt::Display) -> Parsed<T> {
        let line = 1 + self.text[..self.at].iter().filter(|&&byte| byte == b'\n').count();
        Err(Fault(self.at, format!("line {line}, at `{}`: {cause}", self.peek().escape_debug())))
    }

    pub fn require(&self, condition: bool, cause: impl fmt::Display) -> Parsed {
        if condition { Ok(()) } else { self.fail(cause) }
    }

    pub fn expect(&mut self, token: &str) -> Parsed {
        if self.eat(token) { Ok(()) } else { self.fail(format_args!("expected `{token}`")) }
    }

    pub fn name(&mut self) -> Parsed<&'a str> {
        let is_name = self.peek().bytes().next().is_some_and(|first| is_word(first) && !first.is_ascii_digit());
        self.require(is_name, "expected a name").map(|()| self.take())
    }

    pub fn integer(&mut self, limit: usize) -> Parsed<usize> {
        let Some(value) = self.peek().parse().ok().filter(|&value| value < limit) else {
            return self.fail(format_args!("expected an integer below {limit}"));
        };
        self.take();
        Ok(value)
    }

    /// `[n]`, if it is there.
    pub fn index(&mut self, limit: usize) -> Parsed<Option<usize>> {
        self.eat("[").then(|| self.integer(limit).and_then(|index| self.expect("]").and(Ok(index)))).transpose()
    }

    /// `[a]`, or where `allows_several`, `[a..b]`.
    pub fn range(&mut self, limit: usize, allows_several: bool) -> Parsed<std::ops::RangeInclusive<usize>> {
        self.expect("[")?;
        let first = self.integer(limit)?;
        let last = if allows_several && self.eat("..") { self.integer(limit)? } else { first };
        self.require(first <= last, "the range runs backwards")?;
        self.expect("]").and(Ok(first..=last))
    }

    /// Takes an optional sign, and tells whether it is a minus.
    pub fn is_negated(&mut self) -> bool {
        !self.eat("+") && self.eat("-")
    }

    pub fn is_at_number(&self) -> bool {
        self.peek().trim_start_matches('.').starts_with(|first: char| first.is_ascii_digit())
    }

    pub fn signed_number(&mut self) -> Parsed<f32> {
        let sign = if self.is_negated() { -1.0 } else { 1.0 };
        let Some(value) = self.peek().parse::<f32>().ok().filter(|_| self.is_at_number()) else {
            return self.fail("expected a number");
        };
        self.take();
        Ok(sign * value)
    }
}
