//! The search below the root. Threads run for a fixed amount of counted work, an epoch, and then exchange nodes and
//! solutions. No clock is involved, so a run repeats itself.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::general::is_large;
use super::neighbourhood::Neighbourhoods;
use super::queue::{Queue, Subproblem};
use super::refit::Stall;
use super::restart::{Rescaling, Restart};
use super::root::Root;
use super::scout::Scout;
use super::share::Share;
use super::state::SearchState;
use super::worker::Worker;
use crate::domain::fix_by_reduced_costs;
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
    queue: Queue,
    /// A child of the last node.
    dive: Option<Subproblem>,
    may_give_up: bool,
}

impl Searcher<'_> {
    fn bound(&self) -> f64 {
        self.dive.iter().fold(self.queue.bound(), |least, node| node.bound.min(least))
    }

    fn gives_up(&self) -> bool {
        self.may_give_up && Restart::needs_lps(self.worker.tally)
    }

    fn run(&mut self, work: f64, nodes: u64) -> Result<()> {
        let (end, mut made) = (self.worker.work() + work, Vec::new());
        while self.worker.work() < end
            && self.worker.nodes < nodes
            && !self.worker.problem.limits.should_stop()
        {
            if self.gives_up() {
                break;
            }
            let is_dive = self.dive.is_some();
            let Some(open) = self.dive.take().or_else(|| self.queue.pop()) else { break };
            match open.patience {
                Some(patience) => self.worker.finish_or_refit(open, (patience, nodes), &mut made)?,
                None => self.worker.process(open, is_dive, &mut made)?,
            }
            let mut children = made.drain(..);
            let first = children.next();
            children.for_each(|child| self.queue.push(child));
            let least = self.queue.bound();
            match first {
                Some(child)
                    if child.bound - least > DIVE_REACH * (self.worker.cutoff() - least)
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

pub(super) fn search(first: Worker, root: Root, state: &mut SearchState) -> Result<()> {
    let (problem, limits) = (first.problem, first.problem.limits);
    let threads = limits.options.settings.threads as usize;
    let root_work = first.work();
    let helpers: Vec<Worker> = (1..threads).map(|_| first.sibling()).collect();
    let searcher = |worker| Searcher {
        worker,
        queue: Queue::with_capacity(QUEUE_BYTES / threads),
        dive: None,
        may_give_up: problem.offer.is_some(),
    };
    let mut searchers: Vec<Searcher> = std::iter::once(first).chain(helpers).map(searcher).collect();
    let mut stall = Stall::new(root.node.clone());
    let (mut top, mut neighbourhoods) = (root.node.clone(), Neighbourhoods::new());
    searchers[0].queue.push(root.node);
    let (mut fixed_for, mut rescaling) = (f64::INFINITY, Rescaling::default());
    let mut scout = Scout::default();
    loop {
        searchers.iter_mut().for_each(|searcher| searcher.worker.synchronise(state));
        searchers.iter_mut().for_each(|searcher| searcher.worker.best.level = state.level);
        let open: usize = searchers
            .iter()
            .map(|searcher| searcher.queue.len() + usize::from(searcher.dive.is_some()))
            .sum();
        let work = searchers.iter().map(|searcher| searcher.worker.work()).sum();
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
        if searchers.iter().any(Searcher::gives_up) {
            state.restart = Some(Restart::WithLps);
        } else if let Some(best) = state.best.as_ref().filter(|_| {
            state.may_restart
                && limits.options.settings.parts == 1
                && searchers.iter().any(|searcher| searcher.worker.minds_scale())
        }) {
            state.restart = rescaling.check(problem, best);
        }
        if state.restart.is_some() {
            break;
        }
        if let Some((bound, costs, before)) = root.certificate.as_ref().filter(|_| cutoff < fixed_for) {
            fixed_for = cutoff;
            let mut fixings = Vec::new();
            let least = fix_by_reduced_costs(
                problem.fixable(),
                (costs, *bound),
                (before.bounds(), cutoff),
                &mut fixings,
            );
            state.pruned_bound = state.pruned_bound.min(least);
            searchers.iter_mut().for_each(|searcher| searcher.worker.path.narrow_global(&fixings));
            let Worker { handler, path, .. } = &searchers[0].worker;
            let known = handler.solution_to_keep(before.bounds(), cutoff);
            known.map_or(Ok(()), |known| {
                known.check_bounds("fixing by the root's reduced costs", path.bounds())
            })?;
        }
        let worker = &mut searchers[0].worker;
        if state.share.is_none() {
            scout.search(worker, bound);
            let best = || state.best.as_ref().map(|best| problem.reduced.project(&best.written));
            neighbourhoods.search(worker, &top, best, (work, root_work))?;
        }
        // The parts of a shared tree could not agree on a new top.
        let new_top = if limits.options.settings.parts > 1 {
            None
        } else if is_large(work, root_work)
            && worker.wants_general_cuts()
            && !std::mem::replace(&mut worker.has_general_cuts, true)
        {
            let stronger = worker.with_general_cuts(&top, &mut state.statistics)?;
            stronger.inspect(|_| neighbourhoods.is_root_new = true).map(|node| {
                top = node;
                vec![top.clone()]
            })
        } else {
            stall.new_top(worker, bound, work)?
        };
        if let Some(nodes) = new_top {
            let (pool, has_general_cuts) = (worker.pool.clone(), worker.has_general_cuts);
            for searcher in &mut searchers {
                (searcher.queue, searcher.dive) = (Queue::with_capacity(QUEUE_BYTES / threads), None);
                searcher.worker.pool.clone_from(&pool);
                searcher.worker.has_general_cuts = has_general_cuts;
            }
            nodes.into_iter().for_each(|node| searchers[0].queue.push(node));
            state.statistics.add("restarts", 1.0);
            continue;
        }
        // Short epochs end the top of a shared tree in time.
        let nodes_left = state.share.map_or(nodes_left, |_| nodes_left.min(TOP_EPOCH_NODES));
        let nodes_left = nodes_left.min((work_left / WORK_PER_ITERATION).ceil() as u64);
        run_epoch(&mut searchers, open, nodes_left, EPOCH_WORK.min(work_left))?;
    }
    searchers.iter_mut().for_each(|searcher| searcher.worker.retire(state));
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
        && let Some(index) = (0..nodes.len()).min_by_key(|&index| nodes[index].depth)
    {
        first.worker.process(nodes.swap_remove(index), false, &mut nodes)?;
    }
    // After a limit the parts could disagree, so each keeps all.
    if may_go_on(first) {
        state.statistics.add("parts.fingerprint", share.select(&mut nodes));
    }
    // From here on the parts could not agree on a restart.
    searchers.iter_mut().for_each(|searcher| searcher.may_give_up = false);
    let count = searchers.len();
    nodes.into_iter().enumerate().for_each(|(rank, node)| searchers[rank % count].queue.push(node));
    state.take_first();
    Ok(())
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
