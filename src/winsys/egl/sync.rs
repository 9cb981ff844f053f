//! EGL's fences. Making one runs the queue, so it is always signalled.

use super::{Error, Result, TRUE, platform_of, require, with_display, write};
use crate::enums::egl::*;
use crate::gl::client::{In, Out};
use crate::gl::number::Number;
use crate::winsys::config::read_pairs;
use crate::winsys::current::{self, Interface};
use crate::winsys::registry;

const BAD_SYNC: Error = Error(EGL_BAD_PARAMETER, "the sync object is not valid");

fn check(display: usize, sync: usize) -> Result<()> {
    with_display(display, |display| display.objects.syncs.get(&sync).copied().ok_or(BAD_SYNC))
}

fn check_current(display: usize) -> Result<()> {
    require(current::handles(Interface::Egl).display == display, EGL_BAD_MATCH, "no context of this display is current")
}

/// `T` is 32 bits wide in the extension's call, which has other errors than EGL 1.5's.
pub fn create_sync<T: Copy + TryInto<i64>>(display: usize, kind: i32, attributes: In<T>) -> Result<usize> {
    platform_of(display)?;
    let code = if size_of::<T>() == 4 { EGL_BAD_ATTRIBUTE } else { EGL_BAD_PARAMETER };
    require(kind == EGL_SYNC_FENCE, code, "the type is not EGL_SYNC_FENCE")?;
    require(read_pairs(attributes, EGL_NONE).is_empty(), EGL_BAD_ATTRIBUTE, "a fence has no attributes")?;
    check_current(display)?;
    current::finish();
    with_display(display, |display| Ok(registry::insert(&mut display.objects.syncs, ())))
}

pub fn destroy_sync(display: usize, sync: usize) -> Result {
    with_display(display, |display| display.objects.syncs.remove(&sync).ok_or(BAD_SYNC)).and(TRUE)
}

pub fn client_wait_sync(display: usize, sync: usize, _flags: i32, _timeout: u64) -> Result<i32> {
    check(display, sync).and(Ok(EGL_CONDITION_SATISFIED))
}

pub fn wait_sync(display: usize, sync: usize, flags: i32) -> Result {
    check(display, sync)?;
    check_current(display)?;
    require(flags == 0, EGL_BAD_PARAMETER, "the flags are not zero").and(TRUE)
}

pub fn get_sync_attrib<T: Number>(display: usize, sync: usize, name: i32, out: Out<T>) -> Result {
    check(display, sync)?;
    let value = match name {
        EGL_SYNC_TYPE => EGL_SYNC_FENCE,
        EGL_SYNC_STATUS => EGL_SIGNALED,
        EGL_SYNC_CONDITION => EGL_SYNC_PRIOR_COMMANDS_COMPLETE,
        _ => return Err(Error(EGL_BAD_ATTRIBUTE, "fences have no such attribute")),
    };
    write(out, T::from_i64(value.into()))
}
