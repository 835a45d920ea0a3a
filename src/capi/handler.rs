//! The life of a handler: its making, its extended formulation and its statistics.

use std::ffi::c_char;
use std::sync::RwLock;

use super::arguments::{
    array, narrowed, natural, point_of, put_all, put_field, require_length, require_room, required,
};
use super::guard::guard;
use super::handle::{create, free, impl_handle, read, write};
use super::model::polycut_model;
use super::options::{polycut_options, with_settings};
use super::rows::polycut_rows;
use super::{polycut_code, statistics};
use crate::error::{Result, require};
use crate::{Capabilities, Handler, Rows};

/// Cuts, bounds, branching and solutions for one model. Clone it for each thread of a parallel host.
///
/// Its columns are the model's and then the extra ones. A node is given as `count`, `point`, `lower`, `upper`
/// and `depth`: arrays with one entry for each of these columns, and 0 for the root, which gets more effort.
/// The point is finite. `lower` and `upper` may both be NULL for the global bounds.
pub struct polycut_handler(RwLock<HandlerState>);
impl_handle!(polycut_handler, HandlerState);

#[derive(Clone)]
pub(super) struct HandlerState {
    pub handler: Handler,
    /// Holds the cuts of the callback form, so that its memory is reused too.
    pub cuts: Rows,
}

/// The host adds the extra columns and rows to its LP.
pub const POLYCUT_HOST_EXTRA_COLUMNS: u32 = 1;
/// The host keeps a local row to the subtree that it was made in.
pub const POLYCUT_HOST_LOCAL_ROWS: u32 = 2;
/// The host can branch on a continuous column.
pub const POLYCUT_HOST_CONTINUOUS_BRANCHING: u32 = 4;
/// The host takes extra columns that are binary, and so gets range cuts without local rows or branching on continuous
/// columns. These selectors choose a piece of the range of a root, whose secant then bounds the root. They need
/// POLYCUT_HOST_EXTRA_COLUMNS. A model with many roots gets none, and neither does a host with the other three flags.
pub const POLYCUT_HOST_SELECTORS: u32 = 8;

/// `Capabilities` has the same bits as the header's flags.
fn capabilities_of(flags: u32) -> Result<Capabilities> {
    let known = POLYCUT_HOST_EXTRA_COLUMNS | POLYCUT_HOST_LOCAL_ROWS | POLYCUT_HOST_CONTINUOUS_BRANCHING;
    let unknown = flags & !(known | POLYCUT_HOST_SELECTORS);
    require!(unknown == 0, "capabilities is {flags:#x}, which has the unknown bits {unknown:#x}");
    Ok(Capabilities(flags))
}

/// Makes a handler from copies of a model and of options, which may be NULL for the defaults. `capabilities`
/// is a union of POLYCUT_HOST_* flags; with 0, all cuts are global and in the model's own columns. Cuts need
/// only the columns and the cones; rows make them stronger. The caller frees it with polycut_handler_free.
/// Fails on an unknown flag, on selectors without extra columns, or if an option needs HiGHS and it is not built in.
/// Reads `model` and `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_new(
    model: *const polycut_model,
    options: *const polycut_options,
    capabilities: u32,
    handler: *mut *mut polycut_handler,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_new", || unsafe {
        create("handler", handler, || {
            let (model, host) = (read("model", model)?, capabilities_of(capabilities)?);
            let handler = with_settings(options, |settings| Handler::new(&model, &settings.options, host))?;
            Ok(HandlerState { handler, cuts: Rows::default() })
        })
    })
}

/// Copies a handler with all that it has learnt and counted. The caller frees the copy. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_clone(
    handler: *const polycut_handler,
    copy: *mut *mut polycut_handler,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_clone", || unsafe {
        create("copy", copy, || Ok(read("handler", handler)?.clone()))
    })
}

/// Frees a handler; NULL is allowed. Its clones live on. Fails only if it is busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_free(handler: *mut polycut_handler) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_free", || unsafe { free("handler", handler) })
}

/// Gets the number of extra columns, which is 0 without POLYCUT_HOST_EXTRA_COLUMNS. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_extra_column_count(
    handler: *const polycut_handler,
    count: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_extra_column_count", || unsafe {
        required("count", count)?.write(narrowed(read("handler", handler)?.handler.extra_columns().len())?);
        Ok(())
    })
}

/// Copies the bounds of the extra columns into the caller's arrays of `count` entries, either of which may be
/// NULL. The host appends these columns to the model's; they cost nothing, and are continuous except for
/// selectors. Fails unless `count` is their number. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_extra_columns(
    handler: *const polycut_handler,
    count: i32,
    lower: *mut f64,
    upper: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_extra_columns", || unsafe {
        let state = read("handler", handler)?;
        let columns = state.handler.extra_columns();
        require_length("count", count, columns.len())?;
        put_field(lower, columns, |column| column.lower);
        put_field(upper, columns, |column| column.upper);
        Ok(())
    })
}

/// Writes to the caller's array of `count` entries whether each extra column is integer. Only the selectors of
/// POLYCUT_HOST_SELECTORS are. Fails unless `count` is the number of extra columns. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_extra_integers(
    handler: *const polycut_handler,
    count: i32,
    integer: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_extra_integers", || unsafe {
        let state = read("handler", handler)?;
        let columns = state.handler.extra_columns();
        require_length("count", count, columns.len())?;
        require_room("integer", integer, columns.len())?;
        put_all(integer, columns.iter().map(|column| i32::from(column.integer)));
        Ok(())
    })
}

/// Cuts the range of each root that has selectors into finer pieces around a point, with or without the extra columns,
/// so that the secants are exact there and close nearby. Sets `refined` to the number of such roots; one is left alone if
/// a piece already ends at the point or very near. The extra columns and rows grow at their ends, and the host adds
/// what is new. Earlier cuts stay valid, and polycut_handler_complete gives an earlier solution its new columns. Fails
/// without POLYCUT_HOST_SELECTORS, on a wrong `count`, or on an entry that is not finite. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_refine_ranges(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    refined: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_refine_ranges", || unsafe {
        let (refined, point) = (required("refined", refined)?, point_of(count, point)?);
        refined.write(narrowed(write("handler", handler)?.handler.refine_ranges(point)?)?);
        Ok(())
    })
}

/// Replaces the content of the caller's batch by the rows that the host adds before it starts, and never
/// removes. Reads `handler`, changes `rows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_extra_rows(
    handler: *const polycut_handler,
    rows: *mut polycut_rows,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_extra_rows", || unsafe {
        write("rows", rows)?.clone_from(read("handler", handler)?.handler.extra_rows());
        Ok(())
    })
}

/// Lists the continuous columns that polycut_handler_branch may propose. Tighter bounds on them give stronger cuts,
/// so they are worth fixing by reduced costs. Sets `count` to their number, and writes the first `capacity` of them
/// to the caller's array. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_range_columns(
    handler: *const polycut_handler,
    capacity: i32,
    columns: *mut i32,
    count: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_range_columns", || unsafe {
        let (state, capacity) = (read("handler", handler)?, natural("capacity", capacity)?);
        require_room("columns", columns, capacity)?;
        required("count", count)?.write(narrowed(state.handler.range_columns().count())?);
        put_all(columns, state.handler.range_columns().take(capacity).map(|column| column as i32));
        Ok(())
    })
}

/// Gives each of `count` clones of one handler the gains that the others have recorded since they last shared them.
/// Pass the same clones in the same order each time. Fails if they differ in their number of columns, and with
/// POLYCUT_ERROR_BUSY if one comes twice. Changes them all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_share_gains(
    count: i32,
    handlers: *const *mut polycut_handler,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_share_gains", || unsafe {
        let mut states = Vec::new();
        for (index, &handler) in array("handlers", handlers, natural("count", count)?)?.iter().enumerate() {
            states.push(write(&format!("handlers[{index}]"), handler)?);
        }
        Ok(Handler::share_gains(&mut states.iter_mut().map(|state| &mut state.handler).collect::<Vec<_>>())?)
    })
}

/// Gets a statistic, such as "cuts.polymatroid.found". Fails if there is none of that name. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_statistic(
    handler: *const polycut_handler,
    name: *const c_char,
    value: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_statistic", || unsafe {
        statistics::get(&read("handler", handler)?.handler.statistics(), name, value)
    })
}

/// Gets the statistic at `index`, from 0 on. `*name` is static text, or NULL past the last. `value` may be
/// NULL. Fails on a negative index. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_statistic_at(
    handler: *const polycut_handler,
    index: i32,
    name: *mut *const c_char,
    value: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_statistic_at", || unsafe {
        statistics::at(&read("handler", handler)?.handler.statistics(), index, name, value)
    })
}
