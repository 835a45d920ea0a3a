//! Cloning of trait objects, so that each thread gets its own separators, prefix bounds and heuristics.

/// Makes `Box<dyn $name>` cloneable. The trait must extend `Duplicate`, which this declares for all that is `Clone`.
macro_rules! cloneable {
    ($name:ident) => {
        pub(crate) trait Duplicate {
            fn duplicate(&self) -> Box<dyn $name>;
        }

        impl<T: $name + Clone + 'static> Duplicate for T {
            fn duplicate(&self) -> Box<dyn $name> {
                Box::new(self.clone())
            }
        }

        impl Clone for Box<dyn $name> {
            fn clone(&self) -> Self {
                (**self).duplicate()
            }
        }
    };
}

pub(crate) use cloneable;

/// A solver that a clone of its owner makes anew when it needs one.
pub(crate) struct Unshared<T>(pub Option<T>);

impl<T> Clone for Unshared<T> {
    fn clone(&self) -> Self {
        Self(None)
    }
}
