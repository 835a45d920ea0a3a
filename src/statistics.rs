//! Counts and times by name.

/// Counts and times of a handler or a solve, by name, such as `cuts.polymatroid.found`.
#[derive(Debug, Clone, Default)]
pub struct Statistics {
    entries: Vec<(String, f64)>,
}

impl Statistics {
    /// The value of a name, if there is one.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// All names with their values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.entries.iter().map(|(name, value)| (name.as_str(), *value))
    }

    pub(crate) fn add(&mut self, name: &str, value: f64) {
        match self.entries.iter_mut().find(|entry| entry.0 == name) {
            Some(entry) => entry.1 += value,
            None => self.entries.push((name.into(), value)),
        }
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        other.iter().for_each(|(name, value)| self.add(name, value));
    }
}
