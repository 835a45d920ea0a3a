//! The ten lines of text that open an NL file.

use super::input::Input;
use super::order::Order;
use crate::error::Result;
use crate::model::MAX_DIMENSION;

pub(super) struct Header {
    pub variables: usize,
    pub constraints: usize,
    pub objectives: usize,
    /// Defined variables are numbered after the others.
    pub defined: usize,
    /// The entries of all `J` segments, and of all `G` segments.
    pub nonzeros: [usize; 2],
    pub order: Order,
}

impl Header {
    /// Reads the header, and switches `input` to binary if the rest of the file is.
    pub fn read(input: &mut Input) -> Result<Self> {
        let is_binary = match input.key()?.map(|key| key.to_ascii_lowercase()) {
            Some(b'g') => false,
            Some(b'b') => true,
            _ => return Err(input.malformed("an NL file starts with g or b")),
        };
        let has_comment = input.has_comment();
        input.skip_line();
        let [variables, constraints, objectives] =
            input.counts(3, "variables, constraints and objectives")?;
        if variables.max(constraints).max(objectives) > MAX_DIMENSION {
            return Err(input.beyond_limit("10 million variables, constraints or objectives"));
        }
        input.counts::<2>(2, "nonlinear constraints and objectives")?;
        input.counts::<2>(2, "network constraints")?;
        let [in_constraints, in_objectives, in_both] = input.counts(3, "nonlinear variables")?;
        if in_constraints.max(in_objectives) > variables || in_both > in_constraints.min(in_objectives) {
            return Err(
                input.malformed(format!("the nonlinear variables do not fit into {variables} variables"))
            );
        }
        let [_, _, arithmetic] = input.counts(2, "network variables and functions")?;
        let is_big_endian = match arithmetic {
            _ if !is_binary => None,
            0 => Some(cfg!(target_endian = "big")),
            1 => Some(false),
            2 => Some(true),
            _ => {
                return Err(
                    input.malformed(format!("the kind of arithmetic is {arithmetic}, not IEEE's 1 or 2"))
                );
            }
        };
        let integers = input.counts(5, "integer variables")?;
        let order =
            Order { variables, nonlinear: [in_constraints, in_objectives, in_both], integers, has_comment };
        let nonzeros = input.counts(2, "nonzeros")?;
        input.counts::<2>(2, "characters in names")?;
        let defined = input.counts::<5>(5, "defined variables")?.into_iter().fold(0, usize::saturating_add);
        is_big_endian.map_or(Ok(()), |it| input.turn_binary(it))?;
        Ok(Self { variables, constraints, objectives, defined, nonzeros, order })
    }
}
