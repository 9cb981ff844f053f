//! Callers' pointers, behind safe methods.
//!
//! Only the entry points make these, from a call's arguments. GL's contract is that such a pointer is null or valid
//! for the extent that the specification gives it, so a handler asks for that extent, after its checks. What it gets
//! borrows from the wrapper, and so ends with the call. A pointer may have any alignment; null is GL_INVALID_VALUE.

use super::prelude::*;
use std::{borrow::Cow, ffi::CStr, ptr};

/// A `const T *`.
#[derive(Debug)]
#[repr(transparent)]
pub struct In<T>(*const T);

/// A `T *`.
#[derive(Debug)]
#[repr(transparent)]
pub struct Out<T>(*mut T);

macro_rules! pointer_basics {
    ($($wrapper:ident),*) => {$(
        impl<T> Clone for $wrapper<T> {
            fn clone(&self) -> Self { *self }
        }
        impl<T> Copy for $wrapper<T> {}
        impl<T> Default for $wrapper<T> {
            fn default() -> Self { Self(ptr::null_mut()) }
        }
        // SAFETY: the caller's memory is not tied to a thread, and a context moves between threads with its arrays.
        unsafe impl<T> Send for $wrapper<T> {}
        // SAFETY: as above.
        unsafe impl<T> Sync for $wrapper<T> {}

        impl<T> $wrapper<T> {
            pub fn is_null(self) -> bool { self.0.is_null() }
            /// The pointer as a number: an offset, where a buffer is bound.
            pub fn address(self) -> usize { self.0 as usize }
            pub fn cast<U>(self) -> $wrapper<U> { $wrapper(self.0.cast()) }
            /// The pointer `count` elements further on.
            pub fn skip(self, count: usize) -> Self { Self(self.0.wrapping_add(count)) }
        }

        impl<T> Word for $wrapper<T> {
            fn into_word(self) -> u64 { self.0 as u64 }
        }
        impl<T> FromWord for $wrapper<T> {
            unsafe fn from_word(word: u64) -> Self { Self(word as usize as _) }
        }
    )*};
}
pointer_basics!(In, Out);

#[inline]
fn check<T>(pointer: *const T, count: usize) -> GlResult {
    ensure!(!pointer.is_null(), GL_INVALID_VALUE, "a pointer is null");
    ensure!(count <= isize::MAX as usize / size_of::<T>(), GL_INVALID_VALUE, "{count} elements cannot be in memory");
    Ok(())
}

impl<T: Copy> In<T> {
    /// The caller's own memory, or a copy if that is misaligned, as data from a packed file may be.
    #[inline]
    pub fn elements(&self, count: usize) -> GlResult<Cow<'_, [T]>> {
        if count == 0 {
            return Ok(Cow::Borrowed(&[]));
        }
        check(self.0, count)?;
        if !self.0.is_aligned() {
            return self.copy(count).map(Cow::Owned);
        }
        // SAFETY: not null, aligned, and valid by the module's contract.
        Ok(Cow::Borrowed(unsafe { std::slice::from_raw_parts(self.0, count) }))
    }

    #[cold]
    fn copy(self, count: usize) -> GlResult<Vec<T>> {
        let mut copy = Vec::new();
        copy.try_reserve_exact(count)?;
        for index in 0..count {
            copy.push(self.skip(index).read()?);
        }
        Ok(copy)
    }

    #[inline]
    pub fn array<const N: usize>(self) -> GlResult<[T; N]> {
        self.cast().read()
    }

    #[inline]
    pub fn read(self) -> GlResult<T> {
        check(self.0, 1)?;
        // SAFETY: not null, and valid by the module's contract.
        Ok(unsafe { self.0.read_unaligned() })
    }
}

impl In<u8> {
    #[inline]
    pub fn slice(&self, count: usize) -> GlResult<&[u8]> {
        if count == 0 {
            return Ok(&[]);
        }
        check(self.0, count)?;
        // SAFETY: not null, and valid by the module's contract.
        Ok(unsafe { std::slice::from_raw_parts(self.0, count) })
    }

    /// The bytes before the terminating NUL.
    pub fn c_str(&self) -> GlResult<&[u8]> {
        check(self.0, 1)?;
        // SAFETY: not null, and terminated by the module's contract.
        Ok(unsafe { CStr::from_ptr(self.0.cast()) }.to_bytes())
    }

    /// A string with a length that is negative where it is terminated instead.
    pub fn text(&self, length: GLsizei) -> GlResult<&[u8]> {
        usize::try_from(length).map_or_else(|_| self.c_str(), |length| self.slice(length))
    }

    /// A terminated string, with any bytes that are not UTF-8 replaced.
    pub fn string(self) -> GlResult<String> {
        Ok(String::from_utf8_lossy(self.c_str()?).into_owned())
    }
}

impl<T: Copy> Out<T> {
    /// Writes the values in turn. With a null pointer, none is taken from the iterator.
    #[inline]
    pub fn write_each(self, values: impl ExactSizeIterator<Item = T>) -> GlResult {
        let count = values.len();
        if count > 0 {
            check(self.0, count)?;
        }
        for (index, value) in (0..count).zip(values) {
            // SAFETY: not null, and valid for `count` values by the module's contract.
            unsafe { self.0.add(index).write_unaligned(value) };
        }
        Ok(())
    }

    pub fn write_all(self, values: &[T]) -> GlResult {
        if !values.is_empty() {
            check(self.0, values.len())?;
            // SAFETY: not null, and valid by the module's contract. Bytes need no alignment.
            unsafe { ptr::copy(values.as_ptr().cast::<u8>(), self.0.cast(), size_of_val(values)) };
        }
        Ok(())
    }

    #[inline]
    pub fn write(self, value: T) -> GlResult {
        self.write_each(std::iter::once(value))
    }

    /// For a result that the caller may decline with null.
    pub fn write_optional(self, value: T) {
        let _ = self.write(value);
    }
}

impl Out<u8> {
    #[inline]
    pub fn slice(&mut self, count: usize) -> GlResult<&mut [u8]> {
        if count == 0 {
            return Ok(&mut []);
        }
        check(self.0, count)?;
        // SAFETY: not null, and valid by the module's contract.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.0, count) })
    }

    /// Writes as much of `text` as fits in `capacity` with a NUL, and the count without the NUL to `length`.
    pub fn write_string(self, text: impl AsRef<[u8]>, capacity: GLsizei, length: Out<GLsizei>) -> GlResult {
        let (text, capacity) = (text.as_ref(), non_negative("bufSize", capacity)?);
        let count = if self.is_null() { 0 } else { text.len().min(capacity.saturating_sub(1)) };
        if capacity > 0 && !self.is_null() {
            self.write_all(&text[..count])?;
            self.skip(count).write(0)?;
        }
        length.write_optional(count as GLsizei);
        Ok(())
    }
}

/// The numbers given to a call that has both a scalar and a vector form.
#[derive(Clone, Copy)]
pub struct Values<'a, T> {
    scalars: Option<&'a [T]>,
    pointer: In<T>,
    count: usize,
}

impl<'a, T: Copy> Values<'a, T> {
    pub fn from_scalars(scalars: &'a [T]) -> Self {
        Self { scalars: Some(scalars), pointer: In::default(), count: scalars.len() }
    }

    pub fn from_pointer(pointer: In<T>, count: usize) -> Self {
        Self { scalars: None, pointer, count }
    }

    pub fn is_vector(self) -> bool {
        self.scalars.is_none()
    }

    /// The first `count` values. Asking a scalar form for more than it has is GL_INVALID_ENUM.
    #[inline]
    pub fn take(&self, count: usize) -> GlResult<Cow<'_, [T]>> {
        let Some(scalars) = self.scalars else { return self.pointer.elements(count) };
        let values = scalars.get(..count).map(Cow::Borrowed);
        values.ok_or_else(|| error!(GL_INVALID_ENUM, "this parameter takes a vector of {count}"))
    }

    /// As [`Self::take`], by value.
    #[inline]
    pub fn array<const N: usize>(self) -> GlResult<[T; N]> {
        let Some(scalars) = self.scalars else { return self.pointer.array() };
        scalars.first_chunk().copied().ok_or_else(|| error!(GL_INVALID_ENUM, "this parameter takes a vector of {N}"))
    }

    /// As many values as the call's name or the registry says.
    #[inline]
    pub fn all(&self) -> GlResult<Cow<'_, [T]>> {
        self.take(self.count)
    }

    #[inline]
    pub fn first(self) -> GlResult<T> {
        self.array().map(|[first]| first)
    }
}

type DebugFunction = unsafe extern "C" fn(GLenum, GLenum, GLuint, GLenum, GLsizei, *const u8, In<u8>);

/// A `GLDEBUGPROC`.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct DebugCallback(Option<DebugFunction>);

impl DebugCallback {
    pub fn address(self) -> usize {
        self.0.map_or(0, |function| function as usize)
    }

    /// `header` is the source, type, id and severity.
    pub fn call(self, header: [u32; 4], message: &[u8], user: In<u8>) {
        let (Some(function), [source, ty, id, severity]) = (self.0, header) else { return };
        let text = [message, &[0]].concat();
        // SAFETY: the program gave this function to be called so, and `text` is terminated.
        unsafe { function(source, ty, id, severity, message.len() as GLsizei, text.as_ptr(), user) }
    }
}

/// A value that travels between an entry point and its handler as 64 bits.
pub trait Word {
    fn into_word(self) -> u64;
}

pub trait FromWord {
    /// # Safety
    /// `word` is an argument of this type, given under the module's contract.
    unsafe fn from_word(word: u64) -> Self;
}

macro_rules! words {
    ($($($ty:ty),+: $into:expr, $from:expr;)*) => {$($(
        impl Word for $ty {
            #[inline]
            fn into_word(self) -> u64 { ($into)(self) }
        }
        impl FromWord for $ty {
            #[inline]
            unsafe fn from_word(word: u64) -> Self { ($from)(word) }
        }
    )+)*};
}
words! {
    i8, u8, i16, u16, i32, u32, i64, isize, usize: |value| value as u64, |word| word as Self;
    u64: |value| value, |word| word;
    (): |()| 0, |_| ();
    bool: u64::from, |word| word != 0;
    f32: |value: f32| value.to_bits().into(), |word| f32::from_bits(word as u32);
    f64: f64::to_bits, f64::from_bits;
    super::number::Half: |value: Self| value.0.into(), |word| Self(word as u16);
    super::es1::Fixed: |value: Self| value.0 as u64, |word| Self(word as i32);
}

impl Word for DebugCallback {
    fn into_word(self) -> u64 {
        self.address() as u64
    }
}

impl FromWord for DebugCallback {
    unsafe fn from_word(word: u64) -> Self {
        // SAFETY: the word is null or a function of this type.
        Self(unsafe { std::mem::transmute::<usize, Option<DebugFunction>>(word as usize) })
    }
}

/// The packed arguments of one call.
#[derive(Clone, Copy)]
pub struct Arguments<'a>(&'a [u64]);

impl<'a> Arguments<'a> {
    /// # Safety
    /// `words` are the arguments of a call, given under the module's contract, and go only to that call's thunks.
    #[inline]
    pub unsafe fn new(words: &'a [u64]) -> Self {
        Self(words)
    }

    pub fn words(self) -> &'a [u64] {
        self.0
    }

    /// For thunks, which know each argument's type from the registry.
    #[inline]
    pub fn get<T: FromWord>(self, index: usize) -> T {
        // SAFETY: by the promise made to `new`.
        unsafe { T::from_word(self.0.get(index).copied().unwrap_or(0)) }
    }
}

/// Arguments that own the memory behind their pointers.
pub struct OwnedArguments {
    words: Box<[u64]>,
    _copies: Vec<Vec<u64>>,
}

impl OwnedArguments {
    /// Copies `arguments`; `extents` gives the position of every pointer among them and the bytes behind it.
    pub fn copy(arguments: Arguments, extents: impl Iterator<Item = GlResult<(usize, usize)>>) -> GlResult<Self> {
        let (mut words, mut copies) = (Box::<[u64]>::from(arguments.0), Vec::new());
        for extent in extents {
            let (index, size) = extent?;
            if words[index] != 0 {
                let mut copy = Vec::new();
                copy.try_reserve_exact(size.div_ceil(8))?;
                copy.resize(size.div_ceil(8), 0u64);
                bytemuck::cast_slice_mut(&mut copy)[..size]
                    .copy_from_slice(arguments.get::<In<u8>>(index).slice(size)?);
                words[index] = copy.as_ptr() as u64;
                copies.push(copy);
            }
        }
        Ok(Self { words, _copies: copies })
    }

    pub fn borrow(&self) -> Arguments<'_> {
        Arguments(&self.words)
    }
}
