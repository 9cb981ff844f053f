//! The preprocessor: directives, conditional groups and macros.

mod condition;
mod include;
mod lexer;
mod macros;

use super::diagnostic::with_stack;
use super::diagnostic::{Position, Result, ensure, fail};
use super::extensions::{Extension, ExtensionSet};
use super::language::{DESKTOP_VERSIONS, ES_VERSIONS, Language, Options};
use super::limits;
use bumpalo::Bump;
use condition::Evaluator;
pub use include::{Includes, NamedStrings, canonical_path};
pub use lexer::{Kind, Text, Token, integer_value};
use macros::Macros;
use std::fmt::Write;

pub struct Preprocessed<'a> {
    /// Ends with a token of kind [`Kind::End`].
    pub tokens: Vec<Token<'a>>,
    pub language: Language,
    /// Where `#pragma STDGL invariant(all)` stands.
    pub all_invariant: Option<Position>,
    pub warnings: String,
    /// The paths of the strings that were included.
    pub included: Vec<String>,
}

/// One open `#if`.
struct Group {
    active: bool,
    /// No later branch can be taken.
    decided: bool,
    seen_else: bool,
}

struct Preprocessor<'a> {
    out: Preprocessed<'a>,
    macros: Macros<'a>,
    groups: Vec<Group>,
    supported: ExtensionSet,
    line_shift: u32,
    file: u16,
    /// How many output tokens have been looked at for braces, and how many braces are open after them.
    braces: (usize, i32),
    arena: &'a Bump,
    includes: &'a Includes,
    /// The paths of the strings that are being included, the innermost last.
    includers: Vec<&'a str>,
    /// The bytes that may yet be included.
    include_budget: usize,
}

/// How many of the tokens are on the first one's line.
fn line_end(tokens: &[Token]) -> usize {
    (1..tokens.len()).find(|&i| tokens[i].starts_line).unwrap_or(tokens.len())
}

pub fn preprocess<'a>(
    text: &'a Text,
    arena: &'a Bump,
    options: &Options,
    includes: &'a Includes,
) -> Result<Preprocessed<'a>> {
    let mut tokens = text.tokens()?;
    let end_position = tokens.last().map_or(Position { line: 1, column: 1, file: 0 }, |last| last.position);
    let versioned =
        matches!(&tokens[..line_end(&tokens)], [Token { text: "#", .. }, Token { text: "version", .. }, ..]);
    let (version, rest) = {
        let length = if versioned { line_end(&tokens) } else { 0 };
        tokens.split_at_mut(length)
    };
    let mut this = Preprocessor::new(version, arena, options, includes)?;
    this.out.tokens.reserve(rest.len() + 1);
    this.run(rest)?;
    ensure!(end_position, this.groups.is_empty(), "an `#if` has no `#endif`");
    let position = this.out.tokens.last().map_or(end_position, |last| last.position);
    let end = Token { text: "", position, kind: Kind::End, starts_line: true, follows_space: true, painted: false };
    this.out.tokens.push(end);
    Ok(this.out)
}

/// Reads the `#version` line, which is empty if the shader has none.
fn language(line: &[Token], options: &Options) -> Result<Language> {
    let at = line.first().map_or(Position { line: 1, column: 1, file: 0 }, |first| first.position);
    let (number, profile) = match line {
        [] => (if options.max_version == 0 { "100" } else { "110" }, ""),
        [_, _, number] => (number.text, ""),
        [_, _, number, profile] => (number.text, profile.text),
        _ => fail!(at, "`#version` takes a number and a profile"),
    };
    let version = number.parse().ok().filter(|_| !number.starts_with('0')).unwrap_or(0);
    let es = version == 100 || profile == "es";
    let (known, highest) =
        if es { (&ES_VERSIONS[..], options.max_es_version) } else { (&DESKTOP_VERSIONS[..], options.max_version) };
    ensure!(
        at,
        known.contains(&version) && version <= highest,
        "this context does not support `#version {number} {profile}`"
    );
    let valid_profile = match profile {
        "" => true,
        "es" => version >= 300,
        "core" => version >= 150,
        "compatibility" => version >= 150 && options.compatibility,
        _ => false,
    };
    ensure!(at, valid_profile, "the profile `{profile}` cannot be used with version {number} in this context");
    let compatibility = !es && (version < 140 || version == 140 && options.compatibility || profile == "compatibility");
    // This extension is older than `#extension` gating, and programs use it without asking.
    let extensions = if es { ExtensionSet::NONE } else { ExtensionSet::of(&[Extension::ARB_texture_rectangle]) };
    Ok(Language { version, es, compatibility, extensions, stored: options.stored })
}

impl<'a> Preprocessor<'a> {
    fn new(version_line: &[Token], arena: &'a Bump, options: &Options, includes: &'a Includes) -> Result<Self> {
        let language = language(version_line, options)?;
        let supported = options.extensions.intersection(ExtensionSet::usable(language.es, language.version));
        let has_profiles = !language.es && language.version >= 150;
        let flags = [
            ("GL_ES", language.es),
            ("GL_FRAGMENT_PRECISION_HIGH", language.es || language.version >= 130),
            ("GL_core_profile", has_profiles && !language.compatibility),
            ("GL_compatibility_profile", has_profiles && language.compatibility),
        ];
        let mut predefined = vec![("__VERSION__", language.version.into())];
        predefined.extend(flags.iter().filter(|flag| flag.1).map(|flag| (flag.0, 1)));
        Ok(Self {
            out: Preprocessed {
                tokens: Vec::new(),
                language,
                all_invariant: None,
                warnings: String::new(),
                included: Vec::new(),
            },
            macros: Macros::new(arena, &language, predefined, supported),
            groups: Vec::new(),
            supported,
            line_shift: 0,
            file: 0,
            braces: (0, 0),
            arena,
            includes,
            includers: Vec::new(),
            include_budget: limits::SOURCE_BYTES,
        })
    }

    /// Works through the tokens of one string.
    fn run(&mut self, mut rest: &mut [Token<'a>]) -> Result {
        let mut waiting = Vec::new();
        while !rest.is_empty() {
            let is_directive = |token: &Token| token.starts_line && token.text == "#";
            let directive = is_directive(&rest[0]);
            let length =
                if directive { line_end(rest) } else { rest.iter().position(is_directive).unwrap_or(rest.len()) };
            let (run, tail) = rest.split_at_mut(length);
            rest = tail;
            let last_line = run[length - 1].position.line;
            for Token { position, .. } in run.iter_mut() {
                (position.line, position.file) = (position.line.wrapping_add(self.line_shift), self.file);
            }
            if directive {
                self.directive(run, last_line)?;
            } else if self.is_active() {
                // Directives may stand among a macro's arguments, so a run that ends there waits for the next.
                let (done, may_go_on) = (self.out.tokens.len(), !rest.is_empty());
                let joined = if waiting.is_empty() {
                    &*run
                } else {
                    waiting.extend_from_slice(run);
                    &waiting
                };
                match self.macros.expand(joined, false, &mut self.out.tokens) {
                    Err(_) if may_go_on && self.macros.take_unclosed() => {
                        waiting = joined.to_vec();
                        self.out.tokens.truncate(done);
                    }
                    result => {
                        result?;
                        waiting.clear();
                    }
                }
            }
        }
        self.macros.expand(&waiting, false, &mut self.out.tokens)?;
        Ok(())
    }

    fn include(&mut self, rest: &[Token], at: Position) -> Result {
        ensure!(
            at,
            self.out.language.enables(Extension::ARB_shading_language_include),
            "`#include` needs GL_ARB_shading_language_include"
        );
        let [Token { kind: Kind::Path, text: spelled, .. }] = rest else {
            fail!(at, "`#include` takes a path in quotes or angle brackets")
        };
        let includer = self.includers.last().copied().filter(|_| spelled.starts_with('"'));
        let Some((path, text)) = self.includes.find(&spelled[1..spelled.len() - 1], includer) else {
            fail!(at, "there is no named string {spelled}")
        };
        ensure!(
            at,
            self.includers.len() < limits::INCLUDE_NESTING,
            "`#include` is nested more than {} deep",
            limits::INCLUDE_NESTING
        );
        let Some(budget) = self.include_budget.checked_sub(text.len()) else {
            fail!(at, "more than {} bytes are included", limits::SOURCE_BYTES)
        };
        self.include_budget = budget;
        if !self.out.included.iter().any(|known| known == path) {
            self.out.included.push(path.into());
        }

        let mut tokens = Text::new(text).tokens_in(self.arena)?;
        let outer = (std::mem::take(&mut self.line_shift), self.file);
        self.includers.push(path);
        with_stack(|| self.run(&mut tokens))?;
        self.includers.pop();
        (self.line_shift, self.file) = outer;
        Ok(())
    }

    fn open_braces(&mut self) -> i32 {
        let (tokens, (seen, open)) = (&self.out.tokens, self.braces);
        let change: i32 =
            tokens[seen..].iter().map(|token| i32::from(token.text == "{") - i32::from(token.text == "}")).sum();
        self.braces = (tokens.len(), open + change);
        self.braces.1
    }

    fn is_active(&self) -> bool {
        self.groups.last().is_none_or(|group| group.active)
    }

    fn directive(&mut self, line: &[Token<'a>], physical_line: u32) -> Result {
        let [hash, name, rest @ ..] = line else { return Ok(()) };
        let at = hash.position;
        match (name.text, rest) {
            ("if" | "ifdef" | "ifndef", _) => {
                let outer = self.is_active();
                let active = outer && self.condition(name, rest)?;
                self.groups.push(Group { active, decided: active || !outer, seen_else: false });
            }
            ("elif" | "else" | "endif", _) => {
                let Some(group) = self.groups.pop() else { fail!(at, "`#{}` without `#if`", name.text) };
                let bare = name.text == "elif" || rest.is_empty() || !self.is_active();
                ensure!(at, bare, "unexpected text after `#{}`", name.text);
                if name.text != "endif" {
                    ensure!(at, !group.seen_else, "`#{}` after `#else`", name.text);
                    let seen_else = name.text == "else";
                    let active = !group.decided && (seen_else || self.condition(name, rest)?);
                    self.groups.push(Group { active, decided: group.decided || active, seen_else });
                }
            }
            _ if !self.is_active() => {}
            ("define", [name, body @ ..]) => self.macros.define(name, body)?,
            ("undef", [name]) => self.macros.undefine(name)?,
            ("extension", [name, Token { text: ":", .. }, behavior]) => self.extension(name, behavior.text)?,
            ("include", _) => self.include(rest, at)?,
            // Logs name a string by its number alone, so a path in its place changes nothing.
            ("line", [number @ .., Token { kind: Kind::Path, .. }])
                if self.out.language.enables(Extension::ARB_shading_language_include) =>
            {
                self.line(number, at, physical_line)?
            }
            ("line", _) => self.line(rest, at, physical_line)?,
            ("pragma", [Token { text: "debug" | "optimize", .. }, Token { text: "(", .. }, ..]) => {
                ensure!(at, self.open_braces() == 0, "this pragma cannot be inside a function");
            }
            ("pragma", _) => {
                if rest.iter().map(|token| token.text).eq(["STDGL", "invariant", "(", "all", ")"]) {
                    self.out.all_invariant = Some(at);
                }
            }
            ("error", _) => fail!(at, "#error {}", rest.iter().map(|token| token.text).collect::<Vec<_>>().join(" ")),
            ("version", _) => fail!(at, "`#version` must come first"),
            ("define" | "undef" | "extension", _) => fail!(at, "malformed `#{}`", name.text),
            (other, _) => fail!(at, "unknown directive `#{other}`"),
        }
        Ok(())
    }

    fn condition(&mut self, directive: &Token, rest: &[Token<'a>]) -> Result<bool> {
        let at = directive.position;
        if let "ifdef" | "ifndef" = directive.text {
            let [Token { kind: Kind::Identifier, text, .. }] = rest else {
                fail!(at, "`#{}` takes one name", directive.text)
            };
            return Ok(self.macros.is_defined(text) == (directive.text == "ifdef"));
        }
        let mut tokens = Vec::new();
        self.macros.expand(rest, true, &mut tokens)?;
        let mut evaluator = Evaluator { tokens: &tokens, at, strict: self.out.language.es };
        let value = evaluator.expression()?;
        ensure!(at, evaluator.tokens.is_empty(), "unexpected text after the condition");
        Ok(value != 0)
    }

    fn line(&mut self, rest: &[Token<'a>], at: Position, physical_line: u32) -> Result {
        let mut tokens = Vec::new();
        self.macros.expand(rest, false, &mut tokens)?;
        let mut evaluator = Evaluator { tokens: &tokens, at, strict: true };
        let number = evaluator.expression()? as u32;
        if !evaluator.tokens.is_empty() {
            self.file = evaluator.expression()? as u16;
        }
        ensure!(at, evaluator.tokens.is_empty(), "unexpected text after `#line`");
        // Before GLSL 3.30 the number is that of the directive's own line.
        let names_next_line = self.out.language.es || self.out.language.version >= 330;
        self.line_shift = number.wrapping_sub(physical_line + u32::from(names_next_line));
        Ok(())
    }

    fn extension(&mut self, name: &Token, behavior: &str) -> Result {
        let (at, language) = (name.position, &mut self.out.language);
        ensure!(
            at,
            matches!(behavior, "require" | "enable" | "warn" | "disable"),
            "unknown extension behavior `{behavior}`"
        );
        ensure!(at, name.kind == Kind::Identifier, "`{}` is not an extension name", name.text);
        ensure!(at, !language.es || self.out.tokens.is_empty(), "`#extension` must come before any declaration");
        let chosen = match Extension::from_name(name.text).filter(|&found| self.supported.contains(found)) {
            Some(found) => found.with_implied(),
            None if name.text == "all" => {
                ensure!(at, matches!(behavior, "warn" | "disable"), "cannot {behavior} all extensions");
                self.supported
            }
            None if behavior == "require" => fail!(at, "the extension `{}` is not supported", name.text),
            None => {
                let _ = writeln!(self.out.warnings, "{at}: warning: the extension `{}` is not supported", name.text);
                return Ok(());
            }
        };
        language.extensions =
            if behavior == "disable" { language.extensions.without(chosen) } else { language.extensions.union(chosen) };
        language.compatibility |= language.enables(Extension::ARB_compatibility);
        Ok(())
    }
}
