//! Enforcement: branching on a range at a fractional point, and cuts or solutions at an integral one.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr::null_mut;

use rustc_hash::FxHashMap;

use super::api::{Answer, Bool, Code, Cons, Object, Scip, array, call, scip};
use super::constraint::{Standard, first_violated};
use super::plugin::{Plugin, guarded};
use super::problem::from_scip;
use super::run::{Run, with_run};
use crate::error::Result;
use crate::handler::{Branching, Node};
use crate::primal::Completion;
use crate::tolerance::FEASIBILITY;

const LP_OPTIMAL: c_int = 1;
const LOWER_BOUND: c_int = 0;
/// Most nodes need no more rounds of cuts at their integral points than this.
const QUICK_ROUNDS: usize = 5;
/// After each this many rounds of cuts at a node's integral points, it is closed or branched on if it can be.
const PATIENT_ROUNDS: usize = 200;
/// Rounds in a row that do not raise the node's bound, after which cuts are taken to cycle.
const IDLE_ROUNDS: usize = 10_000;
/// Parents whose children may still be solved; beyond this many, all are forgotten.
const MAX_PARENTS: usize = 20_000;
const KEPT_PROPOSALS: usize = 30;

/// What each branching gains, whether SCIP chose it or we did.
#[derive(Default)]
pub(super) struct Gains {
    /// By node: its LP's value and what we proposed there.
    parents: FxHashMap<i64, (f64, Vec<Branching>)>,
    node: i64,
    /// How the current node came about, until its gain is known: the branching, the child and the parent's value.
    pending: Option<(Branching, bool, f64)>,
}

/// The rounds of cuts at the integral points of one node.
#[derive(Default)]
pub(super) struct Enforcement {
    node: i64,
    rounds: usize,
    /// The highest value of the LP, and the round that reached it.
    best: (f64, usize),
    point: Vec<f64>,
}

impl Enforcement {
    pub fn is_long_at(&self, node: i64) -> bool {
        self.node == node && self.rounds > QUICK_ROUNDS
    }

    /// Counts a round, and says whether the cuts before it have had any effect.
    fn advance(&mut self, node: i64, value: f64, point: &[f64]) -> bool {
        if self.node != node {
            *self = Self { node, best: (value, 0), ..Self::default() };
        }
        self.rounds += 1;
        if value > self.best.0 {
            self.best = (value, self.rounds);
        }
        let has_moved = self.rounds < PATIENT_ROUNDS || self.point != point;
        point.clone_into(&mut self.point);
        has_moved && self.rounds - self.best.1 < IDLE_ROUNDS
    }
}

impl Run {
    /// Looks up the branching that made the current node. The node before it was pruned if it is still pending.
    pub fn note_node(&mut self) -> Result<()> {
        let node = scip!(SCIPgetCurrentNode(self.scip));
        if std::mem::replace(&mut self.gains.node, scip!(SCIPnodeGetNumber(node))) == self.gains.node {
            return Ok(());
        }
        self.record(from_scip(self.scip, scip!(SCIPgetCutoffbound(self.scip))))?;
        let parent = scip!(SCIPnodeGetParent(node));
        if let Some((value, proposals)) =
            (!parent.is_null()).then(|| self.gains.parents.get(&scip!(SCIPnodeGetNumber(parent)))).flatten()
        {
            let (mut var, mut bound, mut kind, mut count) = (null_mut(), 0.0, 0, 0);
            scip!(SCIPnodeGetParentBranchings(
                node,
                &raw mut var,
                &raw mut bound,
                &raw mut kind,
                &raw mut count,
                1
            ));
            self.gains.pending = proposals.iter().filter(|_| count == 1).find_map(|&branching| {
                let is_mirror =
                    self.extras.mirrors.get(&branching.column).is_some_and(|mirror| mirror.var == var);
                (is_mirror || self.vars[branching.column] == var).then_some((
                    branching,
                    is_mirror || kind == LOWER_BOUND,
                    *value,
                ))
            });
        }
        Ok(())
    }

    fn record(&mut self, value: f64) -> Result<()> {
        match self.gains.pending.take().filter(|_| value.is_finite()) {
            Some((branching, is_upper, parent)) => {
                self.handler.record_gain(&branching, is_upper, value - parent)
            }
            None => Ok(()),
        }
    }

    /// Branches if a range is the best proposal. Among integers, SCIP's own rules choose.
    fn branch(&mut self) -> Result<Answer> {
        let (scip, value) = (self.scip, scip!(SCIPgetSolTransObj(self.scip, null_mut())));
        self.note_node()?;
        self.record(value)?;
        self.read_node()?;
        let node = Node::at(&self.point).within(&self.lower, &self.upper).depth(self.depth());
        let proposals: Vec<Branching> =
            self.handler.branch(node)?.iter().take(KEPT_PROPOSALS).copied().collect();
        let best = proposals.first().copied().filter(Branching::is_range);
        if self.gains.parents.len() >= MAX_PARENTS {
            self.gains.parents.clear();
        }
        self.gains.parents.insert(self.gains.node, (value, proposals));
        let Some(Branching { column, below, .. }) = best else { return Ok(Answer::Feasible) };
        let room = 10.0 * scip!(SCIPfeastol(scip)) * below.abs().max(1.0);
        if below - room <= self.lower[column] || self.upper[column] <= below + room {
            return Ok(Answer::Feasible);
        }
        if !self.is_extra(column) {
            call!(SCIPbranchVarVal(scip, self.vars[column], below, null_mut(), null_mut(), null_mut()));
        } else if !self.extras.branch(scip, column, self.vars[column], below)? {
            return Ok(Answer::Feasible);
        }
        self.branchings += 1;
        Ok(Answer::Branched)
    }

    /// The LP's point is integral or unbounded, and violates a cone.
    fn enforce(&mut self, conss: &[*mut Cons], has_other_violation: bool) -> Result<Answer> {
        let scip = self.scip;
        self.read_node()?;
        let node = scip!(SCIPnodeGetNumber(scip!(SCIPgetCurrentNode(scip))));
        let (value, is_bounded) =
            (scip!(SCIPgetSolTransObj(scip, null_mut())), scip!(SCIPgetLPSolstat(scip)) == LP_OPTIMAL);
        let do_cuts_work = self.enforcement.advance(node, value, &self.point);
        if is_bounded && self.enforcement.rounds.is_power_of_two() {
            self.complete()?;
        }
        let is_pause = self.enforcement.rounds.is_multiple_of(PATIENT_ROUNDS);
        if do_cuts_work && !is_pause {
            match self.add_enforcing_cuts(conss)? {
                Answer::DidNotFind => {}
                answer => return Ok(answer),
            }
        }
        // The node is done if a solution is as good as its LP can tell.
        let completion = self.complete()?;
        let size: f64 = self
            .vars
            .iter()
            .zip(&self.point)
            .map(|(&var, value)| (scip!(SCIPvarGetObj(var)) * value).abs())
            .sum();
        let best = scip!(SCIPgetUpperbound(scip));
        if is_bounded && best <= value + FEASIBILITY * size {
            return Ok(Answer::Cutoff);
        }
        if has_other_violation {
            return Ok(Answer::Infeasible);
        }
        let (mut free, mut count) = (std::ptr::null(), 0);
        call!(SCIPgetPseudoBranchCands(scip, &raw mut free, &raw mut count, null_mut()));
        if let Some(&var) = array(free, count).first() {
            call!(SCIPbranchVar(scip, var, null_mut(), null_mut(), null_mut()));
            return Ok(Answer::Branched);
        }
        if completion.is_some_and(|least| least >= best - FEASIBILITY * size) {
            return Ok(Answer::Cutoff);
        }
        if do_cuts_work && is_pause {
            match self.add_enforcing_cuts(conss)? {
                Answer::DidNotFind => {}
                answer => return Ok(answer),
            }
        }
        let passes =
            |cons, standard| first_violated(scip, &[cons], null_mut(), standard).map(|it| it.is_none());
        for &cons in conss {
            if !passes(cons, Standard::Polycut)? && !passes(cons, Standard::Scip)? {
                return self.stop_undecided(value);
            }
        }
        Ok(Answer::Feasible)
    }

    /// The point is no solution, and the node may hold one. SCIP stops with the node open, so its bounds stay valid.
    fn stop_undecided(&mut self, value: f64) -> Result<Answer> {
        let (scip, plugin, mut child) = (self.scip, Plugin::of(self.conshdlr), null_mut());
        call!(SCIPcreateChild(scip, &raw mut child, 0.0, value));
        // A limit may be what ended the convex problem.
        if scip!(SCIPisStopped(scip)) != 0 {
            return Ok(Answer::Branched);
        }
        if !plugin.is_undecided.replace(true) && !plugin.is_copy {
            let warning =
                c"polycut: numerical trouble: a node can be neither cut nor branched on; the solve stops\n";
            scip!(SCIPwarningMessage(scip, warning.as_ptr()));
        }
        call!(SCIPinterruptSolve(scip));
        Ok(Answer::Branched)
    }

    /// Offers the best solution with the LP's integers, and returns a bound on all that have them.
    fn complete(&mut self) -> Result<Option<f64>> {
        Ok(match self.handler.complete(&self.point)? {
            Completion::Solution(solution) => {
                let costs =
                    self.vars.iter().zip(&solution).map(|(&var, value)| scip!(SCIPvarGetObj(var)) * value);
                let value: f64 = costs.sum();
                self.offer_or_inside(&solution)?;
                // Priced columns may cost less than nothing.
                (scip!(SCIPgetNActivePricers(self.scip)) == 0).then_some(value)
            }
            Completion::Infeasible => Some(f64::INFINITY),
            Completion::Unknown => None,
        })
    }
}

pub(super) unsafe extern "C" fn lp(
    scip: *mut Scip,
    conshdlr: Object,
    conss: *const *mut Cons,
    count: c_int,
    _useful: c_int,
    has_other_violation: Bool,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || {
        let conss = array(conss, count);
        let found = if conss.is_empty() {
            Some(Answer::Feasible)
        } else if scip!(SCIPgetNLPBranchCands(scip)) > 0 {
            // Integrality turns the point down, so there is no need to.
            with_run(
                conshdlr,
                |run| if run.handler.has_ranges() { run.branch() } else { Ok(Answer::Feasible) },
            )?
        } else if first_violated(scip, conss, null_mut(), Standard::Both)?.is_none() {
            Some(Answer::Feasible)
        } else {
            with_run(conshdlr, |run| run.enforce(conss, has_other_violation != 0))?
        };
        answer.write(found.unwrap_or(Answer::Infeasible));
        Ok(())
    })
}

/// Without an LP, SCIP can only branch on integers.
fn without_lp(scip: *mut Scip, conshdlr: Object, solution: Object) -> Result<Answer> {
    // These callbacks may get no array from SCIP, since the handler is also called when it has no constraints.
    let conss = array(scip!(SCIPconshdlrGetEnfoConss(conshdlr)), scip!(SCIPconshdlrGetNEnfoConss(conshdlr)));
    Ok(match first_violated(scip, conss, solution, Standard::Both)? {
        None => Answer::Feasible,
        Some(_) if solution.is_null() && scip!(SCIPgetNPseudoBranchCands(scip)) > 0 => Answer::Infeasible,
        Some(_) => Answer::SolveLp,
    })
}

pub(super) unsafe extern "C" fn pseudo(
    scip: *mut Scip,
    conshdlr: Object,
    _: *const *mut Cons,
    _count: c_int,
    _useful: c_int,
    _has_other_violation: Bool,
    _is_below_bound: Bool,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || without_lp(scip, conshdlr, null_mut()).map(|found| _ = answer.write(found)))
}

pub(super) unsafe extern "C" fn relaxation(
    scip: *mut Scip,
    solution: Object,
    conshdlr: Object,
    _: *const *mut Cons,
    _count: c_int,
    _useful: c_int,
    _has_other_violation: Bool,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || without_lp(scip, conshdlr, solution).map(|found| _ = answer.write(found)))
}
