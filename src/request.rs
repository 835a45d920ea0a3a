//! What a host asks of polycut's own search, beyond the model and the options.

use crate::error::Result;

/// How long a search may go on, besides the limits in its options.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Budget {
    #[default]
    Unlimited,
    /// In simplex iterations.
    Fixed(f64),
    /// A little at first, and more for as long as the gap closes fast.
    WhileClosing,
}

/// The host that a search works for. Its methods are called on the thread that started the search.
pub(crate) trait Client {
    /// Gets each better solution, and says whether it is one of the host's problem too.
    fn offer(&mut self, solution: &[f64]) -> Result<bool>;

    /// Gets each better bound.
    fn bound(&mut self, _bound: f64) -> Result<()> {
        Ok(())
    }
}

/// The default is a whole solve.
#[derive(Default)]
pub(crate) struct Request<'a> {
    /// Only solutions that are better than this are wanted.
    pub cutoff: Option<f64>,
    pub budget: Budget,
    /// A solution to start from.
    pub first: Option<Vec<f64>>,
    pub client: Option<&'a mut dyn Client>,
}
