//! Recognises flow rows that send one unit through an acyclic graph.
//!
//! Rows may be scaled or negated, and one node's row may be missing, since the others imply it.

use std::sync::Arc;

use crate::model::Model;
use crate::strengthen::Graph;

/// The flow networks of a model. `arc_of[column]` is the index of the column's graph and of its arc in that graph.
#[derive(Default)]
pub(super) struct Networks {
    pub graphs: Vec<Arc<Graph>>,
    pub arc_of: Vec<Option<(u32, u32)>>,
}

/// The at most two flow conservation rows that a column occurs in, each with the sign of the coefficient.
type Ends = [Option<(usize, f64)>; 2];

impl Networks {
    pub fn new(model: &Model) -> Self {
        let is_flow = |&index: &usize| {
            let row = &model.rows[index];
            let is_arc = |&(column, value): &(usize, f64)| {
                value.abs() == row.form.terms[0].1.abs() && model.columns[column].lower >= 0.0
            };
            row.is_equality() && !row.form.is_constant() && row.form.terms.iter().all(is_arc)
        };
        let mut candidates: Vec<usize> = (0..model.rows.len()).filter(is_flow).collect();
        let mut networks = Self { graphs: Vec::new(), arc_of: vec![None; model.columns.len()] };
        if candidates.len() < 2 {
            return networks;
        }
        // A column can be in two node rows only. Short rows get it first, since a long row is less likely to be a node.
        candidates.sort_by_key(|&index| model.rows[index].form.terms.len());
        let mut ends: Vec<Ends> = vec![[None; 2]; model.columns.len()];
        candidates.retain(|&index| {
            let terms = &model.rows[index].form.terms;
            let fits = terms.iter().all(|term| ends[term.0][1].is_none());
            for &(column, value) in terms.iter().filter(|_| fits) {
                let slot = usize::from(ends[column][0].is_some());
                ends[column][slot] = Some((index, value.signum()));
            }
            fits
        });
        let mut nodes = vec![None; model.rows.len()];
        for first in candidates {
            if nodes[first].is_none()
                && let Some((graph, columns)) = graph_around(model, &ends, &mut nodes, first)
            {
                columns.iter().zip(0..).for_each(|(&column, arc)| {
                    networks.arc_of[column] = Some((networks.graphs.len() as u32, arc))
                });
                networks.graphs.push(Arc::new(graph));
            }
        }
        networks
    }
}

/// Builds the graph of the flow rows connected to row `first`, and lists the column of each arc. `nodes` receives each
/// row's node, and the sign that turns the row into "outflow minus inflow". Node 0 is the node whose row is missing.
/// None unless the graph is acyclic and sends one unit from one source to one sink.
fn graph_around(
    model: &Model,
    ends: &[Ends],
    nodes: &mut [Option<(u32, f64)>],
    first: usize,
) -> Option<(Graph, Vec<usize>)> {
    let (mut rows, mut arcs, mut supplies) = (vec![first], Vec::new(), vec![0.0]);
    let mut is_consistent = true;
    nodes[first] = Some((1, 1.0));
    while let Some(&index) = rows.get(supplies.len() - 1) {
        let (row, (node, sign)) = (&model.rows[index], nodes[index]?);
        supplies.push(sign * row.upper / row.form.terms[0].1.abs());
        for &(column, value) in &row.form.terms {
            let outward = sign * value.signum();
            let other =
                ends[column].into_iter().flatten().find(|end| end.0 != index).map(|(other, other_sign)| {
                    let (other_node, its_sign) = *nodes[other].get_or_insert_with(|| {
                        rows.push(other);
                        (rows.len() as u32, -outward * other_sign)
                    });
                    is_consistent &= its_sign * other_sign == -outward;
                    other_node
                });
            match other {
                _ if outward > 0.0 => arcs.push((node, other.unwrap_or(0), column)),
                None => arcs.push((0, node, column)),
                Some(_) => {}
            }
        }
    }
    supplies[0] = -supplies.iter().sum::<f64>();
    let with_supply = |supply: f64| supplies.iter().position(|&own| own == supply).map(|node| node as u32);
    let (source, sink) = (with_supply(1.0)?, with_supply(-1.0)?);
    if !is_consistent || rows.len() < 2 || supplies.iter().filter(|&&supply| supply != 0.0).count() != 2 {
        return None;
    }
    let arcs = sorted_by_tail(supplies.len(), arcs)?;
    let graph =
        Graph { nodes: supplies.len(), source, sink, arcs: arcs.iter().map(|arc| (arc.0, arc.1)).collect() };
    Some((graph, arcs.iter().map(|arc| arc.2).collect()))
}

/// The arcs in a topological order of their tails; none if there is a cycle.
fn sorted_by_tail(nodes: usize, mut arcs: Vec<(u32, u32, usize)>) -> Option<Vec<(u32, u32, usize)>> {
    arcs.sort_unstable();
    let mut heads = vec![Vec::new(); nodes];
    arcs.iter().for_each(|arc| heads[arc.0 as usize].push(arc.1 as usize));
    let from =
        |node: usize| &arcs[arcs.partition_point(|arc| (arc.0 as usize) < node)..][..heads[node].len()];
    let sorted: Vec<_> = topological_order(&heads).into_iter().flat_map(from).copied().collect();
    (sorted.len() == arcs.len()).then_some(sorted)
}

/// The nodes of a graph, each before its successors, and otherwise in the order in which they become free. Those in a
/// cycle or after one are left out.
pub(crate) fn topological_order(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut waiting = vec![0_u32; successors.len()];
    successors.iter().flatten().for_each(|&node| waiting[node] += 1);
    let (mut order, mut done) = (Vec::from_iter((0..waiting.len()).filter(|&node| waiting[node] == 0)), 0);
    while let Some(&node) = order.get(done) {
        for &next in &successors[node] {
            waiting[next] -= 1;
            order.extend((waiting[next] == 0).then_some(next));
        }
        done += 1;
    }
    order
}
