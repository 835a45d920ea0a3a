//! The Conic Benchmark Format (CBF), versions 1 to 4.

mod coordinates;
mod lines;
mod read;
mod write;

pub(super) use write::write;

pub(super) fn read(source: impl std::io::Read) -> crate::error::Result<crate::model::Model> {
    read::parse(lines::Lines::new(source)?)
}
