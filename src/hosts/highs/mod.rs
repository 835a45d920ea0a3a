pub(super) fn solve(_: &crate::Model, _: &crate::Options) -> crate::Result<crate::Outcome> {
    Err(crate::Error::Internal("the host is not written yet".into()))
}
