//! Finds side constraints: the linear rows that limit which of a cone's binaries can be 1 together.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::network::Networks;
use super::report::SideConstraint;
use crate::cone::{ConeStructure, Literal, Row, rows_by_column};
use crate::model::Model;
use crate::strengthen::{Cardinality, Groups, Knapsack, Path, PrefixBound};
use crate::tolerance::{CANCELLATION, FEASIBILITY};

/// The most cardinality and knapsack rows that are used for one cone. Each costs a pass over the cone's binaries in
/// every separation.
const MAX_PACKING_ROWS: usize = 3;

/// The strengthening LP has at most this many nonzeros for each binary of the cone, which limits its cost.
#[cfg(feature = "highs")]
const LP_NONZEROS_PER_BINARY: usize = 200;
/// A graph gives prefix bounds only if it has at most this many arcs for each arc that is a binary of the cone.
const MAX_ARCS_PER_BINARY: usize = 20;

/// One side of a row, relaxed to `Σ sizeᵢ literalᵢ ≤ capacity` with positive sizes. Members are `(item, size)`.
struct Packing {
    members: Vec<(u32, f64)>,
    capacity: f64,
}

impl Packing {
    /// The largest number of members that can be 1 together.
    fn limit(&self) -> usize {
        let mut sizes: Vec<f64> = self.members.iter().map(|member| member.1).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let mut room = self.capacity;
        sizes
            .iter()
            .take_while(|&size| {
                room -= size;
                room >= 0.0
            })
            .count()
    }

    fn is_uniform(&self) -> bool {
        self.members.iter().all(|member| member.1 == self.members[0].1)
    }
}

/// The side constraints of one cone: their prefix bounds, and their descriptions for the report.
#[derive(Default)]
pub(crate) struct SideConstraints {
    pub bounds: Vec<Box<dyn PrefixBound>>,
    pub found: Vec<SideConstraint>,
    /// Whether several rows limit the binaries. `bounds` uses them separately, so only an LP captures their joint
    /// effect.
    pub has_other_rows: bool,
}

impl SideConstraints {
    fn add(&mut self, kind: &'static str, rows: usize, binaries: usize, bound: impl PrefixBound + 'static) {
        self.bounds.push(Box::new(bound));
        self.found.push(SideConstraint { kind, rows, binaries });
    }
}

pub(crate) struct SideFinder<'a> {
    model: &'a Model,
    /// The model's rows, and a row `factor ≥ 0` for each factor of a cone's head that has more than two columns.
    rows: Vec<Cow<'a, Row>>,
    rows_by_column: Vec<Vec<u32>>,
    /// For each row, `upper − minimum activity` and `maximum activity − lower`, each with a tolerance added.
    room: Vec<[f64; 2]>,
    networks: Networks,
}

impl<'a> SideFinder<'a> {
    pub fn new(model: &'a Model) -> Self {
        let heads = model.cones.iter().flat_map(|cone| cone.head.forms()).filter(|form| form.terms.len() > 2);
        let signs = heads.map(|form| Cow::Owned(Row::new(0.0, form.clone(), f64::INFINITY)));
        let rows: Vec<_> = model.rows.iter().map(Cow::Borrowed).chain(signs).collect();
        let rows_by_column = rows_by_column(model.columns.len(), rows.iter().map(|row| &**row).enumerate());
        let room = |row: &Cow<Row>| {
            let (least, most) = row.form.range(|column| model.bounds_of(column));
            // Covers the rounding error of the minimum and maximum activity, in which large terms may cancel.
            let finite = |bound: f64| if bound.is_finite() { bound.abs() } else { 0.0 };
            let term = |&(column, value): &(usize, f64)| {
                let (lower, upper) = model.bounds_of(column);
                value.abs() * finite(lower).max(finite(upper))
            };
            let rounding = CANCELLATION * row.form.terms.iter().map(term).sum::<f64>();
            let padded = |side: f64, extreme: f64| FEASIBILITY * (side.abs() + extreme.abs()) + rounding;
            [row.upper - least + padded(row.upper, least), most - row.lower + padded(row.lower, most)]
        };
        let room = rows.iter().map(room).collect();
        Self { model, room, rows, rows_by_column, networks: Networks::new(model) }
    }

    pub fn sides(&self, cone: &ConeStructure) -> SideConstraints {
        let (mut sides, items) = (SideConstraints::default(), cone.literals.len());
        if items < 2 || cone.shape.set_function().is_some() {
            return sides;
        }
        let mut packings: Vec<_> =
            self.packings(cone).into_iter().map(|packing| (packing.limit(), packing)).collect();
        packings.retain(|(limit, packing)| *limit < packing.members.len());
        packings.sort_by_key(|(limit, packing)| std::cmp::Reverse(packing.members.len() - limit));
        let has_path = self.add_path(cone, &mut sides);
        let (groups, others): (Vec<_>, Vec<_>) = packings.into_iter().partition(|(limit, _)| *limit <= 1);
        let groups: Vec<Vec<u32>> = groups
            .iter()
            .map(|(_, packing)| packing.members.iter().map(|member| member.0).collect())
            .collect();
        let grouped = groups.iter().flatten().collect::<FxHashSet<_>>().len();
        let overlap = groups.iter().map(Vec::len).sum::<usize>() > grouped;
        sides.has_other_rows = !has_path && (overlap || others.len() + groups.len().min(1) > 1);
        if !groups.is_empty() {
            sides.add("groups", groups.len(), grouped, Groups::new(items, &groups));
        }
        for (limit, packing) in others.into_iter().take(MAX_PACKING_ROWS) {
            let (members, count) = (&packing.members, packing.members.len());
            if packing.is_uniform() {
                sides.add(
                    "cardinality",
                    1,
                    count,
                    Cardinality::new(items, members.iter().map(|it| it.0), limit),
                );
            } else {
                sides.add("knapsack", 1, count, Knapsack::new(&cone.weights, members, packing.capacity));
            }
        }
        sides
    }

    /// Adds a path bound for the flow network that has the most of the cone's binaries as arcs. Returns whether it did.
    fn add_path(&self, cone: &ConeStructure, sides: &mut SideConstraints) -> bool {
        let arc = |literal: &Literal| {
            self.networks.arc_of[literal.column].filter(|_| literal.sign > 0.0 && literal.zero == 0.0)
        };
        let mut graphs: Vec<u32> = cone.literals.iter().filter_map(arc).map(|arc| arc.0).collect();
        graphs.sort_unstable();
        let Some(run) = graphs.chunk_by(|a, b| a == b).max_by_key(|run| run.len()) else { return false };
        let graph = &self.networks.graphs[run[0] as usize];
        // A pass over a large graph is not worth it for a few arcs.
        if run.len() < 2 || MAX_ARCS_PER_BINARY * run.len() < graph.arcs.len() {
            return false;
        }
        let arcs =
            cone.literals.iter().map(|literal| arc(literal).filter(|arc| arc.0 == run[0]).map(|arc| arc.1));
        sides.add("path", graph.nodes - 1, run.len(), Path::new(graph.clone(), arcs.collect()));
        true
    }

    fn packings(&self, cone: &ConeStructure) -> Vec<Packing> {
        let mut positions = FxHashMap::default();
        let mut packings = Vec::new();
        for (item, literal) in cone.literals.iter().enumerate() {
            for &row in &self.rows_by_column[literal.column] {
                let size = literal.sign * self.rows[row as usize].form.coefficient(literal.column);
                let capacity = self.room[row as usize][usize::from(size < 0.0)];
                if capacity.is_finite() {
                    let position = *positions.entry((row, size < 0.0)).or_insert_with(|| {
                        packings.push(Packing { members: Vec::new(), capacity });
                        packings.len() - 1
                    });
                    packings[position].members.push((item as u32, size.abs()));
                }
            }
        }
        packings
    }

    /// The prefix bound that solves LPs, or MIPs with the node limit `nodes` if that is positive, over the rows
    /// connected to the cone's binaries. None if there are no such rows, or for a set function.
    #[cfg(feature = "highs")]
    pub fn lp_bound(
        &self,
        cone: &ConeStructure,
        units: &[f64],
        nodes: i32,
        stop: crate::stop::Stop,
    ) -> Option<Box<dyn PrefixBound>> {
        let rows = self.linked_rows(cone, LP_NONZEROS_PER_BINARY * cone.literals.len());
        (!rows.is_empty() && cone.shape.set_function().is_none()).then_some(())?;
        let columns = &self.model.columns;
        Some(Box::new(crate::strengthen::LpBound::new(columns, units, &rows, &cone.literals, nodes, stop)))
    }

    /// The rows that a breadth-first search reaches from the cone's binaries, up to a total of `nonzeros` entries.
    #[cfg(feature = "highs")]
    fn linked_rows(&self, cone: &ConeStructure, mut nonzeros: usize) -> Vec<&Row> {
        let mut queue: std::collections::VecDeque<_> =
            cone.literals.iter().map(|literal| literal.column).collect();
        let mut seen_columns: FxHashSet<_> = queue.iter().copied().collect();
        let mut seen_rows = FxHashSet::default();
        let mut rows = Vec::new();
        while let Some(column) = queue.pop_front() {
            for &index in self.rows_by_column[column].iter().filter(|&&index| seen_rows.insert(index)) {
                let row = &*self.rows[index as usize];
                let Some(left) = nonzeros.checked_sub(row.form.terms.len()) else { return rows };
                nonzeros = left;
                queue.extend(row.form.columns().filter(|&other| seen_columns.insert(other)));
                rows.push(row);
            }
        }
        rows
    }
}
