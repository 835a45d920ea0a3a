//! Whole solves on a SCIP that we load ourselves.

use std::ffi::{CStr, CString, c_char, c_int};
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use super::api::{Callback, OKAY, Object, Scip, Var, api, array, c_text, call, scip, text};
use super::problem::{add_and_release, add_linear, add_variable, from_scip};
use super::{library, plugin};
use crate::cone::{Affine, Column, Cone};
use crate::detect::written_terms;
use crate::error::{Error, Result, require};
use crate::handler::{Capabilities, Completion, Handler};
use crate::hosts::{Outcome, Status};
use crate::model::Model;
use crate::options::{Options, Setting};

/// SCIP recurses over expressions and in its symmetry detection.
const STACK_BYTES: usize = 256 << 20;

/// Solves models and files with SCIP 9 or 10 and polycut's constraint handler; with `cuts=none`, with SCIP alone.
///
/// SCIP is the one in the process, or else the library that `POLYCUT_SCIP_LIBRARY` names, the system's, or PySCIPOpt's.
#[derive(Debug, Clone)]
pub struct ScipSolver {
    options: Options,
    parameters: Vec<(String, String)>,
}

impl ScipSolver {
    /// Finds SCIP.
    ///
    /// # Errors
    /// If there is no SCIP, or it has another version. The message says how to get one. Also if the options have
    /// a debug solution.
    pub fn new(options: &Options) -> Result<Self> {
        if options.debug_solution().is_some() {
            return Err(Error::Unsupported(
                "a debug solution needs the HiGHS host: SCIP's presolve may drop any one solution".into(),
            ));
        }
        library::load().map(|()| Self { options: options.clone(), parameters: Vec::new() })
    }

    /// Sets one of SCIP's parameters, such as `("presolving/maxrounds", "0")`. A solve checks it.
    pub fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Solves a model, with its cones written as squares.
    ///
    /// # Errors
    /// If a parameter is wrong or SCIP fails, or if a cone has another function than the root and `cuts` is `none`.
    pub fn solve(&self, model: &Model) -> Result<Outcome> {
        let instance = self.instance()?;
        let vars = write_model(instance.scip, model)?;
        let mut outcome = self.run(&instance, &vars)?;
        // SCIP's tolerance is absolute and on the squares, so its solution may need its continuous part redone.
        if let Some(solution) =
            outcome.solution.take_if(|solution| !model.is_feasible(solution).unwrap_or(false))
        {
            let mut handler =
                Handler::new(model, Options::default().set("cuts", "none")?, Capabilities::NONE)?;
            let claimed = outcome.objective.take().unwrap_or_default();
            if let Completion::Solution(solution) = handler.complete(&solution)? {
                (outcome.objective, outcome.solution) = (Some(model.value(&solution)), Some(solution));
            }
            let allowed = self.options.number(Setting::Gap).max(1e-5) * claimed.abs();
            if outcome.status == Status::Optimal
                && outcome.objective.is_none_or(|value| (value - claimed).abs() > allowed)
            {
                outcome.status = Status::NumericalTrouble;
            }
        }
        Ok(outcome)
    }

    /// Solves a file in any format that SCIP reads. The outcome has the variables' names.
    ///
    /// # Errors
    /// If SCIP cannot read the file, a parameter is wrong, or SCIP fails.
    pub fn solve_file(&self, path: impl AsRef<Path>) -> Result<Outcome> {
        const NO_READER: c_int = -11;
        let (path, instance) = (path.as_ref(), self.instance()?);
        let (scip, shown) = (instance.scip, path.display());
        std::fs::File::open(path).map_err(|cause| Error::Io(format!("{shown}: {cause}")))?;
        let name = CString::new(path.as_os_str().as_encoded_bytes()).unwrap_or_default();
        match scip!(SCIPreadProb(scip, name.as_ptr(), null())) {
            OKAY => {}
            NO_READER => {
                return Err(Error::Unsupported(format!("{shown}: SCIP has no reader for this extension")));
            }
            _ => return Err(Error::Format(format!("{shown}: SCIP could not read it"))),
        }
        let mut vars = array(scip!(SCIPgetOrigVars(scip)), scip!(SCIPgetNOrigVars(scip))).to_vec();
        vars.sort_by_key(|&var| scip!(SCIPvarGetIndex(var)));
        let names = vars.iter().map(|&var| text(scip!(SCIPvarGetName(var)))).collect();
        Ok(Outcome { names: Some(names), ..self.run(&instance, &vars)? })
    }

    fn has_handler(&self) -> bool {
        self.options.choice(Setting::Cuts) != "none"
    }

    fn instance(&self) -> Result<Instance> {
        let (sender, lines) = channel();
        let mut instance = Instance { scip: null_mut(), sender: Box::new(sender), lines };
        call!(SCIPcreate(&raw mut instance.scip));
        let (scip, mut messages, relay) = (instance.scip, null_mut(), relay as Callback);
        let sender = std::ptr::from_ref(&*instance.sender).cast_mut().cast();
        call!(SCIPmessagehdlrCreate(&raw mut messages, 1, null(), 0, relay, relay, relay, null(), sender));
        call!(SCIPsetMessagehdlr(scip, messages));
        call!(SCIPmessagehdlrRelease(&raw mut messages));
        call!(SCIPincludeDefaultPlugins(scip));
        let number = |setting| self.options.number(setting);
        let mut parameters = vec![
            ("misc/catchctrlc".into(), "FALSE".into()),
            ("limits/gap".into(), number(Setting::Gap).min(1e20).to_string()),
            ("limits/time".into(), number(Setting::TimeLimit).min(1e20).to_string()),
            ("limits/totalnodes".into(), (number(Setting::NodeLimit) as i64).to_string()),
        ];
        if number(Setting::Threads) > 1.0 {
            parameters.extend(["min", "max"].map(|end| {
                (format!("parallel/{end}nthreads"), number(Setting::Threads).min(64.0).to_string())
            }));
        }
        if self.has_handler() {
            plugin::include(scip)?;
            for (option, ..) in Options::handler_parameters() {
                parameters.push((plugin::parameter_name(option), self.options.get(option)?));
            }
        }
        parameters
            .iter()
            .chain(&self.parameters)
            .try_for_each(|(name, value)| set_parameter(scip, name, value))?;
        Ok(instance)
    }

    /// SCIP runs on a thread of its own, so that this one can pass the log on and poll the interrupt.
    fn run(&self, instance: &Instance, vars: &[*mut Var]) -> Result<Outcome> {
        let (scip, start) = (instance.scip, Instant::now());
        let solve = if self.options.number(Setting::Threads) > 1.0 {
            api().SCIPsolveConcurrent
        } else {
            api().SCIPsolve
        };
        let address = scip.expose_provenance();
        let code = std::thread::scope(|scope| {
            let sender = Sender::clone(&instance.sender);
            let work = move || {
                let code = unsafe { solve(std::ptr::with_exposed_provenance_mut(address)) };
                let _ = sender.send(None);
                code
            };
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
            let thread =
                thread.map_err(|cause| Error::Internal(format!("a thread could not be started: {cause}")))?;
            loop {
                match instance.lines.recv_timeout(Duration::from_millis(20)) {
                    Ok(Some(line)) => self.options.log(|| line.trim_end_matches('\n').into()),
                    Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if self.options.is_interrupted() {
                    scip!(SCIPinterruptSolve(scip));
                }
            }
            thread.join().map_err(|_| Error::Internal("SCIP's thread failed".into()))
        })?;
        super::api::succeeded("SCIPsolve", code)?;

        let status = status_of(scip!(SCIPgetStatus(scip)));
        let best =
            Some(scip!(SCIPgetBestSol(scip))).filter(|best| !best.is_null() && status != Status::Unbounded);
        let mut solution = best.map(|_| vec![0.0; vars.len()]);
        if let Some((best, values)) = best.zip(solution.as_mut()) {
            call!(SCIPgetSolVals(scip, best, vars.len() as c_int, vars.as_ptr(), values.as_mut_ptr()));
        }
        let finite = |value: f64| Some(from_scip(scip, value)).filter(|value| value.is_finite());
        let (bound, nodes) =
            (finite(scip!(SCIPgetDualbound(scip))), scip!(SCIPgetNTotalNodes(scip)).max(0) as u64);
        Ok(Outcome {
            status,
            objective: best.map(|best| scip!(SCIPgetSolOrigObj(scip, best))),
            bound,
            root_bound: if nodes > 1 { finite(scip!(SCIPgetDualboundRoot(scip))) } else { bound },
            nodes,
            seconds: start.elapsed().as_secs_f64(),
            solution,
            names: None,
            statistics: if self.has_handler() { plugin::statistics(scip)? } else { Default::default() },
        })
    }
}

struct Instance {
    scip: *mut Scip,
    /// SCIP's message handler points to it. `None` says that the solve has ended.
    sender: Box<Sender<Option<String>>>,
    lines: Receiver<Option<String>>,
}

impl Drop for Instance {
    fn drop(&mut self) {
        if !self.scip.is_null() {
            scip!(SCIPfree(&raw mut self.scip));
        }
    }
}

unsafe extern "C" fn relay(messages: Object, _file: Object, line: *const c_char) {
    if !line.is_null() && unsafe { *line } != 0 {
        // SAFETY: `instance` gave the message handler this data, which outlives SCIP.
        let sender: &Sender<Option<String>> = unsafe { &*scip!(SCIPmessagehdlrGetData(messages)).cast() };
        let _ = sender.send(Some(text(line)));
    }
}

fn set_parameter(scip: *mut Scip, name: &str, value: &str) -> Result<()> {
    const SWITCH: c_int = 0;
    const STRING: c_int = 5;
    let (c_name, value) = (c_text(name), value.trim());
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
        1 | 2 => value.parse::<i64>().is_ok(),
        3 => value.parse::<f64>().is_ok_and(f64::is_finite),
        _ => true,
    };
    let set = if kind == STRING { api().SCIPsetStringParam } else { api().SCIPsetParam };
    require!(
        is_well_formed && unsafe { set(scip, c_name.as_ptr(), word.as_ptr()) } == OKAY,
        "SCIP's parameter {name} cannot be '{value}'"
    );
    Ok(())
}

fn status_of(status: c_int) -> Status {
    match (api().major, status) {
        (9, 11 | 7) | (10, 1 | 25) => Status::Optimal,
        (9, 12) | (10, 2) => Status::Infeasible,
        (9, 13) | (10, 3) => Status::Unbounded,
        (9, 5) | (10, 23) => Status::TimeLimit,
        (9, 2..=4) | (10, 20..=22) => Status::NodeLimit,
        (9, 0 | 14) | (10, 0 | 4) => Status::NumericalTrouble,
        _ => Status::Interrupted,
    }
}

/// Returns the variables of the model's columns.
fn write_model(scip: *mut Scip, model: &Model) -> Result<Vec<*mut Var>> {
    call!(SCIPcreateProbBasic(scip, c"model".as_ptr()));
    call!(SCIPsetObjsense(scip, model.sense.sign() as c_int));
    call!(SCIPaddOrigObjoffset(scip, model.offset));
    let mut columns = model.columns.clone();
    for column in columns.iter_mut().filter(|column| column.integer) {
        (column.lower, column.upper) = ((column.lower - 1e-9).ceil(), (column.upper + 1e-9).floor());
    }
    let mut vars = Vec::new();
    for (index, &column) in columns.iter().enumerate() {
        vars.push(add_variable(
            scip,
            &format!("x{index}"),
            Column { upper: column.upper.max(column.lower), ..column },
            false,
        )?);
        if column.lower > column.upper {
            add_linear(scip, c"crossed", &vars, f64::NEG_INFINITY, &Affine::column(index), column.upper)?;
        }
    }
    for (index, row) in model.rows.iter().enumerate() {
        add_linear(scip, &c_text(&format!("row{index}")), &vars, row.lower, &row.form, row.upper)?;
    }
    for (index, cone) in model.cones.iter().enumerate() {
        let name = c_text(&format!("cone{index}"));
        match cone.shape.is_root() {
            true => write_squares(scip, &name, cone, &columns, &mut vars)?,
            false => add_and_release(scip, plugin::create_constraint(scip, &name, cone, &vars)?)?,
        }
    }
    vars.truncate(columns.len());
    Ok(vars)
}

/// Each expression but a multiple of one column gets a variable and an equality.
fn write_squares(
    scip: *mut Scip,
    name: &CStr,
    cone: &Cone,
    columns: &[Column],
    vars: &mut Vec<*mut Var>,
) -> Result<()> {
    let mut named = |form: &Affine, least: f64| -> Result<(*mut Var, f64)> {
        if let ([(column, value)], 0.0) = (&form.terms[..], form.constant) {
            if form.range(|column| (columns[column].lower, columns[column].upper)).0 < least {
                add_linear(scip, name, vars, least, form, f64::INFINITY)?;
            }
            return Ok((vars[*column], *value));
        }
        vars.push(add_variable(
            scip,
            &format!("y{}", vars.len()),
            Column::continuous(0.0, least, f64::INFINITY),
            false,
        )?);
        add_linear(scip, name, vars, 0.0, &form.plus(-1.0, &Affine::column(vars.len() - 1)), 0.0)?;
        Ok((vars[vars.len() - 1], 1.0))
    };
    let head: Vec<_> = cone.head.forms().map(|form| named(form, 0.0)).collect::<Result<_>>()?;
    let (w, z) = (head[0], head[head.len() - 1]);
    let (mut firsts, mut seconds, mut values, mut constant) = (vec![w.0], vec![z.0], vec![-w.1 * z.1], 0.0);
    for term in written_terms(cone, columns) {
        if term.is_constant() {
            constant += term.constant.powi(2);
            continue;
        }
        let (var, value) = named(&term, f64::NEG_INFINITY)?;
        firsts.push(var);
        seconds.push(var);
        values.push(value * value);
    }
    let (mut cons, count, infinity) = (null_mut(), values.len() as c_int, scip!(SCIPinfinity(scip)));
    let (firsts, seconds, values) = (firsts.as_ptr(), seconds.as_ptr(), values.as_ptr());
    call!(SCIPcreateConsBasicQuadraticNonlinear(
        scip,
        &raw mut cons,
        name.as_ptr(),
        0,
        null(),
        null(),
        count,
        firsts,
        seconds,
        values,
        -infinity,
        -constant
    ));
    add_and_release(scip, cons)
}
