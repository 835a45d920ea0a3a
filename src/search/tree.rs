//! The search below the root. Threads run for a fixed amount of counted work, an epoch, and then exchange nodes and
//! solutions. No clock is involved, so a run repeats itself.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::bounds::{NodeBounds, fix_by_reduced_costs};
use super::convex::ConvexSearch;
use super::queue::{OpenNode, Queue};
use super::restart::{Rescaling, Restart};
use super::share::Share;
use super::state::SearchState;
use super::worker::Worker;
use crate::error::{Error, Result};
use crate::handler::{Handler, WORK_PER_ITERATION};
use crate::outcome::Status;

/// The work of one epoch: some milliseconds.
const EPOCH_WORK: f64 = 1.5e6;
/// The memory of the open nodes beyond which the search goes depth first.
const QUEUE_BYTES: usize = 70 << 20;
/// A dive goes on while its bound is within this share of the gap from the best open bound.
const DIVE_REACH: f64 = 0.8;
/// Between epochs, this many of each thread's best nodes are dealt out again among all threads.
const DEALT: usize = 8;
const TOP_EPOCH_NODES: u64 = 16;
const POLL: Duration = Duration::from_millis(20);

struct Searcher<'a> {
    worker: Worker<'a>,
    convex: Option<ConvexSearch>,
    queue: Queue,
    /// A child of the last node.
    dive: Option<OpenNode>,
    may_restart: bool,
    has_run: bool,
}

/// Where a search starts: the first node, and the QP if that solves it.
pub(super) struct Top {
    pub open: OpenNode,
    pub convex: Option<ConvexSearch>,
    /// An LP's bound, reduced costs and column bounds. With each better solution, they fix more columns globally.
    pub certificate: Option<(f64, Vec<f64>, NodeBounds)>,
}

impl Searcher<'_> {
    fn bound(&self) -> f64 {
        self.dive.iter().fold(self.queue.bound(), |least, open| open.node.bound.min(least))
    }

    fn work(&self) -> f64 {
        self.worker.lp.effort().work + self.convex.as_ref().map_or(0.0, ConvexSearch::work)
    }

    /// Whether LPs have solved nodes below the root. The QP needs neither a good scale nor small Ms.
    fn has_solved_lps(&self) -> bool {
        self.convex.as_ref().map_or(self.has_run, |convex| convex.fallbacks > 0)
    }

    fn is_stuck_in_ranges(&self) -> bool {
        self.may_restart && self.convex.as_ref().is_some_and(ConvexSearch::is_stuck_in_ranges)
    }

    fn retire(&mut self, state: &mut SearchState) {
        self.worker.retire(state);
        self.convex.iter().for_each(|convex| convex.retire(state));
    }

    /// Solves a node and appends its children, the one to dive into first.
    fn solve(
        &mut self,
        OpenNode { node, qp }: OpenNode,
        is_dive: bool,
        made: &mut Vec<OpenNode>,
    ) -> Result<()> {
        match self.convex.as_mut().zip(qp) {
            Some((convex, qp)) => convex.process(&mut self.worker, node, qp, is_dive, made)?,
            None => made.extend(
                self.worker.process(node, is_dive)?.into_iter().map(|node| OpenNode { node, qp: None }),
            ),
        }
        Ok(())
    }

    fn run(&mut self, work: f64, nodes: u64) -> Result<()> {
        self.has_run = true;
        let (end, mut made) = (self.work() + work, Vec::new());
        while self.work() < end && self.worker.nodes < nodes && !self.worker.problem.limits.should_stop() {
            if self.is_stuck_in_ranges() {
                break;
            }
            let is_dive = self.dive.is_some();
            let Some(open) = self.dive.take().or_else(|| self.queue.pop()) else { break };
            self.solve(open, is_dive, &mut made)?;
            let mut children = made.drain(..);
            let first = children.next();
            children.for_each(|child| self.queue.push(child));
            let least = self.queue.bound();
            match first {
                Some(child)
                    if child.node.bound - least > DIVE_REACH * (self.worker.cutoff() - least)
                        && !self.queue.is_full()
                        && least.is_finite() =>
                {
                    self.queue.push(child);
                }
                child => self.dive = child,
            }
        }
        Ok(())
    }
}

pub(super) fn search(first: Worker, top: Top, state: &mut SearchState) -> Result<()> {
    let (problem, limits) = (first.problem, first.problem.limits);
    let threads = limits.options.settings.threads as usize;
    let helper = |_| first.sibling();
    let helpers: Vec<Worker> = (1..threads).map(helper).collect();
    let searcher = |worker| {
        let convex = top
            .convex
            .as_ref()
            .map(|convex| ConvexSearch::new(convex.solver.program().clone(), &problem.program.stop));
        Searcher {
            worker,
            convex,
            queue: Queue::with_capacity(QUEUE_BYTES / threads),
            dive: None,
            may_restart: state.may_restart,
            has_run: false,
        }
    };
    let mut searchers: Vec<Searcher> = std::iter::once(first).chain(helpers).map(searcher).collect();
    searchers[0].queue.push(top.open);
    searchers[0].convex = top.convex;
    let (mut fixed_for, mut rescaling) = (f64::INFINITY, Rescaling::default());
    loop {
        searchers.iter_mut().for_each(|searcher| searcher.worker.synchronise(state));
        searchers.iter_mut().for_each(|searcher| searcher.worker.best = state.level);
        let open: usize = searchers
            .iter()
            .map(|searcher| searcher.queue.len() + usize::from(searcher.dive.is_some()))
            .sum();
        let work = searchers.iter().map(Searcher::work).sum();
        if let Some(share) = state.share.take_if(|share| share.is_due(open, state.nodes, work)) {
            keep_share(share, &mut searchers, state)?;
            continue;
        }
        let bound = searchers.iter().map(Searcher::bound).fold(f64::INFINITY, f64::min);
        let (nodes_left, cutoff) = (limits.nodes_left(state.nodes), searchers[0].worker.cutoff());
        state.set_open_bound(bound);
        if nodes_left == 0 {
            limits.stop(Status::NodeLimit);
        }
        let work_left = state.spend(work);
        let is_over = bound >= cutoff || limits.should_stop();
        state.report(if bound >= cutoff { 0 } else { open }, is_over);
        if is_over {
            break;
        }
        if searchers.iter().any(Searcher::is_stuck_in_ranges) {
            state.restart = Some(Restart::WithoutQp);
        } else if let Some(best) = state.best.as_ref().filter(|_| {
            state.may_restart
                && limits.options.settings.parts == 1
                && searchers.iter().any(Searcher::has_solved_lps)
        }) {
            state.restart = rescaling.check(problem, best);
        }
        if state.restart.is_some() {
            break;
        }
        if let Some((bound, costs, before)) = top.certificate.as_ref().filter(|_| cutoff < fixed_for) {
            fixed_for = cutoff;
            let mut ranges = before.clone();
            state.pruned_bound = state
                .pruned_bound
                .min(fix_by_reduced_costs(problem.fixable(), costs, *bound, cutoff, &mut ranges).1);
            let owed = searchers[0].worker.handler.solution_to_keep(before.bounds(), cutoff);
            owed.map_or(Ok(()), |watch| {
                watch.check_bounds("fixing by the root's reduced costs", ranges.bounds())
            })?;
            searchers.iter_mut().for_each(|searcher| narrow(&mut searcher.worker.global, &ranges));
        }
        // Short epochs end the top of a shared tree in time.
        let nodes_left = state.share.map_or(nodes_left, |_| nodes_left.min(TOP_EPOCH_NODES));
        let nodes_left = nodes_left.min((work_left / WORK_PER_ITERATION).ceil() as u64);
        run_epoch(&mut searchers, open, nodes_left, EPOCH_WORK.min(work_left))?;
    }
    searchers.iter_mut().for_each(|searcher| searcher.retire(state));
    Ok(())
}

/// Leaves the searchers with their part's share of the open nodes.
fn keep_share(share: Share, searchers: &mut [Searcher], state: &mut SearchState) -> Result<()> {
    let mut nodes = Vec::new();
    for searcher in searchers.iter_mut() {
        nodes.extend(searcher.dive.take().into_iter().chain(std::iter::from_fn(|| searcher.queue.pop())));
    }
    let first = &mut searchers[0];
    let limits = first.worker.problem.limits;
    let may_go_on =
        |first: &Searcher| first.worker.nodes < limits.nodes_left(state.nodes) && !limits.should_stop();
    // A search that mostly dives keeps few nodes open. The shallowest have the largest subtrees, so they are split.
    while nodes.len() < share.least_nodes()
        && may_go_on(first)
        && let Some(index) = (0..nodes.len()).min_by_key(|&index| nodes[index].node.depth)
    {
        first.solve(nodes.swap_remove(index), false, &mut nodes)?;
    }
    // After a limit the parts could disagree, so each keeps all.
    if may_go_on(first) {
        state.statistics.add("parts.fingerprint", share.select(&mut nodes));
    }
    // From here on the parts could not agree on a restart.
    searchers.iter_mut().for_each(|searcher| searcher.may_restart = false);
    let count = searchers.len();
    nodes.into_iter().enumerate().for_each(|(rank, node)| searchers[rank % count].queue.push(node));
    state.take_first();
    Ok(())
}

/// Intersects the global bounds with others. A range that would become empty is left as it is: no better solution exists
/// then, and each node's own bound will prune it.
fn narrow(global: &mut NodeBounds, by: &NodeBounds) {
    for column in 0..global.lower.len() {
        let (lower, upper) = by.bounds().of(column);
        if lower <= global.upper[column] && global.lower[column] <= upper {
            global.restrict(column, lower, upper);
        }
    }
}

fn run_epoch(searchers: &mut [Searcher], open: usize, nodes_left: u64, work: f64) -> Result<()> {
    let count = searchers.len();
    if count == 1 {
        return searchers[0].run(work, nodes_left);
    }
    Handler::share_gains(
        &mut searchers.iter_mut().map(|searcher| &mut searcher.worker.handler).collect::<Vec<_>>(),
    )?;
    let mut best = Vec::new();
    searchers
        .iter_mut()
        .for_each(|searcher| best.extend(std::iter::from_fn(|| searcher.queue.pop()).take(DEALT)));
    best.sort_by(|a, b| b.cmp(a));
    let idle = searchers.iter().position(|searcher| searcher.dive.is_none()).unwrap_or(0);
    best.into_iter().enumerate().for_each(|(rank, node)| searchers[(idle + rank) % count].queue.push(node));

    // While there are too few nodes for all threads, an epoch is one node, so that new nodes are shared at once.
    let work = if open < 2 * count { 1.0 } else { work };
    let busy = |searcher: &&mut Searcher| searcher.dive.is_some() || searcher.queue.len() > 0;
    let mut busy: Vec<_> =
        searchers.iter_mut().filter(busy).take(nodes_left.min(count as u64) as usize).collect();
    let share = nodes_left / busy.len().max(1) as u64;
    let Some((own, others)) = busy.split_first_mut() else { return Ok(()) };
    std::thread::scope(|scope| {
        // Nothing is sent: the channel closes when the last helper ends.
        let (running, ended) = channel::<()>();
        let spawn = |searcher| {
            let running = running.clone();
            std::thread::Builder::new().spawn_scoped(scope, move || {
                let _running = running;
                Searcher::run(searcher, work, share)
            })
        };
        let threads: Vec<_> = others.iter_mut().map(|searcher| spawn(&mut **searcher)).collect();
        drop(running);
        let result = own.run(work, share);
        // Only this thread may poll the caller's interrupt.
        while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            own.worker.problem.limits.should_stop();
        }
        threads.into_iter().fold(result, |result, thread| {
            let thread =
                thread.map_err(|cause| Error::Internal(format!("a thread could not be started: {cause}")))?;
            result.and(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })
}
