//! A program without the variables that are zero.

use super::program::{Body, Constraint, Form, Program};

/// The entries that are kept. Those past the end are left out, as for the switches of variables that have none.
fn pick<T: Copy>(values: &[T], kept: &[usize]) -> Vec<T> {
    kept.iter().map_while(|&index| values.get(index).copied()).collect()
}

impl Program {
    /// With only these variables, in their order. The others are zero, and their switches off.
    pub fn narrowed(&self, kept: &[usize]) -> Self {
        let form = |form: &Form| Form {
            constant: form.constant,
            linear: pick(&form.linear, kept),
            on_switches: pick(&form.on_switches, kept),
        };
        let body = |body: &Body| Body {
            form: form(&body.form),
            diagonal: pick(&body.diagonal, kept),
            remainder: body.remainder.narrowed(kept),
            ..*body
        };
        let mut idle_point = self.idle_point.clone();
        self.variables.iter().for_each(|variable| idle_point[variable.column] = 0.0);
        self.switches.iter().for_each(|switch| idle_point[switch.column] = switch.zero);
        Self {
            variables: pick(&self.variables, kept),
            switches: pick(&self.switches, kept),
            complemented: self.complemented.clone(),
            objective: form(&self.objective),
            denominator: form(&self.denominator),
            constraints: self
                .constraints
                .iter()
                .map(|it| Constraint { form: form(&it.form), ..*it })
                .collect(),
            bodies: self.bodies.iter().map(body).collect(),
            cones: self.cones.clone(),
            idle_point,
            ..*self
        }
    }
}
