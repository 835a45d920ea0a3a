//! What a model remembers of the file that it was read from.

use std::ffi::{CStr, CString};
use std::fmt;
use std::sync::{Arc, OnceLock};

use super::{Checker, Model, Sense, Written};
use crate::error::{Error, Result};
use crate::tolerance::FEASIBILITY;

/// How a reader's auxiliary columns depend on the file's variables.
pub(crate) trait Derivation: Send + Sync {
    /// Sets the auxiliary columns.
    fn derive(&self, model: &Model, point: &mut [f64]);
    /// Moves a solution of the model onto the file's equalities that the model relaxes. False if it stays as it is.
    fn settle(&self, model: &Model, point: &mut [f64]) -> bool;
}

/// Constraints that a general solver handles better than it does the rows and cones that stand in for them.
#[derive(Default)]
pub(crate) struct StandIns {
    /// Indicators, sets, quadratics in binaries that are not convex, and sides with powers that take several cones.
    pub originals: Vec<Arc<Written>>,
    /// Both in order.
    pub rows: Vec<usize>,
    pub cones: Vec<usize>,
}

/// The names of the constraints that the first rows and cones came from, empty where the file has none. Only
/// `Model::remove_rows` keeps them in step, so they mean nothing after presolve.
#[derive(Debug, Clone, Default)]
pub(crate) struct Labels {
    pub(super) rows: Arc<Vec<Arc<str>>>,
    cones: Arc<Vec<Arc<str>>>,
}

impl Labels {
    /// Gives a name to those of the first rows and cones that have none yet.
    pub fn name_up_to(&mut self, rows: usize, cones: usize, name: &str) {
        let name = Arc::<str>::from(name);
        for (names, count) in [(&mut self.rows, rows), (&mut self.cones, cones)] {
            if count > names.len() {
                Arc::make_mut(names).resize(count, name.clone());
            }
        }
    }
}

pub(crate) struct FileVariables {
    names: Vec<String>,
    c_names: OnceLock<Vec<CString>>,
    /// The initial values, as `Options::set_start` takes them.
    start: Vec<f64>,
    stand_ins: StandIns,
    derivation: Box<dyn Derivation>,
    /// The model's `outline` when it was read.
    outline: Outline,
}

/// The numbers of columns, rows and cones, the sense, and whether it was edited.
type Outline = (usize, usize, usize, Sense, bool);

impl FileVariables {
    pub fn new(
        model: &Model,
        names: Vec<String>,
        start: Vec<f64>,
        stand_ins: StandIns,
        derivation: Box<dyn Derivation>,
    ) -> Self {
        Self { names, c_names: OnceLock::new(), start, stand_ins, derivation, outline: model.outline() }
    }
}

impl fmt::Debug for FileVariables {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.names.fmt(out)
    }
}

impl Model {
    /// The names of the file's variables, if the model was read from a format that has names. They are its first
    /// columns; any others are auxiliary, or were added later.
    pub fn names(&self) -> Option<&[String]> {
        self.file.as_ref().map(|file| &file.names[..])
    }

    /// The name of the file's constraint that a row came from. A constraint that is not linear may have given several rows
    /// and cones, and those of a semicontinuous variable have its name.
    pub fn row_name(&self, row: usize) -> Option<&str> {
        self.labels.rows.get(row).map(|name| &**name).filter(|name| !name.is_empty())
    }

    /// As [`Model::row_name`], for a cone.
    pub fn cone_name(&self, cone: usize) -> Option<&str> {
        self.labels.cones.get(cone).map(|name| &**name).filter(|name| !name.is_empty())
    }

    pub(crate) fn start_in_file(&self) -> &[f64] {
        self.file.as_ref().map_or(&[], |file| &file.start)
    }

    /// None if there are none, or if the model has grown since it was read, and so may need its auxiliary columns.
    pub(crate) fn stand_ins(&self) -> Option<&StandIns> {
        let file = self.file.as_ref().filter(|file| file.outline == self.outline())?;
        Some(&file.stand_ins).filter(|stand_ins| !stand_ins.originals.is_empty())
    }

    pub(crate) fn c_name(&self, column: usize) -> Option<&CStr> {
        let file = self.file.as_ref()?;
        let terminated = |name: &String| CString::new(name.replace('\0', " ")).unwrap_or_default();
        file.c_names.get_or_init(|| file.names.iter().map(terminated).collect()).get(column).map(|it| &**it)
    }

    fn outline(&self) -> Outline {
        (self.columns.len(), self.rows.len(), self.cones.len(), self.sense, self.is_edited)
    }

    /// A point of all columns, if this one has just the file's variables and the others follow from them.
    pub(crate) fn with_auxiliaries(&self, point: &[f64]) -> Option<Vec<f64>> {
        let width = self.columns.len();
        let file = self.file.as_ref().filter(|it| it.names.len() == point.len() && it.outline.0 == width)?;
        let mut whole = point.to_vec();
        whole.resize(width, 0.0);
        file.derivation.derive(self, &mut whole);
        Some(whole)
    }

    /// The point, moved onto the file's equalities that the model relaxes.
    pub(crate) fn settled(&self, point: &[f64]) -> Vec<f64> {
        let mut point = point.to_vec();
        self.file.iter().for_each(|file| _ = file.derivation.settle(self, &mut point));
        point
    }

    /// Makes a solution of the model one of its file. False if it was one.
    pub(crate) fn settle(&self, solution: &mut [f64]) -> Result<bool> {
        let Some(file) = &self.file else { return Ok(false) };
        let before = self.value(solution);
        let has_moved = file.derivation.settle(self, solution);
        let loss = self.sense.sign() * (self.value(solution) - before);
        if has_moved
            && file.outline != self.outline()
            && (loss > FEASIBILITY * before.abs().max(1.0) || !Checker::new(self).accepts(self, solution))
        {
            let cause = "the model holds only one side of a nonlinear equality of its file, and what was changed \
                after reading needs the other";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(has_moved)
    }
}
