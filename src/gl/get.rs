//! glGet and glEnable, over rows that each module keeps beside its state:
//!
//! ```ignore
//! pub const GETS: &[Get] = &[Get(GL_LINE_WIDTH, Since::ALWAYS, |ctx| ctx.raster.line_width.into())];
//! pub const INDEXED_GETS: &[IndexedGet] = &[IndexedGet(GL_VIEWPORT, Since::gl(41), 16, |ctx, i| ..)];
//! pub const CAPS: &[Cap] = &[cap!(GL_CULL_FACE, Since::ALWAYS, Dirty::RASTER, raster.cull)];
//! ```
//!
//! A capability also answers glGet. Of several rows with one name, the first that the context has is used.
#![forbid(unsafe_code)]

use super::legacy::with_index;
use super::prelude::*;
use once_cell::sync::Lazy;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A name, where it exists, and its value.
pub struct Get(pub GLenum, pub Since, pub fn(&mut Context) -> Value);

/// A name, where it exists, how many indices it has, and the value at one.
pub struct IndexedGet(pub GLenum, pub Since, pub u32, pub fn(&mut Context, usize) -> Value);

/// Which switches a capability's row stands for.
#[derive(Clone, Copy)]
pub enum Switches {
    One,
    /// This many consecutive enums, as GL_LIGHT0 and its followers.
    Enums(u32),
    /// This many indices of glEnablei; glEnable sets them all.
    Indices(u32),
}

pub struct Cap {
    pub name: GLenum,
    pub since: Since,
    pub switches: Switches,
    pub dirty: Dirty,
    pub get: fn(&Context, usize) -> bool,
    pub set: fn(&mut Context, usize, bool),
}

/// A capability kept in a `bool` of the context, or in an array of them:
/// `cap!(GL_DITHER, since, dirty, blend.dither)`, `cap!(GL_LIGHT0, since, dirty, Enums(8), |i| lights[i].on)`.
macro_rules! cap {
    ($name:expr, $since:expr, $dirty:expr, $kind:ident($count:expr), |$i:ident| $($field:tt)+) => {
        $crate::gl::get::Cap {
            name: $name,
            since: $since,
            switches: $crate::gl::get::Switches::$kind($count),
            dirty: $dirty,
            get: |ctx, $i| ctx.$($field)+,
            set: |ctx, $i, on| ctx.$($field)+ = on,
        }
    };
    ($name:expr, $since:expr, $dirty:expr, $($field:tt)+) => {
        $crate::gl::get::Cap {
            name: $name,
            since: $since,
            switches: $crate::gl::get::Switches::One,
            dirty: $dirty,
            get: |ctx, _| ctx.$($field)+,
            set: |ctx, _, on| ctx.$($field)+ = on,
        }
    };
}
pub(crate) use cap;

include!(concat!(env!("OUT_DIR"), "/tables.rs"));

/// Rows by their names.
struct Index<T: 'static>(FxHashMap<GLenum, SmallVec<[(Since, &'static T); 1]>>);

impl<T> Index<T> {
    fn new(rows: impl Iterator<Item = (GLenum, Since, &'static T)>) -> Self {
        let mut index = Self(FxHashMap::default());
        rows.for_each(|(name, since, row)| index.0.entry(name).or_default().push((since, row)));
        index
    }

    #[inline]
    fn find(&self, ctx: &Context, name: GLenum) -> Option<&'static T> {
        self.0.get(&name)?.iter().find(|row| ctx.supports(row.0)).map(|row| row.1)
    }
}

static PLAIN: Lazy<Index<Get>> = Lazy::new(|| Index::new(ALL_GETS.iter().copied().flatten().map(|r| (r.0, r.1, r))));
static INDEXED: Lazy<Index<IndexedGet>> =
    Lazy::new(|| Index::new(ALL_INDEXED_GETS.iter().copied().flatten().map(|row| (row.0, row.1, row))));
static SWITCHES: Lazy<Index<Cap>> = Lazy::new(|| {
    Index::new(all_caps().flat_map(|cap| {
        let count = if let Switches::Enums(count) = cap.switches { count } else { 1 };
        (0..count).map(move |i| (cap.name + i, cap.since, cap))
    }))
});

/// Every capability's row, for the attribute stack.
pub fn all_caps() -> impl Iterator<Item = &'static Cap> {
    ALL_CAPS.iter().copied().flatten()
}

/// A capability's row, and the switches of it that a call means.
#[inline]
fn find_switches(ctx: &Context, name: GLenum, index: Option<GLuint>) -> GlResult<(&'static Cap, std::ops::Range<u32>)> {
    let cap = SWITCHES.find(ctx, name).ok_or_else(|| bad_enum("capability", name))?;
    let switches = match (cap.switches, index) {
        (Switches::Indices(count), Some(index)) => {
            ensure!(index < count, GL_INVALID_VALUE, "index {index} is not below {count}");
            index..index + 1
        }
        (Switches::Indices(count), None) => 0..count,
        (_, Some(_)) => return Err(bad_enum("indexed capability", name)),
        (_, None) => name - cap.name..name - cap.name + 1,
    };
    Ok((cap, switches))
}

pub fn set_capability(ctx: &mut Context, name: GLenum, index: Option<GLuint>, on: bool) -> GlResult {
    let (cap, switches) = find_switches(ctx, name, index)?;
    for i in switches {
        if (cap.get)(ctx, i as usize) != on {
            (cap.set)(ctx, i as usize, on);
            ctx.touch(cap.dirty);
        }
    }
    Ok(())
}

/// Serves `glEnable{,i}`.
pub fn enable(ctx: &mut Context, name: GLenum, index: Option<GLuint>) -> GlResult {
    with_index(ctx, name, index, |ctx, index| set_capability(ctx, name, index, true))
}

/// Serves `glDisable{,i}`.
pub fn disable(ctx: &mut Context, name: GLenum, index: Option<GLuint>) -> GlResult {
    with_index(ctx, name, index, |ctx, index| set_capability(ctx, name, index, false))
}

/// Serves `glIsEnabled{,i}`.
pub fn is_enabled(ctx: &mut Context, name: GLenum, index: Option<GLuint>) -> GlResult<bool> {
    with_index(ctx, name, index, |ctx, index| {
        let (cap, switches) = find_switches(ctx, name, index)?;
        Ok((cap.get)(ctx, switches.start as usize))
    })
}

/// The value that glGet gives for a name.
#[inline]
pub fn state_value(ctx: &mut Context, name: GLenum, index: Option<GLuint>) -> GlResult<Value> {
    with_index(ctx, name, index, |ctx, index| look_up(ctx, name, index))
}

#[inline]
fn look_up(ctx: &mut Context, name: GLenum, index: Option<GLuint>) -> GlResult<Value> {
    match index {
        None => {
            if let Some(Get(_, _, value)) = PLAIN.find(ctx, name) {
                return Ok(value(ctx));
            }
        }
        Some(index) => {
            if let Some(IndexedGet(_, _, count, value)) = INDEXED.find(ctx, name) {
                ensure!(index < *count, GL_INVALID_VALUE, "index {index} is not below {count}");
                return Ok(value(ctx, index as usize));
            }
        }
    }
    ensure!(SWITCHES.find(ctx, name).is_some(), GL_INVALID_ENUM, "{} is not state of this context", Named(name));
    is_enabled(ctx, name, index).map(Value::from)
}

/// Serves `glGet{Boolean,Integer,Integer64,Float,Double}{v,i_v}`.
pub fn get<T: Number>(ctx: &mut Context, name: GLenum, index: Option<GLuint>, out: Out<T>) -> GlResult {
    state_value(ctx, name, index)?.write(out)
}
