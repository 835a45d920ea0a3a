//! The variables that an active set prices in each step, where pricing all of them is dear.

/// A full pricing adds at most this many.
const ADDED: usize = 32;
/// The set starts afresh once it has more than one in this many variables. Until then nodes gain from each other's members.
const SHARE: usize = 16;

#[derive(Debug, Clone)]
pub(super) struct WorkingSet {
    pub members: Vec<u32>,
    /// Whether the products of the other variables are out of date.
    pub is_partial: bool,
    is_member: Vec<bool>,
}

impl WorkingSet {
    pub fn new(size: usize) -> Self {
        Self { members: Vec::new(), is_partial: false, is_member: vec![false; size] }
    }

    /// A slack is never lacking, since it needs no product.
    #[inline(always)]
    pub fn lacks(&self, variable: usize) -> bool {
        self.is_member.get(variable) == Some(&false)
    }

    pub fn add(&mut self, variable: u32) {
        if self.lacks(variable as usize) {
            self.is_member[variable as usize] = true;
            self.members.push(variable);
        }
    }

    /// From pairs of a slope and a variable.
    pub fn add_steepest(&mut self, falls: &mut [(f64, u32)]) {
        falls.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        falls.iter().take(ADDED).for_each(|fall| self.add(fall.1));
    }

    pub fn trim(&mut self) {
        if self.members.len() > (self.is_member.len() / SHARE).max(4 * ADDED) {
            self.members.drain(..).for_each(|variable| self.is_member[variable as usize] = false);
        }
    }
}
