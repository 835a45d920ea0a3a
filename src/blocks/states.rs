//! Lists the states of one block. With its binaries set, the other columns fall into parts that share no link, and a state
//! takes one edge of each part.

use super::components::number_components;
use super::edges::{Edge, Face, Limit, MAX_COLUMNS, MAX_LIMITS, Polyhedron, Vector, ZERO, dot, moved};
use super::matrix::{Matrix, Sums};
use super::{Bend, Block, Blocks, Curve, Segment, Separable, State};
use crate::cone::{Affine, add_cancelling};
use crate::tolerance::{FAR_BOUND, FEASIBILITY, INTEGRALITY, NOISE};

/// Every pass of the solver visits all states of a block, so blocks are kept small.
pub(super) const MAX_BINARIES: usize = 4;
const MAX_STATES: usize = 64;

impl Separable {
    /// The rows are the first links, and the curves follow.
    pub(super) fn link(&self, link: usize) -> &Affine {
        self.rows.get(link).map_or_else(|| &self.curves[link - self.rows.len()].base, |row| &row.form)
    }
}

/// Columns that are no binaries, and their links, each with its coefficients for these columns.
#[derive(Default)]
struct Part {
    columns: Vec<usize>,
    links: Vec<(usize, Vector)>,
}

/// A curve in one setting of the binaries.
struct PartCurve<'a> {
    curve: &'a Curve,
    normal: Vector,
    constant: f64,
    /// 1 or −1 if the base has that sign all over the part, so that the curve only rises or only falls. Else 0.
    sign: f64,
}

impl PartCurve<'_> {
    /// The sign that the rows give the base, as those of an absolute value do, or 0.
    fn sign_within(&self, limits: &[Limit], space: &Face) -> f64 {
        let trend = &mut |_: &Vector| Default::default();
        let Some(edges) = Polyhedron { limits, main: self.normal, costs: &ZERO, trend }.edges(space) else {
            return 0.0;
        };
        let at = |edge: &Edge, t: f64| match dot(&self.normal, &edge.direction) {
            0.0 => add_cancelling(self.constant, dot(&self.normal, &edge.origin)),
            slope => {
                add_cancelling(add_cancelling(self.constant, dot(&self.normal, &edge.origin)), slope * t)
            }
        };
        let has_sign = |sign: &f64| {
            edges.iter().all(|edge| sign * at(edge, edge.low) >= 0.0 && sign * at(edge, edge.high) >= 0.0)
        };
        [1.0, -1.0].into_iter().find(has_sign).unwrap_or(0.0)
    }
}

pub(super) struct Lister {
    pub blocks: Blocks,
    /// The links and the priced forms.
    matrix: Matrix,
    sums: Sums,
    /// For each column its part, or its value if it is a binary.
    labels: Vec<usize>,
    values: Vec<f64>,
    is_own: Vec<bool>,
}

impl Lister {
    pub fn new(model: &Separable) -> Self {
        let bases = model.curves.iter().map(|curve| (&curve.base, 0.0));
        let width = model.columns.len();
        let matrix =
            Matrix::new(width, &model.rows, bases.chain(model.priced.iter().map(|form| (form, 1.0))));
        let (sums, is_own) = (Sums::new(&matrix), vec![false; matrix.signs.len()]);
        Self {
            blocks: Blocks::default(),
            matrix,
            sums,
            labels: vec![0; width],
            values: vec![0.0; width],
            is_own,
        }
    }

    pub fn is_used(&self, column: usize) -> bool {
        self.matrix.column(column).len() > 0
    }

    /// False, with nothing added, if the block is too large or its cost too curved.
    pub fn add_block(&mut self, model: &Separable, columns: &[usize], links: &[usize]) -> bool {
        let Blocks { binaries, states, segments, entries, bends, .. } = &self.blocks;
        let before = (binaries.len(), states.len(), segments.len(), entries.len(), bends.len());
        links.iter().for_each(|&link| self.is_own[link] = true);
        let is_added = self.add_states(model, columns, links).is_some();
        links.iter().for_each(|&link| self.is_own[link] = false);
        let Blocks { blocks, binaries, states, segments, entries, bends, columns: all } = &mut self.blocks;
        if is_added {
            let (first, curves) =
                (all.len(), links.iter().filter_map(|link| link.checked_sub(model.rows.len())));
            all.extend(columns.iter().copied().chain(curves.map(|curve| model.curves[curve].column)));
            blocks.push(Block {
                binaries: before.0..binaries.len(),
                states: before.1..states.len(),
                columns: first..all.len(),
            });
        } else {
            binaries.truncate(before.0);
            states.truncate(before.1);
            segments.truncate(before.2);
            entries.truncate(before.3);
            bends.truncate(before.4);
        }
        is_added
    }

    fn add_states(&mut self, model: &Separable, columns: &[usize], links: &[usize]) -> Option<()> {
        let (binaries, others): (Vec<usize>, Vec<usize>) =
            columns.iter().partition(|&&column| model.columns[column].is_two_valued());
        let (parts, logic) = self.parts(model, &others, links)?;
        self.blocks.binaries.extend(binaries.iter().map(|&column| (column, model.columns[column].lower)));
        let first = self.blocks.states.len();
        'settings: for setting in 0..1_u8 << binaries.len() {
            for (bit, &column) in binaries.iter().enumerate() {
                self.values[column] = model.columns[column].lower + f64::from(setting >> bit & 1);
            }
            let mut point: Vec<_> = binaries.iter().map(|&column| (column, self.values[column])).collect();
            for &link in &logic {
                let (value, size) =
                    (model.link(link).value(&self.values), model.link(link).size(&self.values));
                match model.rows.get(link) {
                    Some(row) if (row.lower - value).max(value - row.upper) > FEASIBILITY * size => {
                        continue 'settings;
                    }
                    Some(_) => {}
                    None => point.push(model.curves[link - model.rows.len()].at(value)),
                }
            }
            let listed: Vec<_> = parts.iter().map(|part| self.edges(model, part)).collect::<Option<_>>()?;
            if parts
                .iter()
                .zip(&listed)
                .any(|(part, (edges, _))| edges.iter().any(|edge| self.is_far(model, part, edge)))
            {
                return None;
            }
            let count = listed.iter().fold(1_usize, |count, it| count.saturating_mul(it.0.len()));
            if count > MAX_STATES - (self.blocks.states.len() - first) {
                return None;
            }
            for mut choice in 0..count {
                let (mut point, first_segment) = (point.clone(), self.blocks.segments.len());
                for (part, (edges, curves)) in parts.iter().zip(&listed) {
                    self.blocks.add_edge(
                        model,
                        &part.columns,
                        &edges[choice % edges.len()],
                        curves,
                        &mut point,
                    )?;
                    choice /= edges.len();
                }
                let point = self.blocks.add_entries(point);
                self.blocks.states.push(State {
                    setting,
                    point,
                    segments: first_segment..self.blocks.segments.len(),
                });
            }
        }
        Some(())
    }

    /// Whether an edge lies far out in a column that has a price, as one on the facet of a big M can. A solution would then be
    /// a mix of huge points, whose costs cancel beyond what rounding allows.
    fn is_far(&self, model: &Separable, part: &Part, edge: &Edge) -> bool {
        let in_units = |vector: &Vector| -> Vector {
            let is_priced = |column: usize| self.matrix.column(column).any(|it| !self.is_own[it.0]);
            std::array::from_fn(|index| {
                part.columns
                    .get(index)
                    .filter(|&&it| is_priced(it))
                    .map_or(0.0, |&it| vector[index] / model.units[it])
            })
        };
        part.columns.len() > 1 && {
            let (origin, direction) = (in_units(&edge.origin), in_units(&edge.direction));
            let nearest = -dot(&origin, &direction) / dot(&direction, &direction).max(f64::MIN_POSITIVE);
            moved(&origin, nearest.clamp(edge.low, edge.high), &direction)
                .iter()
                .any(|value| value.abs() > FAR_BOUND)
        }
    }

    /// The parts, and the links that have only binaries.
    fn parts(
        &mut self,
        model: &Separable,
        columns: &[usize],
        links: &[usize],
    ) -> Option<(Vec<Part>, Vec<usize>)> {
        let others =
            |link: usize| model.link(link).columns().filter(|&it| !model.columns[it].is_two_valued());
        let count = number_components(columns, links.iter().map(|&link| others(link)), &mut self.labels);
        let (mut parts, mut logic) =
            (Vec::from_iter(std::iter::repeat_with(Part::default).take(count)), Vec::new());
        columns.iter().for_each(|&column| parts[self.labels[column]].columns.push(column));
        if parts.iter().any(|part| part.columns.len() > MAX_COLUMNS) {
            return None;
        }
        for &link in links {
            match others(link).next().map(|column| &mut parts[self.labels[column]]) {
                Some(part) => part.links.push((link, restricted(model.link(link), &part.columns))),
                None => logic.push(link),
            }
        }
        Some((parts, logic))
    }

    /// A link's constant with the terms of the binaries.
    fn constant(&self, model: &Separable, link: usize) -> f64 {
        let terms = model.link(link).terms.iter().filter(|it| model.columns[it.0].is_two_valued());
        terms.fold(model.link(link).constant, |sum, it| add_cancelling(sum, it.1 * self.values[it.0]))
    }

    /// The edges of a part in the current setting, and its curves.
    fn edges<'a>(&mut self, model: &'a Separable, part: &Part) -> Option<(Vec<Edge>, Vec<PartCurve<'a>>)> {
        let columns = &part.columns;
        let mut bounds: Vec<_> =
            columns.iter().map(|&it| (model.columns[it].lower, model.columns[it].upper)).collect();
        let (mut rows, mut curves) = (Vec::new(), Vec::new());
        for &(link, normal) in &part.links {
            let constant = self.constant(model, link);
            let Some(row) = model.rows.get(link) else {
                curves.push(PartCurve {
                    curve: &model.curves[link - model.rows.len()],
                    normal,
                    constant,
                    sign: 0.0,
                });
                continue;
            };
            let sides = (add_cancelling(row.lower, -constant), add_cancelling(row.upper, -constant));
            let mut nonzeros = normal.iter().enumerate().filter(|it| *it.1 != 0.0);
            if let (Some((index, &value)), None) = (nonzeros.next(), nonzeros.next()) {
                let (lower, upper) = if value > 0.0 { sides } else { (sides.1, sides.0) };
                bounds[index] = (bounds[index].0.max(lower / value), bounds[index].1.min(upper / value));
            } else {
                rows.push((normal, sides));
            }
        }
        for own in curves.iter_mut().filter(|_| !model.keeps_ranges) {
            let terms = bounds.iter().zip(own.normal).filter(|it| it.1 != 0.0);
            let end = |sign: f64| {
                let term = |(bounds, value): (&(f64, f64), f64)| {
                    value * if sign * value > 0.0 { bounds.1 } else { bounds.0 }
                };
                own.constant + terms.clone().map(term).sum::<f64>()
            };
            own.sign = if end(-1.0) >= 0.0 { 1.0 } else { -f64::from(end(1.0) <= 0.0) };
        }
        let mut space = Face { origin: ZERO, basis: Vec::new() };
        for (index, &(lower, upper)) in bounds.iter().enumerate() {
            match lower < upper {
                true => space.basis.push(axis(index)),
                false => space.origin[index] = upper.max(model.columns[columns[index]].lower),
            }
            rows.push((axis(index), (lower, upper)));
        }

        let mains: Vec<Vector> = match counts(model, columns).collect::<Vec<_>>()[..] {
            [] if curves.is_empty() => vec![ZERO],
            [] => curves.iter().map(|own| own.normal).collect(),
            [index] => vec![axis(index)],
            _ => return None,
        };
        let units: Vector =
            std::array::from_fn(|index| columns.get(index).map_or(0.0, |&it| model.units[it]));
        let costs = model.priced.first().map_or(ZERO, |form| restricted(form, columns));
        if curves.len() > 1 && !model.keeps_ranges {
            let limits = Some(limits(&rows, &units, NOISE)).filter(|limits| limits.len() <= MAX_LIMITS)?;
            curves
                .iter_mut()
                .filter(|own| own.sign == 0.0)
                .for_each(|own| own.sign = own.sign_within(&limits, &space));
        }
        let mut trend = |line: &Vector| {
            let moves = columns.iter().zip(line).filter(|it| *it.1 != 0.0);
            moves.for_each(|(&column, &change)| self.sums.add(&self.matrix, column, change, change));
            let mut trend = self.sums.take_trend(&self.matrix, |form| !self.is_own[form]);
            curves.iter().for_each(|own| trend.add(dot(&own.normal, line), own.sign));
            (trend, curves.iter().any(|own| dot(&own.normal, line) != 0.0))
        };
        // A setting counts as impossible only if the checker would refuse it too. Otherwise its edges are kept exact.
        for tolerance in [NOISE, FEASIBILITY] {
            let limits =
                Some(limits(&rows, &units, tolerance)).filter(|limits| limits.len() <= MAX_LIMITS)?;
            let mut edges = mains.iter().find_map(|&main| {
                Polyhedron { limits: &limits, main, costs: &costs, trend: &mut trend }.edges(&space)
            })?;
            if let Some(index) = counts(model, columns).next() {
                edges = edges.into_iter().filter_map(|edge| in_whole_steps(edge, index)).collect();
            }
            if !edges.is_empty() {
                return Some((edges, curves));
            }
        }
        Some((Vec::new(), curves))
    }
}

/// The places of the general integers among some columns.
fn counts<'a>(model: &'a Separable, columns: &'a [usize]) -> impl Iterator<Item = usize> + 'a {
    let is_count = |column: usize| {
        model.columns[column].integer && model.columns[column].lower < model.columns[column].upper
    };
    (0..columns.len()).filter(move |&index| is_count(columns[index]))
}

fn axis(index: usize) -> Vector {
    std::array::from_fn(|other| f64::from(other == index))
}

fn restricted(form: &Affine, columns: &[usize]) -> Vector {
    std::array::from_fn(|index| columns.get(index).map_or(0.0, |&column| form.coefficient(column)))
}

fn limits(rows: &[(Vector, (f64, f64))], units: &Vector, tolerance: f64) -> Vec<Limit> {
    let mut limits = Vec::with_capacity(2 * rows.len());
    for &(normal, (lower, upper)) in rows {
        let size = dot(&normal.map(f64::abs), units);
        for (sign, side) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|it| it.1.is_finite()) {
            let (normal, slack) = (normal.map(|it| sign * it), tolerance * size.max(side.abs()));
            limits.push(Limit { normal, side, slack, is_equality: lower == upper && sign > 0.0 });
        }
    }
    limits
}

/// The edge with the integer at this place as its `t`, from one whole number to another. None if it holds none.
fn in_whole_steps(edge: Edge, index: usize) -> Option<Edge> {
    let (start, slope) = (edge.origin[index], edge.direction[index]);
    if slope == 0.0 {
        return ((start - start.round()).abs() <= INTEGRALITY).then_some(edge);
    }
    let (direction, ends) =
        (edge.direction.map(|it| it / slope), [edge.low, edge.high].map(|t| start + slope * t));
    let (low, high) =
        ((ends[0].min(ends[1]) - INTEGRALITY).ceil(), (ends[0].max(ends[1]) + INTEGRALITY).floor());
    (low <= high).then(|| Edge { origin: moved(&edge.origin, -start, &direction), direction, low, high })
}

impl Curve {
    fn at(&self, base: f64) -> (usize, f64) {
        (self.column, base.abs().powf(self.power))
    }
}

impl Blocks {
    fn add_entries(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) -> std::ops::Range<usize> {
        let first = self.entries.len();
        self.entries.extend(entries.into_iter().filter(|entry| entry.1 != 0.0));
        first..self.entries.len()
    }

    /// Adds an edge to the state that is being built, whose `point` gains the edge's origin.
    fn add_edge(
        &mut self,
        model: &Separable,
        columns: &[usize],
        edge: &Edge,
        curves: &[PartCurve],
        point: &mut Vec<(usize, f64)>,
    ) -> Option<()> {
        let count = counts(model, columns).next();
        let is_whole = count.is_some_and(|index| edge.direction[index] != 0.0);
        // Near a curve's least value its square expands without cancellation.
        let least = |own: &PartCurve| {
            -(own.constant + dot(&own.normal, &edge.origin)) / dot(&own.normal, &edge.direction)
        };
        let shift =
            curves.iter().map(least).find(|t| t.is_finite()).unwrap_or(0.0).clamp(edge.low, edge.high);
        let shift = if is_whole { shift.round() } else { shift };
        let origin = moved(&edge.origin, shift, &edge.direction);
        point.extend(columns.iter().copied().zip(origin));
        let first_bend = self.bends.len();
        for PartCurve { curve, normal, constant, .. } in curves {
            let at_zero = add_cancelling(*constant, dot(normal, &origin));
            match dot(normal, &edge.direction) {
                0.0 => point.push(curve.at(at_zero)),
                slope => self.bends.push(Bend { column: curve.column, at_zero, slope, power: curve.power }),
            }
        }
        let (bends, count) =
            (first_bend..self.bends.len(), count.map(|it| (columns[it], origin[it].round())));
        if count.is_some() && !is_whole {
            // It goes nowhere, but lets a node's bounds on the integer rule the state out.
            self.segments.push(Segment {
                low: 0.0,
                high: 0.0,
                unit: 1.0,
                direction: 0..0,
                bends: 0..0,
                count,
            });
        }
        if edge.direction != ZERO {
            let units =
                columns.iter().zip(edge.direction).map(|(&column, slope)| model.units[column] / slope.abs());
            let unit = if is_whole { 1.0 } else { units.fold(f64::INFINITY, f64::min) };
            let (low, high, count) = (edge.low - shift, edge.high - shift, count.filter(|_| is_whole));
            let direction = self.add_entries(columns.iter().copied().zip(edge.direction));
            self.segments.push(Segment { low, high, unit, direction, bends: bends.clone(), count });
        }
        (self.bends[bends].iter().filter(|bend| bend.power != 2.0).count() <= 1).then_some(())
    }

    /// Adds a block of one column, which is the base of a curve.
    pub(super) fn add_base(&mut self, column: usize, (lower, upper): (f64, f64), unit: f64, curve: &Curve) {
        let at_zero = 0.0_f64.max(lower).min(upper);
        let (point, direction) = (self.add_entries([(column, at_zero)]), self.add_entries([(column, 1.0)]));
        let last = |length: usize| length..length + 1;
        let columns = self.columns.len()..self.columns.len() + 2;
        self.columns.extend([column, curve.column]);
        self.blocks.push(Block { binaries: 0..0, states: last(self.states.len()), columns });
        self.states.push(State { setting: 0, point, segments: last(self.segments.len()) });
        let (low, high, bends) = (lower - at_zero, upper - at_zero, last(self.bends.len()));
        self.segments.push(Segment { low, high, unit, direction, bends, count: None });
        self.bends.push(Bend { column: curve.column, at_zero, slope: 1.0, power: curve.power });
    }
}
