//! Validates the arguments that come from C, and writes results to C's output pointers.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::NonNull;

use crate::cone::{Affine, Column};
use crate::error::{Error, Result, require};

#[derive(Clone, Copy, Default)]
pub(super) struct UserData(pub *mut c_void);

// SAFETY: the pointer is never read here, only handed back on the threads that the header names.
unsafe impl Send for UserData {}
// SAFETY: as for `Send`.
unsafe impl Sync for UserData {}

impl UserData {
    /// The pointer. Closures must use this method: one that accessed `.0` would capture only the raw pointer, which is
    /// not `Send`.
    pub fn pointer(self) -> *mut c_void {
        self.0
    }
}

pub(super) fn required<T>(name: &str, pointer: *const T) -> Result<NonNull<T>> {
    NonNull::new(pointer.cast_mut()).ok_or_else(|| Error::Argument(format!("{name} is NULL")))
}

/// Converts a count, an index or a depth from C, and fails if it is negative.
pub(super) fn natural(name: &str, value: i32) -> Result<usize> {
    usize::try_from(value).map_err(|_| Error::Argument(format!("{name} is {value}, but must be at least 0")))
}

pub(super) fn boolean(name: impl std::fmt::Display, value: i32) -> Result<bool> {
    require!(value == 0 || value == 1, "{name} is {value}, but must be 0 or 1");
    Ok(value == 1)
}

/// Converts a size to the `i32` that C receives, and fails if it does not fit.
pub(super) fn narrowed(size: usize) -> Result<i32> {
    i32::try_from(size).map_err(|_| Error::Unsupported(format!("a size of {size} does not fit in 32 bits")))
}

/// Checks that the length that the caller gives for an output array equals the number of columns.
pub(super) fn require_length(name: &str, given: i32, columns: usize) -> Result<()> {
    require!(usize::try_from(given) == Ok(columns), "{name} is {given}, but there are {columns} columns");
    Ok(())
}

/// # Safety
/// `pointer` is null, or has `count` entries that do not change while the slice is used.
pub(super) unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: `required` rejects null, and the caller guarantees `count` entries otherwise.
    Ok(unsafe { std::slice::from_raw_parts(required(name, pointer)?.as_ptr(), count) })
}

/// Like [`array`], but fails if an entry is NaN.
///
/// # Safety
/// As [`array`].
pub(super) unsafe fn numbers<'a>(name: &str, pointer: *const f64, count: usize) -> Result<&'a [f64]> {
    // SAFETY: this function's `# Safety` condition covers what the unsafe calls below require.
    let numbers = unsafe { array(name, pointer, count) }?;
    for (index, number) in numbers.iter().enumerate() {
        require!(!number.is_nan(), "{name}[{index}] is NaN");
    }
    Ok(numbers)
}

/// # Safety
/// `pointer` is null or ends in a NUL.
pub(super) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a CStr> {
    // SAFETY: `required` rejects null, and the caller guarantees a closing NUL otherwise.
    Ok(unsafe { CStr::from_ptr(required(name, pointer)?.as_ptr()) })
}

/// The arrays `<prefix>columns` and `<prefix>values` of a call.
pub(super) struct Terms<'a> {
    prefix: &'static str,
    columns: &'a [i32],
    values: &'a [f64],
}

impl Terms<'_> {
    /// # Safety
    /// As [`array`], for both arrays.
    pub unsafe fn new(
        prefix: &'static str,
        count: i32,
        columns: *const i32,
        values: *const f64,
    ) -> Result<Self> {
        let count = natural(&format!("{prefix}count"), count)?;
        // SAFETY: this function's `# Safety` condition covers what the unsafe calls below require.
        unsafe {
            let columns = array(&format!("{prefix}columns"), columns, count)?;
            Ok(Self { prefix, columns, values: array(&format!("{prefix}values"), values, count)? })
        }
    }

    /// The expression of all terms. Whether its columns exist is checked when it enters a model.
    pub fn affine(&self, constant: f64) -> Result<Affine> {
        require!(constant.is_finite(), "{}constant is {constant}, but must be finite", self.prefix);
        self.part(0..self.columns.len(), None, constant)
    }

    pub fn part(&self, span: std::ops::Range<usize>, width: Option<usize>, constant: f64) -> Result<Affine> {
        let Self { prefix, columns, values } = self;
        let term = |index: usize| {
            let value = values[index];
            require!(value.is_finite(), "{prefix}values[{index}] is {value}, but must be finite");
            Ok((column(format_args!("{prefix}columns[{index}]"), columns[index], width)?, value))
        };
        Ok(Affine::new(span.map(term).collect::<Result<Vec<_>>>()?, constant))
    }
}

/// Converts a column index from C. It must be nonnegative, and below the number of columns `width` if that is given.
pub(super) fn column(name: impl std::fmt::Display, index: i32, width: Option<usize>) -> Result<usize> {
    require!(index >= 0, "{name} is {index}, but must be at least 0");
    if let Some(width) = width {
        require!((index as usize) < width, "{name} is {index}, but there are {width} columns");
    }
    Ok(index as usize)
}

/// Writes an optional output; does nothing if the caller passed null.
///
/// # Safety
/// `output` is null or writable.
pub(super) unsafe fn put<T>(output: *mut T, value: T) {
    // SAFETY: this function's `# Safety` condition is that of `put_all` for one value.
    unsafe { put_all(output, [value]) }
}

/// # Safety
/// `output` is null or has room for all values.
pub(super) unsafe fn put_all<T>(output: *mut T, values: impl IntoIterator<Item = T>) {
    if !output.is_null() {
        // SAFETY: the caller guarantees room for all values. No reference is formed, so the memory may be
        // uninitialised.
        values.into_iter().enumerate().for_each(|(index, value)| unsafe { output.add(index).write(value) });
    }
}

/// Writes one field of each column.
///
/// # Safety
/// `output` is null or has room for all columns.
pub(super) unsafe fn put_field<T>(output: *mut T, columns: &[Column], field: impl Fn(&Column) -> T) {
    // SAFETY: this function's `# Safety` condition covers what the unsafe calls below require.
    unsafe { put_all(output, columns.iter().map(field)) }
}

/// Copies the text and a NUL to `buffer`, and its length to `length`. With a null buffer and capacity 0, writes only
/// the length, so that the caller can size a buffer.
///
/// # Safety
/// `buffer` is null or has `capacity` bytes; `length` is null or writable.
pub(super) unsafe fn put_text(
    text: &str,
    capacity: i32,
    buffer: *mut c_char,
    length: *mut i32,
) -> Result<()> {
    let (capacity, size) = (natural("capacity", capacity)?, narrowed(text.len())?);
    if capacity == 0 && buffer.is_null() {
        required("length", length)?;
    } else {
        required("buffer", buffer)?;
        require!(
            text.len() < capacity,
            "capacity is {capacity}, but the text needs {} bytes",
            text.len() + 1
        );
    }
    // SAFETY: the text and its NUL fit, or the buffer is null.
    unsafe {
        put_all(buffer.cast::<u8>(), text.bytes().chain([0]));
        put(length, size);
    }
    Ok(())
}

/// The caller's `point` of `count` entries.
pub(super) unsafe fn point_of<'a>(count: i32, point: *const f64) -> Result<&'a [f64]> {
    // SAFETY: as for `array`.
    unsafe { array("point", point, natural("count", count)?) }
}

/// An output array may be NULL only if it has no entries.
pub(super) fn require_room<T>(name: &str, output: *mut T, count: usize) -> Result<()> {
    if count > 0 { required(name, output).map(drop) } else { Ok(()) }
}
