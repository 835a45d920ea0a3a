//! A dense matrix, stored by rows, and the loops over it that take most of a pivot's time.
//!
//! Each loop is compiled twice, portably and for AVX2. Both copies do the same operations in the same order, and neither
//! fuses a multiplication with an addition, so their results are identical.
#![allow(unsafe_code)]

/// The entries of one cache line.
const LANES: usize = 8;
/// A sum of rows is built this many blocks at a time, which is what the vector registers hold.
const HELD_BLOCKS: usize = 4;

/// A piece of a row, aligned so that no vector load spans two cache lines.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
struct Block([f64; LANES]);

/// A row that stands alone, padded with zeros to whole blocks.
#[derive(Debug, Clone, Default)]
pub(crate) struct Vector(Vec<Block>);

impl Vector {
    /// Makes this `length` zeros.
    pub fn reset(&mut self, length: usize) {
        self.0.clear();
        self.0.resize(length.div_ceil(LANES), Block::default());
    }

    pub fn copy(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }
}

impl std::ops::Deref for Vector {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        // SAFETY: a block is `LANES` numbers without padding, since its size equals its alignment.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), LANES * self.0.len()) }
    }
}

impl std::ops::DerefMut for Vector {
    fn deref_mut(&mut self) -> &mut [f64] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), LANES * self.0.len()) }
    }
}

const _: () = assert!(size_of::<Block>() == LANES * size_of::<f64>());

#[derive(Debug, Clone, Default)]
pub(crate) struct Matrix {
    /// Which copy of the loops runs: by default the widest. Only a loop marked `#[inline(always)]` has both.
    pub instructions: pulp::Arch,
    entries: Vector,
    /// The blocks of one row.
    blocks: usize,
}

impl Matrix {
    /// Removes all rows, and sets the length of those to come.
    pub fn reset(&mut self, width: usize) {
        self.entries.0.clear();
        self.blocks = width.div_ceil(LANES);
    }

    pub fn copy(&mut self, other: &Self) {
        self.entries.copy(&other.entries);
        self.blocks = other.blocks;
    }

    /// The length of a row with its padding.
    pub fn stride(&self) -> usize {
        LANES * self.blocks
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.stride()..][..self.stride()]
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.entries.chunks_exact(self.stride()).map(move |row| row[column])
    }

    pub fn push(&mut self, row: &Vector) {
        self.entries.0.extend_from_slice(&row.0);
    }

    /// Removes a row by moving the last one into its place.
    pub fn swap_remove(&mut self, row: usize) {
        let last = self.entries.0.len() - self.blocks;
        self.entries.0.copy_within(last.., row * self.blocks);
        self.entries.0.truncate(last);
    }

    fn blocks_of(&self, row: usize) -> &[Block] {
        &self.entries.0[row * self.blocks..][..self.blocks]
    }

    /// Solves `row` for the variable of `column`, and substitutes that in the rows of `others`, which lists
    /// `(row, its entry in column)`. Leaves the new row in `solved` too.
    pub fn exchange(&mut self, row: usize, column: usize, others: &[(u32, f64)], solved: &mut Vector) {
        let (blocks, inverse) = (self.blocks, 1.0 / self.row(row)[column]);
        solved.0.resize(blocks, Block::default());
        let (entries, solved) = (&mut self.entries.0[..], &mut solved.0[..]);
        run(
            self.instructions,
            #[inline(always)]
            move || {
                let own = &mut entries[row * blocks..][..blocks];
                for (new, old) in solved.iter_mut().zip(&*own) {
                    new.0 = old.0.map(|entry| -inverse * entry);
                }
                solved[column / LANES].0[column % LANES] = inverse;
                own.copy_from_slice(solved);
                for &(other, factor) in others {
                    let target = &mut entries[other as usize * blocks..][..blocks];
                    for (target, source) in target.iter_mut().zip(&*solved) {
                        *target = target.plus(factor, *source);
                    }
                    target[column / LANES].0[column % LANES] = factor * inverse;
                }
            },
        );
    }

    /// Adds `factor` times `row` to `sum` for each `(row, factor)` in `terms`.
    pub fn add_rows(&self, terms: &[(u32, f64)], sum: &mut Vector) {
        let (groups, rest) = sum.0.as_chunks_mut::<HELD_BLOCKS>();
        run(
            self.instructions,
            #[inline(always)]
            move || {
                let grouped = HELD_BLOCKS * groups.len();
                for (index, group) in groups.iter_mut().enumerate() {
                    self.add_pieces::<HELD_BLOCKS>(terms, HELD_BLOCKS * index, group);
                }
                match rest.len() {
                    1 => self.add_pieces::<1>(terms, grouped, rest),
                    2 => self.add_pieces::<2>(terms, grouped, rest),
                    3 => self.add_pieces::<3>(terms, grouped, rest),
                    _ => {}
                }
            },
        );
    }

    /// `add_rows` for the `COUNT` blocks from `start` on.
    #[inline(always)]
    fn add_pieces<const COUNT: usize>(&self, terms: &[(u32, f64)], start: usize, sum: &mut [Block]) {
        let mut held: [Block; COUNT] = std::array::from_fn(|index| sum[index]);
        for &(row, factor) in terms {
            let piece = &self.entries.0[row as usize * self.blocks + start..][..COUNT];
            for index in 0..COUNT {
                held[index] = held[index].plus(factor, piece[index]);
            }
        }
        sum.copy_from_slice(&held);
    }

    /// `Σ rowₖ · vectorₖ`.
    pub fn dot(&self, row: usize, vector: &Vector) -> f64 {
        self.weighted_sum(row, vector, |entry| entry)
    }

    /// `Σ rowₖ² · weightsₖ`.
    pub fn squared_norm(&self, row: usize, weights: &Vector) -> f64 {
        self.weighted_sum(row, weights, |entry| entry * entry)
    }

    #[inline(always)]
    fn weighted_sum(&self, row: usize, weights: &Vector, term: impl Fn(f64) -> f64) -> f64 {
        let (entries, weights) = (self.blocks_of(row), &weights.0[..]);
        let sums = run(
            self.instructions,
            #[inline(always)]
            move || {
                let mut sums = [0.0; LANES];
                for (entries, weights) in entries.iter().zip(weights) {
                    sums = std::array::from_fn(|lane| sums[lane] + term(entries.0[lane]) * weights.0[lane]);
                }
                sums
            },
        );
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
    }
}

impl Block {
    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        Self(std::array::from_fn(|lane| self.0[lane] + factor * other.0[lane]))
    }
}

/// The bound makes the closure a plain `FnOnce`. Any other is called through a shim that is not compiled for the wide copy.
#[inline(always)]
fn run<T>(instructions: pulp::Arch, body: impl FnOnce() -> T) -> T {
    instructions.dispatch(body)
}
