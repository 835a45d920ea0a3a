//! A SCIP of our own: its parameters, its log, and a search that can be interrupted.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::io::Write;
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::api::{Callback, OKAY, Object, Scip, api, c_text, call, is_on, parameter, scip, succeeded, text};
use super::copies;
use super::plugin::Plugin;
use super::worker::{Worker, has_numbers_for};
use crate::error::{Error, Result, require};
use crate::options::Options;
use crate::outcome::Status;

/// `SCIP_LPERROR`.
const LP_ERROR: c_int = -6;
/// `SCIP_PARAMTYPE`.
const SWITCH: c_int = 0;
const INT: c_int = 1;
const LONG_INT: c_int = 2;
const REAL: c_int = 3;
const STRING: c_int = 5;
/// How often the caller's interrupt is polled while SCIP runs.
const POLL: Duration = Duration::from_millis(20);

/// SCIP has one pool of threads for the whole process.
static CONCURRENT: Mutex<()> = Mutex::new(());

pub(super) struct Instance {
    pub scip: *mut Scip,
    /// SCIP's message handler points to it. `None` says that the solve has ended.
    sender: Box<Sender<Option<String>>>,
    lines: Receiver<Option<String>>,
    worker: Worker,
    pool: Option<MutexGuard<'static, ()>>,
    is_interrupted: Cell<bool>,
    has_failed: Cell<bool>,
}

impl Instance {
    pub fn new(threads: usize) -> Result<Self> {
        let pool = (threads > 1).then(|| CONCURRENT.lock().unwrap_or_else(PoisonError::into_inner));
        let ((sender, lines), worker) = (channel(), Worker::take()?);
        let (is_interrupted, has_failed) = Default::default();
        let mut this = Self {
            scip: null_mut(),
            sender: Box::new(sender),
            lines,
            worker,
            pool,
            is_interrupted,
            has_failed,
        };
        call!(SCIPcreate(&raw mut this.scip));
        let (scip, mut messages, relay) = (this.scip, null_mut(), relay as Callback);
        let sender = std::ptr::from_ref(&*this.sender).cast_mut().cast();
        call!(SCIPmessagehdlrCreate(&raw mut messages, 1, null(), 0, relay, relay, relay, null(), sender));
        call!(SCIPsetMessagehdlr(scip, messages));
        call!(SCIPmessagehdlrRelease(&raw mut messages));
        call!(SCIPincludeDefaultPlugins(scip));
        this.set("misc/catchctrlc", "FALSE")?;
        if threads > 1 {
            copies::track(scip)?;
            this.set("parallel/minnthreads", &threads.to_string())?;
            this.set("parallel/maxnthreads", &threads.to_string())?;
        }
        if !this.worker.may_solve_nlps() || (threads > 1 && !has_numbers_for(threads)) {
            this.set("nlp/disable", "TRUE")?;
        }
        Ok(this)
    }

    pub fn set(&self, name: &str, value: &str) -> Result<()> {
        let (scip, c_name, value) = (self.scip, c_text(name), value.trim());
        let parameter = scip!(SCIPgetParam(scip, c_name.as_ptr()));
        require!(!parameter.is_null(), "SCIP has no parameter '{name}'");
        let kind = scip!(SCIPparamGetType(parameter));
        let word = match value.to_ascii_lowercase().as_str() {
            "on" | "1" if kind == SWITCH => c"TRUE".into(),
            "off" | "0" if kind == SWITCH => c"FALSE".into(),
            _ => c_text(value),
        };
        // SCIP would read the start of a number and ignore the rest, and keep the old value for one out of range.
        let is_well_formed = match kind {
            INT | LONG_INT => value.parse::<i64>().is_ok(),
            REAL => value.parse::<f64>().is_ok_and(f64::is_finite),
            _ => true,
        };
        let set = if kind == STRING { api().SCIPsetStringParam } else { api().SCIPsetParam };
        require!(
            is_well_formed && unsafe { set(scip, c_name.as_ptr(), word.as_ptr()) } == OKAY,
            "SCIP's parameter {name} cannot be '{value}'"
        );
        Ok(())
    }

    pub fn read_settings(&self, path: &Path) -> Result<()> {
        // SCIP stops at a bad line, and reports success. So it reads a copy whose last line sets this parameter.
        const END: &CStr = c"reading/polycut/settingsend";
        let (scip, shown, about) =
            (self.scip, path.display(), c"whether a settings file was read to its end");
        let copied = || {
            let mut copy = tempfile::NamedTempFile::new()?;
            std::io::copy(&mut std::fs::File::open(path)?, &mut copy)?;
            writeln!(copy, "\n{} = TRUE", END.to_string_lossy()).map(|()| copy)
        };
        let copy = copied().map_err(|cause| Error::Io(format!("{shown}: {cause}")))?;
        let name = CString::new(copy.path().as_os_str().as_encoded_bytes()).unwrap_or_default();
        call!(SCIPaddBoolParam(scip, END.as_ptr(), about.as_ptr(), null_mut(), 1, 0, null(), null_mut()));
        if scip!(SCIPreadParams(scip, name.as_ptr())) != OKAY || !is_on(scip, END) {
            return Err(Error::Format(format!("{shown}: SCIP could not read it as a settings file")));
        }
        // A file with all parameters would take Ctrl-C away from the caller.
        self.set("misc/catchctrlc", "FALSE")
    }

    pub fn has_default(&self, name: &str) -> bool {
        parameter(self.scip, &c_text(name)).is_none_or(|parameter| scip!(SCIPparamIsDefault(parameter)) != 0)
    }

    /// SCIP runs on another thread, so that this one can pass the log on and poll the interrupt.
    pub fn search(&self, options: &Options) -> Result<()> {
        let (scip, sender) = (self.scip, Sender::clone(&self.sender));
        if self.pool.is_some() {
            // Concurrent solvers print to standard output, unless this SCIP is quiet.
            let mut has_log = false;
            options.log(|| {
                has_log = true;
                "Starting SCIP's concurrent solvers".into()
            });
            scip!(SCIPsetMessagehdlrQuiet(scip, (!has_log).into()));
        }
        let solve = if self.pool.is_some() { api().SCIPsolveConcurrent } else { api().SCIPsolve };
        let code = self.worker.start(scip, move |scip| {
            let code = unsafe { solve(scip) };
            let _ = sender.send(None);
            code
        });
        loop {
            match self.lines.recv_timeout(POLL) {
                Ok(Some(line)) => options.log(|| line.trim_end_matches('\n').into()),
                Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if options.is_interrupted() {
                self.interrupt();
            }
        }
        let code = code.recv().map_err(|_| Error::Internal("SCIP's thread failed".into()))?;
        self.has_failed.set(code != OKAY);
        match Plugin::find(scip).ok().and_then(|plugin| plugin.failure.take()) {
            Some(cause) if code != OKAY => Err(cause),
            // SCIP gave up at a node. Its bounds hold, and it has no status.
            _ if code == LP_ERROR => Ok(()),
            _ => succeeded("SCIPsolve", code),
        }
    }

    fn interrupt(&self) {
        self.is_interrupted.set(true);
        scip!(SCIPinterruptSolve(self.scip));
        if self.pool.is_some() {
            copies::interrupt();
        }
    }

    /// None if the problem is infeasible or unbounded.
    pub fn status(&self) -> Option<Status> {
        let scip = self.scip;
        Some(match ending_of(api().major, scip!(SCIPgetStatus(scip))) {
            Ending::Optimal | Ending::GapLimit => Status::Optimal,
            Ending::Infeasible => Status::Infeasible,
            Ending::Unbounded => Status::Unbounded,
            Ending::InfeasibleOrUnbounded => return None,
            Ending::TimeLimit => Status::TimeLimit,
            Ending::NodeLimit => Status::NodeLimit,
            _ if self.is_interrupted.get() => Status::Interrupted,
            // SCIP's LP failed, or the handler interrupted the solve at a node that it could not decide.
            Ending::Unknown | Ending::UserInterrupt => Status::NumericalTrouble,
            Ending::OtherLimit => Status::Interrupted,
        })
    }
}

/// `SCIP_STATUS`.
#[derive(Clone, Copy)]
enum Ending {
    Unknown,
    UserInterrupt,
    Optimal,
    Infeasible,
    Unbounded,
    InfeasibleOrUnbounded,
    GapLimit,
    TimeLimit,
    /// The limit on nodes, on nodes in all runs, or on nodes without a better solution.
    NodeLimit,
    OtherLimit,
}

/// SCIP 10 renumbered the statuses.
fn ending_of(major: c_int, status: c_int) -> Ending {
    /// Each with its number in SCIP 9 and in SCIP 10.
    const NUMBERS: [(Ending, c_int, c_int); 11] = [
        (Ending::Unknown, 0, 0),
        (Ending::UserInterrupt, 1, 10),
        (Ending::NodeLimit, 2, 20),
        (Ending::NodeLimit, 3, 21),
        (Ending::NodeLimit, 4, 22),
        (Ending::TimeLimit, 5, 23),
        (Ending::GapLimit, 7, 25),
        (Ending::Optimal, 11, 1),
        (Ending::Infeasible, 12, 2),
        (Ending::Unbounded, 13, 3),
        (Ending::InfeasibleOrUnbounded, 14, 4),
    ];
    let entry = NUMBERS.iter().find(|&&(_, nine, ten)| status == if major == 9 { nine } else { ten });
    entry.map_or(Ending::OtherLimit, |entry| entry.0)
}

impl Drop for Instance {
    /// SCIP is freed on its own thread. If a solve still runs there, as when the caller's log has panicked, that ends first.
    fn drop(&mut self) {
        // A solve that failed leaves SCIP halfway through a step, where freeing it can crash. It is leaked instead.
        if !self.scip.is_null() && !self.has_failed.get() {
            let _ = self.worker.start(self.scip, |mut scip| scip!(SCIPfree(&raw mut scip))).recv();
        }
    }
}

unsafe extern "C" fn relay(messages: Object, _file: Object, line: *const c_char) {
    if !line.is_null() && unsafe { *line } != 0 {
        // SAFETY: `Instance::new` gave the message handler this data, which outlives SCIP.
        let sender: &Sender<Option<String>> = unsafe { &*scip!(SCIPmessagehdlrGetData(messages)).cast() };
        let _ = sender.send(Some(text(line)));
    }
}
