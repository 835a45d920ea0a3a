//! What was found in a model's cones, as JSON. The C API and the command both write it.

use serde_json::{Value, json};

use crate::ConeReport;

pub(super) fn of_cone(cone: &ConeReport) -> Value {
    let sides = cone.side_constraints.iter();
    let sides: Value =
        sides.map(|it| json!({ "kind": it.kind, "rows": it.rows, "binaries": it.binaries })).collect();
    json!({
        "rotated": cone.rotated, "binaries": cone.binaries, "squares": cone.squares, "amounts": cone.amounts,
        "side_constraints": sides, "reason": cone.reason,
    })
}
