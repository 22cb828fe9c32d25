//! Which references a query leaves out.

use std::ops::Range;

/// Anything but `Nothing` needs the queries to be the references.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Omission {
    Nothing,
    /// For leaving one out. The last stage puts back the site's other rows.
    OwnSite,
    /// For taking each pair once.
    OwnAndLaterSites,
}

impl Omission {
    /// The sites that the query at site `own` leaves out.
    #[inline]
    pub fn sites(self, own: usize) -> Range<usize> {
        match self {
            Self::Nothing => own..own,
            Self::OwnSite => own..own + 1,
            Self::OwnAndLaterSites => own..usize::MAX,
        }
    }
}
