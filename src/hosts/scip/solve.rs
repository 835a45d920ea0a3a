//! Whole solves on a SCIP that we load ourselves.

use std::ffi::{CString, c_int};
use std::path::{Path, PathBuf};
use std::ptr::null;
use std::time::{Duration, Instant};

use super::api::{OKAY, Var, array, call, scip, text};
use super::instance::Instance;
use super::originals::{add_originals, remove_stand_ins, with_stand_ins};
use super::plugin::Plugin;
use super::problem::{from_scip, values_of};
use super::solutions::add_start;
use super::write::{has_offset, write_model};
use super::{debug, library, parameters, plugin, register};
use crate::cone::{Affine, Level, Shape};
use crate::error::{Error, Result, require};
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::io::{nl_variables, plain_copy};
use crate::model::{Model, StandIns, Written, column_units};
use crate::options::{Limit, Options};
use crate::outcome::{Outcome, Status};
use crate::presolve::{ScaledModel, scale_unsuited};
use crate::primal::Completion;
use crate::ray;
use crate::stop::Stop;
use crate::tolerance::FEASIBILITY;

/// An "optimal" solution with a larger entry is not trusted: its square is near SCIP's infinity, so it may lie on a ray.
const HUGE: f64 = 1e9;

/// The time that the repair of a solution gets even after a limit, since the solution may be lost without it.
const REPAIR_GRACE: Duration = Duration::from_millis(300);

/// SCIP has no more concurrent solvers than this.
const MAX_THREADS: u32 = 64;

/// SCIP's default of `numerics/dualfeastol`, and the least value that its LP solver works well with.
const DUAL_TOLERANCE: f64 = 1e-7;
const LEAST_DUAL_TOLERANCE: f64 = 1e-9;
/// The repaired solution's value may differ from SCIP's by the gap, or by this share if the gap is smaller.
const LEAST_REPAIR_GAP: f64 = 1e-5;
/// SCIP's parameters refuse a number above its infinity.
const SCIP_INFINITY: f64 = 1e20;

/// This parameter is turned off. Its handler matters only for a cone that presolve has multiplied out, and there SCIP 10
/// can lose the optimum with it.
const QUADRATIC_HANDLER: &str = "nlhdlr/quadratic/enabled";

/// Solves models and files with SCIP 9 or 10 and polycut's constraint handler; with `cuts=none`, with SCIP alone.
///
/// SCIP is the one in the process, or else the library that `POLYCUT_SCIP_LIBRARY` names, the active conda
/// environment's, the system's, or PySCIPOpt's.
#[derive(Debug, Clone)]
pub struct ScipSolver {
    options: Options,
    parameters: Vec<(String, String)>,
    settings_file: Option<PathBuf>,
    /// In a second try, every cone becomes a constraint of ours, which has the tolerance of `Model::is_feasible`.
    is_second_try: bool,
}

impl ScipSolver {
    /// Finds SCIP.
    ///
    /// # Errors
    /// If there is no SCIP, or it has another version. The message says how to get one.
    pub fn new(options: &Options) -> Result<Self> {
        library::load().map(|()| Self {
            options: options.clone(),
            parameters: Vec::new(),
            settings_file: None,
            is_second_try: false,
        })
    }

    /// Sets one of SCIP's parameters, such as `("presolving/maxrounds", "0")`. A solve checks it.
    pub fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Names a settings file of SCIP's, which each solve reads. It gives way to [`set`](Self::set), and to options that
    /// differ from their defaults.
    pub fn set_settings_file(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.settings_file = Some(path.into());
        self
    }

    /// Solves a model, with its cones written as squares. If that ends in numerical trouble, or as infeasible without
    /// branching, the model is solved once more after polycut's presolve, with every cone left to the handler, which for
    /// `cuts=none` adds only tangents.
    ///
    /// # Errors
    /// If a parameter is wrong or SCIP fails, or if a cone has a callback's function and `cuts` is `none`.
    pub fn solve(&self, model: &Model) -> Result<Outcome> {
        model.log_raised_eigenvalues(&self.options);
        Outcome::for_file(model, &self.options, |options| {
            Self { options: options.clone(), ..self.clone() }.solve_columns(&model.unpacked())
        })
    }

    fn solve_columns(&self, model: &Model) -> Result<Outcome> {
        let known = self.options.debug_solution();
        known.map_or(Ok(()), |solution| model.require_solution("the debug solution", solution))?;
        let (start, mut this) = (Instant::now(), self.clone());
        // From here on, the start is a whole solution or none.
        this.options.set_start(&model.first_solution(&self.options)?.unwrap_or_default());
        let outcome = ray::confirmed(model, this.solve_twice(model)?, |model| {
            let mut auxiliary = self.remaining(start, 0);
            auxiliary.options.set_debug_solution(&[]).set_start(&[]);
            auxiliary.solve_twice(model)
        })?;
        outcome.checked(model, &self.options)
    }

    fn solve_twice(&self, model: &Model) -> Result<Outcome> {
        let (start, stand_ins) = (Instant::now(), self.stand_ins_to_replace(model));
        let mut outcome = match self.attempt(model, stand_ins) {
            // SCIP's dives can fail on a set with a fixed member.
            Err(Error::Internal(cause)) if stand_ins.is_some() => {
                self.options.log(|| format!("polycut: {cause}; solving again with only rows and cones"));
                self.remaining(start, 0).attempt(model, None)?
            }
            outcome => outcome?,
        };
        // Propagating bounds through squares can lose a solution on a cone's boundary.
        let is_hasty = outcome.status == Status::Infeasible && outcome.nodes <= 1 && !model.cones.is_empty();
        if outcome.status == Status::NumericalTrouble || is_hasty {
            let reason = if is_hasty { "infeasible before branching" } else { "numerical trouble" };
            self.options.log(|| format!("polycut: {reason}; solving again with every cone in the handler"));
            let second = Self { is_second_try: true, ..self.remaining(start, outcome.nodes) }
                .attempt_presolved(model)?;
            let nodes = outcome.nodes + second.nodes;
            if matches!(second.status, Status::Optimal | Status::Unbounded)
                || (second.status == Status::Infeasible && outcome.solution.is_none())
                || (is_hasty && second.solution.is_some())
            {
                outcome = second;
            }
            (outcome.nodes, outcome.seconds) = (nodes, start.elapsed().as_secs_f64());
        }
        Ok(outcome)
    }

    /// Solves after polycut's presolve, which eliminates copied columns and turns a cone without an interior into equalities.
    /// Both remove places where SCIP's tolerance can change the value.
    fn attempt_presolved(mut self, model: &Model) -> Result<Outcome> {
        let reduced = ScaledModel::new(model.clone());
        if reduced.is_infeasible {
            return Ok(Outcome::without_values(Status::Infeasible, 0.0));
        }
        let mut presolved =
            Model { sense: model.sense, offset: reduced.offset, ..Model::clone(&reduced.model) };
        presolved.columns.iter_mut().for_each(|column| column.cost *= reduced.scale);
        self.options.set_debug_solution(&[]).set_start(&[]);
        let mut outcome = self.attempt(&presolved, None)?;
        outcome.solution = outcome.solution.map(|solution| reduced.restore(&solution));
        self.repair(model, &mut outcome)?;
        Ok(outcome)
    }

    /// SCIP gets the originals of these stand-ins in their place.
    fn attempt(&self, model: &Model, stand_ins: Option<&StandIns>) -> Result<Outcome> {
        let (known, (mut scaled, units)) = (self.options.debug_solution(), scale_unsuited(model));
        let sizes = column_units(&scaled);
        stand_ins.inspect(|stand_ins| remove_stand_ins(&mut scaled, stand_ins));
        // SCIP's tolerance on reduced costs is absolute. If all costs are small, its bounds would pass the optimum.
        let largest_cost = Affine { constant: 0.0, ..scaled.cost_form() }.size(&sizes);
        let dual_tolerance =
            (DUAL_TOLERANCE * largest_cost).clamp(LEAST_DUAL_TOLERANCE, DUAL_TOLERANCE).to_string();
        let mut outcome = self.run(|instance| {
            for (safeguard, value) in
                [(QUADRATIC_HANDLER, "FALSE"), ("numerics/dualfeastol", &dual_tolerance)]
            {
                if instance.has_default(safeguard)
                    && self.parameters.iter().all(|(name, _)| name != safeguard)
                {
                    instance.set(safeguard, value)?;
                }
            }
            let scip = instance.scip;
            let written = write_model(scip, &scaled, |cone| match cone.shape {
                Shape::Sqrt => self.is_second_try || (self.has_handler() && has_offset(cone, &sizes)),
                Shape::Power(_) => self.has_handler(),
                _ => true,
            })?;
            stand_ins.map_or(Ok(()), |stand_ins| add_originals(scip, stand_ins, &written.vars, &units))?;
            let values = |point: &[f64]| {
                written
                    .values(&point.iter().zip(&units).map(|(value, unit)| value / unit).collect::<Vec<_>>())
            };
            if let Some(solution) = known.filter(|_| self.has_handler()) {
                Plugin::find(scip)?.debug_solution.replace(values(solution));
            }
            self.options.start().map_or(Ok(()), |solution| add_start(scip, values(solution)))?;
            Ok(written.vars[..model.columns.len()].to_vec())
        })?;
        let is_huge = outcome.solution.iter().flatten().any(|value| value.abs() >= HUGE);
        if is_huge && outcome.status == Status::Optimal && !self.is_second_try && !model.cones.is_empty() {
            (outcome.status, outcome.bound, outcome.root_bound) = (Status::NumericalTrouble, None, None);
        }
        outcome.solution.iter_mut().flatten().zip(&units).for_each(|(value, unit)| *value *= unit);
        if stand_ins.is_some() {
            outcome.solution = outcome.solution.map(|solution| with_stand_ins(model, solution, &units));
        }
        let start = Instant::now();
        self.repair(model, &mut outcome)?;
        outcome.seconds += start.elapsed().as_secs_f64();
        Ok(outcome)
    }

    /// None with a debug solution, which is one of the model's own rows. A start lacks the slacks of SCIP's indicators.
    fn stand_ins_to_replace<'a>(&self, model: &'a Model) -> Option<&'a StandIns> {
        let has_indicators =
            |it: &StandIns| it.originals.iter().any(|it| matches!(**it, Written::Indicator(..)));
        let stand_ins = model.stand_ins().filter(|_| self.options.debug_solution().is_none())?;
        (self.options.start().is_none() || !has_indicators(stand_ins)).then_some(stand_ins)
    }

    /// SCIP allows `‖y‖² − z² ≤ 10⁻⁶`, so at `z = 0` a norm of 10⁻³. The continuous columns of its solution are therefore solved
    /// for again, with its integers fixed. If that changes the value, the status becomes numerical trouble.
    fn repair(&self, model: &Model, outcome: &mut Outcome) -> Result<()> {
        let Some(mut solution) = outcome.solution.take() else { return Ok(()) };
        for (value, _) in solution.iter_mut().zip(&model.columns).filter(|pair| pair.1.integer) {
            *value = value.round() + 0.0;
        }
        let (mut options, own) = (Options::default(), self.options.clone());
        let (start, seconds_left) = (Instant::now(), own.settings.time_limit - outcome.seconds);
        options.stop =
            Stop::when(move || start.elapsed().as_secs_f64() >= seconds_left || own.is_interrupted())
                .not_before(REPAIR_GRACE);
        let mut repaired = model.is_feasible(&solution)?.then(|| solution.clone());
        // Without cones, a conic solver would only blur a vertex.
        if repaired.is_none() || !model.cones.is_empty() {
            let mut handler = Handler::new(model, options.set("cuts", "none")?, Capabilities::NONE)?;
            if let Completion::Solution(completed) = handler.complete(&solution)? {
                repaired = Some(completed);
            }
        }
        let claimed = outcome.objective.take().unwrap_or_default();
        if let Some(solution) = repaired {
            (outcome.objective, outcome.solution) = (Some(model.value(&solution)), Some(solution));
        }
        let allowed = self.options.settings.gap.max(LEAST_REPAIR_GAP)
            * claimed.abs().max(model.cost_form().size(&solution))
            + FEASIBILITY * model.cost_form().size(&column_units(model));
        if outcome.status == Status::Optimal
            && outcome.objective.is_none_or(|value| (value - claimed).abs() > allowed)
        {
            outcome.status = Status::NumericalTrouble;
        }
        Ok(())
    }

    /// Solves a file in any format that SCIP reads. The outcome has the variables' names.
    ///
    /// # Errors
    /// If SCIP cannot read the file, a parameter is wrong, SCIP fails, or the options have a debug solution or a start.
    pub fn solve_file(&self, path: impl AsRef<Path>) -> Result<Outcome> {
        const NO_READER: c_int = -11;
        if self.options.debug_solution().or(self.options.start()).is_some() {
            return Err(Error::Unsupported(
                "a debug solution or a start needs a model that polycut has read".into(),
            ));
        }
        let (path, names) = (path.as_ref(), std::cell::Cell::new(Vec::new()));
        let shown = path.display();
        std::fs::File::open(path).map_err(|cause| Error::Io(format!("{shown}: {cause}")))?;
        // SCIP's reader for NL cannot unpack, and the one for LP skips the objective after a byte-order mark.
        let copy = plain_copy(path).map_err(|cause| Error::Io(format!("{shown}: {cause}")))?;
        let plain = copy.as_ref().map_or(path, |copy| &copy.path);
        let name = CString::new(plain.as_os_str().as_encoded_bytes()).unwrap_or_default();
        let outcome = self.run(|&Instance { scip, .. }| {
            match scip!(SCIPreadProb(scip, name.as_ptr(), null())) {
                OKAY => {}
                NO_READER => {
                    return Err(Error::Unsupported(format!(
                        "{shown}: SCIP has no reader for this extension"
                    )));
                }
                _ => return Err(Error::Format(format!("{shown}: SCIP could not read it"))),
            }
            let mut vars = array(scip!(SCIPgetOrigVars(scip)), scip!(SCIPgetNOrigVars(scip))).to_vec();
            vars.sort_by_key(|&var| scip!(SCIPvarGetIndex(var)));
            // SCIP's reader for NL appends variables of its own, such as one for a nonlinear objective.
            vars.truncate(nl_variables(path).unwrap_or(usize::MAX));
            names.set(vars.iter().map(|&var| text(scip!(SCIPvarGetName(var)))).collect());
            Ok(vars)
        })?;
        Ok(Outcome { names: Some(names.take()), ..outcome })
    }

    fn has_handler(&self) -> bool {
        self.is_second_try || self.options.settings.level != Level::None
    }

    fn instance(&self) -> Result<Instance> {
        let settings = &self.options.settings;
        require!(settings.parts == 1, "option parts does not apply under SCIP");
        require!(
            settings.cutoff.is_infinite() && settings.solutions == 1 && settings.memory_limit.is_infinite(),
            "the options cutoff, solutions and memory_limit do not apply under SCIP"
        );
        let instance = Instance::new(settings.threads.min(MAX_THREADS) as usize)?;
        if self.has_handler() {
            register::include(instance.scip)?;
        }
        let (defaults, chosen) =
            (self.as_parameters(&Options::default())?, self.as_parameters(&self.options)?);
        defaults.iter().try_for_each(|(name, value)| instance.set(name, value))?;
        self.settings_file.as_deref().map_or(Ok(()), |path| instance.read_settings(path))?;
        for (name, value) in chosen.iter().filter(|&it| !defaults.contains(it)) {
            instance.set(name, value)?;
        }
        if self.options.debug_solution().is_some() {
            debug::PARAMETERS.iter().try_for_each(|(name, value)| instance.set(name, value))?;
        }
        if self.is_second_try {
            instance.set("numerics/feastol", "1e-8")?;
            // Solutions from an NLP violate constraints by nearly the whole tolerance, which an LP's vertices seldom do.
            instance.set("nlp/disable", "TRUE")?;
        }
        self.parameters.iter().try_for_each(|(name, value)| instance.set(name, value))?;
        Ok(instance)
    }

    /// The parameters that stand for options, with their values.
    fn as_parameters(&self, options: &Options) -> Result<Vec<(String, String)>> {
        let settings = &options.settings;
        let mut all = vec![
            ("limits/gap".into(), settings.gap.min(SCIP_INFINITY).to_string()),
            ("limits/absgap".into(), settings.absolute_gap.min(SCIP_INFINITY).to_string()),
            ("limits/time".into(), settings.time_limit.min(SCIP_INFINITY).to_string()),
            ("limits/totalnodes".into(), (settings.node_limit.0 as i64).to_string()),
        ];
        for (option, ..) in Options::handler_parameters().filter(|_| self.has_handler()) {
            all.push((parameters::parameter_name(option), options.get(option)?));
        }
        Ok(all)
    }

    /// The same solver with what is left of its limits.
    fn remaining(&self, start: Instant, nodes: u64) -> Self {
        let mut rest = self.clone();
        let settings = &mut rest.options.settings;
        settings.time_limit = (settings.time_limit - start.elapsed().as_secs_f64()).max(0.0);
        settings.node_limit = Limit((settings.node_limit.0 - nodes as f64).max(0.0));
        rest
    }

    /// Solves the problem that `write` gives a new SCIP, and reports the variables that it returns.
    fn run(&self, write: impl Fn(&Instance) -> Result<Vec<*mut Var>>) -> Result<Outcome> {
        let instance = self.instance()?;
        let (scip, vars, start) = (instance.scip, write(&instance)?, Instant::now());
        instance.search(&self.options)?;
        let Some(status) = instance.status() else {
            drop(instance);
            let status = self.remaining(start, 0).settle_unbounded(write)?;
            return Ok(Outcome::without_values(status, start.elapsed().as_secs_f64()));
        };
        let best =
            Some(scip!(SCIPgetBestSol(scip))).filter(|best| !best.is_null() && status != Status::Unbounded);
        let solution = best.map(|best| values_of(scip, best, &vars)).transpose()?;
        let finite = |value: f64| Some(from_scip(scip, value)).filter(|value| value.is_finite());
        let (bound, nodes) =
            (finite(scip!(SCIPgetDualbound(scip))), scip!(SCIPgetNTotalNodes(scip)).max(0) as u64);
        Ok(Outcome {
            solutions: Vec::new(),
            status,
            objective: best.map(|best| scip!(SCIPgetSolOrigObj(scip, best))),
            bound,
            root_bound: match nodes {
                0 | 1 => bound,
                // Concurrent solvers do not report their root's bound.
                _ if self.options.settings.threads > 1 => None,
                _ => finite(scip!(SCIPgetDualboundRoot(scip))),
            },
            nodes,
            seconds: start.elapsed().as_secs_f64(),
            solution,
            names: None,
            statistics: if self.has_handler() { plugin::statistics(scip)? } else { Default::default() },
        })
    }

    /// SCIP found that the problem is infeasible or unbounded. Any solution decides which.
    fn settle_unbounded(&self, write: impl Fn(&Instance) -> Result<Vec<*mut Var>>) -> Result<Status> {
        let instance = self.instance()?;
        for var in write(&instance)? {
            call!(SCIPchgVarObj(instance.scip, var, 0.0));
        }
        instance.search(&self.options)?;
        Ok(match instance.status() {
            Some(Status::Optimal) => Status::Unbounded,
            status => status.unwrap_or(Status::Infeasible),
        })
    }
}
