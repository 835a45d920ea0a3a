//! Conic cuts, and what a caller knows about a cone.

use std::ffi::c_void;

use super::arguments::{Terms, UserData, narrowed, natural, point_of, required};
use super::guard::guard;
use super::handle::write;
use super::handler::polycut_handler;
use super::polycut_code;
use super::rows::polycut_rows;
use super::shape::given;
use crate::cone::report_fault;
use crate::{Family, Node};

/// Gets the `count` free binaries of a cone in the order of a cut, with their weights. bounds[k] is an upper bound on
/// the weight of those before k that are on while k is on; the callback may lower it, and one that is too low cuts
/// solutions off. A binary is on at its upper bound or, if its weight is given as negative, at its lower. Returns 0;
/// anything else fails the separation with POLYCUT_ERROR_CALLBACK.
pub type polycut_prefix_callback = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        count: i32,
        columns: *const i32,
        weights: *const f64,
        bounds: *mut f64,
    ) -> i32,
>;

/// Strengthens the cuts of the model's cone with this index by the caller's own bound. `user` may be NULL, and must
/// outlive the handler and its later clones. Fails if the cone does not exist or `callback` is NULL. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_add_prefix_bound(
    handler: *mut polycut_handler,
    cone: i32,
    callback: polycut_prefix_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers, and gave this function with this pointer.
    guard("polycut_handler_add_prefix_bound", || unsafe {
        let (callback, user) = (given(callback)?, UserData(user));
        let bound = move |columns: &[usize], weights: &[f64], bounds: &mut [f64]| {
            let columns: Vec<i32> = columns.iter().map(|&column| column as i32).collect();
            match callback(
                user.pointer(),
                columns.len() as i32,
                columns.as_ptr(),
                weights.as_ptr(),
                bounds.as_mut_ptr(),
            ) {
                0 => {}
                code => report_fault(format!("the prefix bound returned {code}")),
            }
        };
        Ok(write("handler", handler)?.handler.add_prefix_bound(natural("cone", cone)?, bound)?)
    })
}

/// Lifts the caller's inequality constant + sum of values[i] x[columns[i]] <= s, over `terms` terms, to the whole cone
/// with this index; s is sqrt(t) or what replaces it. `cuts` gets the row if the point violates it, and is emptied
/// otherwise. The inequality must hold for every solution, as the row then does. Fails if the cone or a column does not
/// exist, on a wrong `count`, or on NaN. Changes `handler` and `cuts`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_lift(
    handler: *mut polycut_handler,
    cone: i32,
    terms: i32,
    columns: *const i32,
    values: *const f64,
    constant: f64,
    count: i32,
    point: *const f64,
    cuts: *mut polycut_rows,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_lift", || unsafe {
        natural("terms", terms)?;
        let form = Terms::new("", terms, columns, values)?.affine(constant)?;
        let node = Node::at(point_of(count, point)?);
        Ok(write("handler", handler)?.handler.lift(
            natural("cone", cone)?,
            &form,
            node,
            &mut *write("cuts", cuts)?,
        )?)
    })
}

/// For a host with cones of its own: gets the most violated conic cut of the model's cone with this index,
/// (|inner| + linear)^2 + |outer|^2 <= w z, where |.| is the Euclidean norm. With a new column r it is the cones
/// |inner| <= r and (r + linear)^2 + |outer|^2 <= w z, and it is globally valid.
///
/// Each row of `expressions` is one affine expression, whose constant stands as both of its sides: w, z, linear, then
/// `inner_count` inner ones, then the outer ones. The batch is empty if the point violates no cut. Fails if the cone
/// does not exist, on a wrong `count`, or on NaN. Changes `handler` and `expressions`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_conic_cut(
    handler: *mut polycut_handler,
    cone: i32,
    count: i32,
    point: *const f64,
    expressions: *mut polycut_rows,
    inner_count: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_conic_cut", || unsafe {
        let (inner_count, mut rows) =
            (required("inner_count", inner_count)?, write("expressions", expressions)?);
        let node = Node::at(point_of(count, point)?);
        let cut = write("handler", handler)?.handler.conic_cut(natural("cone", cone)?, node)?;
        inner_count.write(narrowed(cut.as_ref().map_or(0, |cut| cut.inner.len()))?);
        rows.clear();
        for form in cut
            .iter()
            .flat_map(|cut| [&cut.w, &cut.z, &cut.linear].into_iter().chain(&cut.inner).chain(&cut.outer))
        {
            form.terms.iter().for_each(|&(column, value)| rows.push_term(column, value));
            rows.close(form.constant, form.constant, Family::Bounded, false);
        }
        Ok(())
    })
}

/// For an LP host: takes the most violated conic cut of each cone into the formulation, and sets `added` to their
/// number. The extra columns and rows grow at their ends; the host adds what is new, and separation then finds the
/// tangents. Fails without POLYCUT_HOST_EXTRA_COLUMNS, on a wrong `count`, or on NaN. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_add_conic_cuts(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    added: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_add_conic_cuts", || unsafe {
        let (added, node) = (required("added", added)?, Node::at(point_of(count, point)?));
        added.write(narrowed(write("handler", handler)?.handler.add_conic_cuts(node)?)?);
        Ok(())
    })
}
