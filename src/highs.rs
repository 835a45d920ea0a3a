//! The one wrapper of HiGHS's C API. Every problem is minimised, on one thread and without output.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null_mut};

use highs_sys::*;

use crate::cone::{Bounds, Rows};
use crate::dual_bound::dual_bound;
use crate::stop::Stop;
use crate::tolerance;

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Optimal,
    Infeasible,
    /// No finite bound; the problem may also be infeasible.
    Unbounded,
    /// The dual objective exceeded the cutoff in the HiGHS option `objective_bound`.
    CutOff,
    Limit,
    Failed,
}

/// The basis statuses of HiGHS.
pub(crate) const AT_LOWER: i32 = 0;
pub(crate) const BASIC: i32 = 1;
pub(crate) const AT_UPPER: i32 = 2;

/// HiGHS drops matrix entries up to this size. It is the least value that HiGHS allows, so that cuts stay intact.
const SMALL_MATRIX_VALUE: f64 = 1e-12;
/// Values of the HiGHS option `simplex_scale_strategy`.
const SCALING_OFF: i32 = 0;
const SCALING_EQUILIBRATION: i32 = 2;
/// Values of the HiGHS option `simplex_dual_edge_weight_strategy`.
const PRICING_DEVEX: i32 = 1;
const PRICING_STEEPEST_EDGE: i32 = 2;

/// The columns of a problem.
#[derive(Debug, Clone, Default)]
pub(crate) struct Columns {
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Columns {
    /// The bound that a point and its row multipliers prove, or −∞.
    pub fn proven_bound(&self, rows: &Rows, (point, mut duals): (Vec<f64>, Vec<f64>), tolerance: f64) -> f64 {
        let at = (Bounds { lower: &self.lower, upper: &self.upper }, &point[..], tolerance);
        dual_bound((&self.cost, &mut Vec::new()), (rows.iter(), &mut duals), at).bound.max(f64::NEG_INFINITY)
    }
}

pub(crate) struct Highs {
    raw: NonNull<c_void>,
    /// Whether HiGHS rejected a change since the last `load`. Its problem then differs from the caller's, so `run`
    /// fails.
    refused: bool,
}

// SAFETY: an instance keeps nothing of a thread's scheduler between runs, and all calls that touch it take
// `&mut self` or only read.
unsafe impl Send for Highs {}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: `raw` came from `Highs_create` and is not used again.
        unsafe { Highs_destroy(self.raw()) }
    }
}

// SAFETY, for every block below: `raw` is a live instance, and each array has the length that is passed with
// it or that HiGHS reports for its problem, as asserted. HiGHS checks indices and copies what it is given.
impl Highs {
    fn quiet() -> Self {
        let raw = NonNull::new(unsafe { Highs_create() }).expect("HiGHS allocates an instance");
        let mut highs = Self { raw, refused: false };
        highs.set_word(c"output_flag", c"false");
        highs.set_count(c"threads", 1);
        highs
    }

    /// An instance for many small changes to one LP whose rows and columns are scaled already.
    pub fn for_resolving() -> Self {
        let mut highs = Self::quiet();
        highs.set_number(c"small_matrix_value", SMALL_MATRIX_VALUE);
        highs.set_word(c"presolve", c"off");
        highs.set_word(c"solver", c"simplex");
        // Devex pricing, since steepest-edge weights would be recomputed after each change of the rows.
        highs.set_careful(false);
        highs.set_number(c"primal_feasibility_tolerance", tolerance::SUBPROBLEM);
        highs.set_number(c"dual_feasibility_tolerance", tolerance::SUBPROBLEM);
        highs
    }

    /// An instance for a short search for solutions below a cutoff.
    pub fn for_mips(nodes: i32, cutoff: f64) -> Self {
        let mut highs = Self::quiet();
        highs.set_count(c"mip_max_nodes", nodes);
        highs.set_number(c"objective_bound", cutoff);
        highs.set_count(c"mip_pscost_minreliable", 0);
        highs.set_word(c"mip_detect_symmetry", c"false");
        // Its own sub-MIPs and restarts would take most of its time.
        for name in [
            c"mip_allow_restart",
            c"mip_heuristic_run_rins",
            c"mip_heuristic_run_rens",
            c"mip_heuristic_run_root_reduced_cost",
        ] {
            highs.set_word(name, c"false");
        }
        highs
    }

    /// Turns scaling and steepest-edge pricing on or off. They are for retrying an LP that HiGHS failed to solve.
    pub fn set_careful(&mut self, careful: bool) {
        self.set_count(c"simplex_scale_strategy", if careful { SCALING_EQUILIBRATION } else { SCALING_OFF });
        self.set_count(
            c"simplex_dual_edge_weight_strategy",
            if careful { PRICING_STEEPEST_EDGE } else { PRICING_DEVEX },
        );
    }

    fn raw(&self) -> *mut c_void {
        self.raw.as_ptr()
    }

    fn record_status(&mut self, status: HighsInt) {
        self.refused |= status == STATUS_ERROR;
    }

    pub fn set_count(&mut self, name: &CStr, value: i32) {
        let status = unsafe { Highs_setIntOptionValue(self.raw(), name.as_ptr(), value) };
        debug_assert_eq!(status, STATUS_OK, "{name:?}");
    }

    pub fn set_number(&mut self, name: &CStr, value: f64) {
        let status = unsafe { Highs_setDoubleOptionValue(self.raw(), name.as_ptr(), value) };
        debug_assert_eq!(status, STATUS_OK, "{name:?}");
    }

    pub fn set_word(&mut self, name: &CStr, value: &CStr) {
        let status = unsafe { Highs_setStringOptionValue(self.raw(), name.as_ptr(), value.as_ptr()) };
        debug_assert_eq!(status, STATUS_OK, "{name:?}");
    }

    pub fn column_count(&self) -> usize {
        unsafe { Highs_getNumCol(self.raw()) as usize }
    }

    pub fn row_count(&self) -> usize {
        unsafe { Highs_getNumRow(self.raw()) as usize }
    }

    /// Replaces the problem by an LP.
    pub fn load(&mut self, columns: &Columns, rows: &Rows) {
        let count = columns.cost.len();
        assert!(columns.lower.len() == count && columns.upper.len() == count);
        let status = unsafe {
            Highs_passLp(
                self.raw(),
                count as HighsInt,
                rows.len() as HighsInt,
                rows.values.len() as HighsInt,
                MATRIX_FORMAT_ROW_WISE,
                OBJECTIVE_SENSE_MINIMIZE,
                0.0,
                columns.cost.as_ptr(),
                columns.lower.as_ptr(),
                columns.upper.as_ptr(),
                rows.lower.as_ptr(),
                rows.upper.as_ptr(),
                rows.starts.as_ptr().cast(),
                rows.columns.as_ptr().cast(),
                rows.values.as_ptr(),
            )
        };
        self.refused = status == STATUS_ERROR;
    }

    pub fn set_integers(&mut self, integer: impl Iterator<Item = bool>) {
        let kinds: Vec<HighsInt> = integer.map(HighsInt::from).collect();
        if !kinds.is_empty() {
            let last = kinds.len() as HighsInt - 1;
            self.record_status(unsafe {
                Highs_changeColsIntegralityByRange(self.raw(), 0, last, kinds.as_ptr())
            });
        }
    }

    pub fn add_rows(&mut self, rows: &Rows) {
        let status = unsafe {
            Highs_addRows(
                self.raw(),
                rows.len() as HighsInt,
                rows.lower.as_ptr(),
                rows.upper.as_ptr(),
                rows.values.len() as HighsInt,
                rows.starts.as_ptr().cast(),
                rows.columns.as_ptr().cast(),
                rows.values.as_ptr(),
            )
        };
        self.record_status(status);
    }

    /// Deletes rows given in increasing order.
    pub fn delete_rows(&mut self, rows: &[i32]) {
        self.record_status(unsafe {
            Highs_deleteRowsBySet(self.raw(), rows.len() as HighsInt, rows.as_ptr())
        });
    }

    pub fn set_bounds(&mut self, columns: &[i32], lower: &[f64], upper: &[f64]) {
        assert!(lower.len() == columns.len() && upper.len() == columns.len());
        let count = columns.len() as HighsInt;
        self.record_status(unsafe {
            Highs_changeColsBoundsBySet(self.raw(), count, columns.as_ptr(), lower.as_ptr(), upper.as_ptr())
        });
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        self.record_status(unsafe { Highs_changeColCost(self.raw(), column as HighsInt, cost) });
    }

    /// Starts the next run from a basis. HiGHS repairs one that is singular or has the wrong size.
    pub fn set_basis(&mut self, columns: &[i32], rows: &[i32]) {
        if columns.len() == self.column_count() && rows.len() == self.row_count() && !rows.is_empty() {
            unsafe { Highs_setBasis(self.raw(), columns.as_ptr(), rows.as_ptr()) };
        }
    }

    /// The basis of the last run, or the slack basis if it has none.
    pub fn basis(&self) -> (Vec<i32>, Vec<i32>) {
        let (mut columns, mut rows) = (vec![AT_LOWER; self.column_count()], vec![BASIC; self.row_count()]);
        if self.count(c"basis_validity") == 1 {
            unsafe { Highs_getBasis(self.raw(), columns.as_mut_ptr(), rows.as_mut_ptr()) };
        }
        (columns, rows)
    }

    /// Forgets the basis and the solution.
    pub fn start_afresh(&mut self) {
        unsafe { Highs_clearSolver(self.raw()) };
    }

    pub fn run(&mut self) -> Verdict {
        if self.refused {
            return Verdict::Failed;
        }
        if unsafe { Highs_run(self.raw()) } == STATUS_ERROR {
            // HiGHS keeps one task scheduler per thread. If the application's own HiGHS created it with another thread
            // count, a run with `threads = 1` fails, so retry with 0, which accepts any count.
            self.set_count(c"threads", 0);
            let status = unsafe { Highs_run(self.raw()) };
            self.set_count(c"threads", 1);
            if status == STATUS_ERROR {
                return Verdict::Failed;
            }
        }
        match unsafe { Highs_getModelStatus(self.raw()) } {
            MODEL_STATUS_OPTIMAL | MODEL_STATUS_MODEL_EMPTY => Verdict::Optimal,
            MODEL_STATUS_INFEASIBLE => Verdict::Infeasible,
            MODEL_STATUS_UNBOUNDED | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Verdict::Unbounded,
            MODEL_STATUS_OBJECTIVE_BOUND => Verdict::CutOff,
            MODEL_STATUS_REACHED_TIME_LIMIT
            | MODEL_STATUS_REACHED_ITERATION_LIMIT
            | MODEL_STATUS_REACHED_SOLUTION_LIMIT
            | MODEL_STATUS_REACHED_INTERRUPT => Verdict::Limit,
            _ => Verdict::Failed,
        }
    }

    /// Runs an LP or a MIP until it ends or is stopped.
    pub fn run_until(&mut self, stop: &Stop) -> Verdict {
        let events = [kHighsCallbackSimplexInterrupt, kHighsCallbackMipInterrupt];
        let mut relay = Relay { stop, panic: None };
        unsafe { Highs_setCallback(self.raw(), Some(relay_event), (&raw mut relay).cast()) };
        events.iter().for_each(|&event| _ = unsafe { Highs_startCallback(self.raw(), event) });
        let verdict = self.run();
        events.iter().for_each(|&event| _ = unsafe { Highs_stopCallback(self.raw(), event) });
        relay.panic.map_or(verdict, |panic| std::panic::resume_unwind(panic))
    }

    /// The column values and row duals of the last run.
    pub fn solution(&self) -> (Vec<f64>, Vec<f64>) {
        // HiGHS copies its vectors in full. They fit these buffers as long as the problem is unchanged since the run.
        let (mut values, mut duals) = (vec![0.0; self.column_count()], vec![0.0; self.row_count()]);
        unsafe {
            Highs_getSolution(self.raw(), values.as_mut_ptr(), null_mut(), null_mut(), duals.as_mut_ptr())
        };
        (values, duals)
    }

    /// The best solution of the last run on a MIP.
    pub fn mip_solution(&self) -> Option<Vec<f64>> {
        let is_feasible = self.count(c"primal_solution_status") == kHighsSolutionStatusFeasible;
        is_feasible.then(|| self.solution().0).filter(|point| point.iter().all(|value| value.is_finite()))
    }

    /// For each of these columns that is basic after the last run, the nonzeros of its row of the inverse basis.
    pub fn inverse_rows(
        &mut self,
        columns: impl Iterator<Item = u32>,
        stop: &Stop,
    ) -> Vec<Vec<(usize, f64)>> {
        let count = self.row_count();
        let (mut basics, mut values, mut indices) = (vec![0; count], vec![0.0; count], vec![0; count]);
        if count == 0 || unsafe { Highs_getBasicVariables(self.raw(), basics.as_mut_ptr()) } != STATUS_OK {
            return Vec::new();
        }
        let row_of = |column: u32| {
            let (row, mut length) =
                (basics.iter().position(|&it| i64::from(it) == i64::from(column))? as HighsInt, 0);
            let status = unsafe {
                Highs_getBasisInverseRow(
                    self.raw(),
                    row,
                    values.as_mut_ptr(),
                    &mut length,
                    indices.as_mut_ptr(),
                )
            };
            (status == STATUS_OK).then(|| {
                indices[..length as usize].iter().map(|&at| (at as usize, values[at as usize])).collect()
            })
        };
        columns.take_while(|_| !stop.is_due()).filter_map(row_of).collect()
    }

    /// Row multipliers that prove the LP infeasible, if HiGHS has them.
    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let mut ray = vec![0.0; self.row_count()];
        let mut found = 0;
        unsafe { Highs_getDualRay(self.raw(), &mut found, ray.as_mut_ptr()) };
        (found != 0).then_some(ray)
    }

    pub fn pivots(&self) -> u64 {
        self.count(c"simplex_iteration_count").max(0) as u64
    }

    pub fn mip_bound(&self) -> f64 {
        let mut bound = f64::NEG_INFINITY;
        let status = unsafe { Highs_getDoubleInfoValue(self.raw(), c"mip_dual_bound".as_ptr(), &mut bound) };
        if status == STATUS_OK { bound } else { f64::NEG_INFINITY }
    }

    fn count(&self, name: &CStr) -> i32 {
        let mut count = 0;
        unsafe { Highs_getIntInfoValue(self.raw(), name.as_ptr(), &mut count) };
        count
    }
}

struct Relay<'a> {
    stop: &'a Stop,
    /// A panic of the caller's interrupt, which must not unwind through HiGHS. It stops the run and is resumed afterwards.
    panic: Option<Box<dyn std::any::Any + Send>>,
}

unsafe extern "C" fn relay_event(
    _event: c_int,
    _message: *const c_char,
    _data: *const HighsCallbackDataOut,
    answer: *mut HighsCallbackDataIn,
    relay: *mut c_void,
) {
    // SAFETY: `relay` points to the `Relay` of the running `run_until`, and HiGHS's structs live during the call.
    let (relay, answer) = unsafe { (&mut *relay.cast::<Relay>(), answer.as_mut()) };
    let stop = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| relay.stop.is_due()));
    let stop = stop.unwrap_or_else(|panic| relay.panic.replace(panic).is_none());
    if let Some(answer) = answer {
        answer.user_interrupt = c_int::from(stop || relay.panic.is_some());
    }
}
