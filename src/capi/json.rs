//! What was found in a model, as JSON. The C API and the command both write it.

use serde_json::{Value, json};

use crate::{ConeReport, SearchReport};

pub(super) fn of_cone(cone: &ConeReport) -> Value {
    let sides = cone.side_constraints.iter();
    let sides: Value =
        sides.map(|it| json!({ "kind": it.kind, "rows": it.rows, "binaries": it.binaries })).collect();
    json!({
        "rotated": cone.rotated, "binaries": cone.binaries, "squares": cone.squares, "amounts": cone.amounts, "hulls": cone.hulls,
        "side_constraints": sides, "reason": cone.reason,
    })
}

pub(super) fn of_search(search: &SearchReport) -> Value {
    json!({
        "relaxation": search.relaxation, "reasons": search.reasons,
        "blocks": search.blocks, "states": search.states, "long_rows": search.long_rows,
    })
}
