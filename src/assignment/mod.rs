//! What only models of items and bins need, such as locations, queues and packings: an order of identical bins, prices
//! for the items, and moves between bins. Each starts from `Bins::of`, where the option `assignment` turns it off.

mod bins;
mod capacity;
mod descent;
mod location;
mod packing;
mod reassign;
mod site;
mod symmetry;

pub(crate) use reassign::Reassignment;
#[cfg(feature = "highs")]
pub(crate) use {location::price_customers, symmetry::BinOrder};
