//! What a node solver that needs no cuts is asked about a model, and what it answers.

use std::sync::Arc;

use super::relaxation::Relaxation;
use crate::cone::ConeStructure;
use crate::detect::Problem;
use crate::options::Settings;
use crate::stop::Stop;

pub(crate) struct Subject<'a> {
    /// The solver works on `problem.copies`.
    pub problem: &'a Arc<Problem>,
    pub cones: Vec<&'a ConeStructure>,
    pub settings: &'a Settings,
}

pub(crate) type OwnSolver = Box<dyn Relaxation + Sync>;
type Factory = dyn Fn(&Stop) -> OwnSolver + Send + Sync;

/// A node solver that applies to a model.
#[derive(Clone)]
pub(crate) struct Offer {
    /// Why another is likely to be faster.
    pub drawback: Option<String>,
    make: Arc<Factory>,
}

impl Offer {
    pub fn new<T: Relaxation + Sync + 'static>(
        drawback: Option<String>,
        make: impl Fn(&Stop) -> T + Send + Sync + 'static,
    ) -> Self {
        Self { drawback, make: Arc::new(move |stop| Box::new(make(stop))) }
    }

    /// The solver of one thread.
    pub fn solver(&self, stop: &Stop) -> OwnSolver {
        (self.make)(stop)
    }
}
