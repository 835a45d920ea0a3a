//! Separates one cone as the user wrote it, without presolve's substitutions or extra columns. This is the last resort
//! for an integral point that violates a cone although no family of cuts finds a cut.

use super::builder::CutBuilder;
use super::coefficients::PolymatroidCut;
use super::tangent::write_lifted;
use crate::cone::{Cone, Family};
use crate::detect::{Problem, structure_of};
use crate::formulation::ConeRelaxation;

pub(crate) fn separate_as_written(problem: &Problem, cone: &Cone, builder: &mut CutBuilder) {
    let (Problem { model, checker, core, .. }, point) = (problem, builder.point);
    let cone = ConeRelaxation::new(structure_of(cone, &core.columns), &model.columns, &checker.units);
    cone.continuous.separate_signs(builder);
    if !cone.has_sum() {
        return cone.continuous.separate(builder);
    }
    let (structure, mut cut) = (&cone.structure, PolymatroidCut::default());
    cut.sort(structure, &(0..structure.literals.len() as u32).collect::<Vec<_>>(), point, None);
    cut.compute(structure, (0.0, f64::INFINITY), &mut []);
    write_lifted(&cone, cut.value(structure, point), builder, |factor, builder| {
        cut.write(structure, factor, builder)
    });
    builder.emit(Family::Tangent, false);
}
