//! Where a sum is evaluated.

use std::borrow::Cow;

use spatial_tree::{KdTree, Points};

use crate::embedding::{Embedded, Originals};
use crate::omission::Omission;
use crate::references::build_tree;
use crate::{Error, References};

/// Where to evaluate a sum.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Queries<'a> {
    /// At the references themselves.
    References,
    /// At the references, each omitting itself but not its duplicates.
    LeaveOneOut,
    /// At other points.
    Points(&'a Points<'a>),
    /// At other points that are already in a tree, which a sweep of bandwidths can share. Any tree
    /// works, and that of [`References::for_bandwidths`] is the fastest. Results are in the points'
    /// input order.
    Tree(&'a KdTree),
}

impl<'a> From<&'a Points<'_>> for Queries<'a> {
    fn from(points: &'a Points<'_>) -> Self {
        Self::Points(points)
    }
}

impl<'a> From<&'a KdTree> for Queries<'a> {
    fn from(tree: &'a KdTree) -> Self {
        Self::Tree(tree)
    }
}

/// Queries in a tree, in the coordinates of the references' tree.
pub(crate) struct QuerySet<'a> {
    pub tree: Cow<'a, KdTree>,
    pub omission: Omission,
    /// What the tree holds the images of, if the queries are embedded and are not the references.
    originals: Option<Originals>,
}

impl<'a> QuerySet<'a> {
    /// The references, with this left out of each one's sum.
    pub fn own(references: &'a References, omission: Omission) -> Self {
        Self { tree: Cow::Borrowed(&references.tree), omission, originals: None }
    }

    /// `None` if there are no queries. A new tree suits these bandwidths.
    pub fn new(
        queries: Queries<'a>,
        references: &'a References,
        bandwidths: &[f64],
    ) -> Result<Option<Self>, Error> {
        let expect_dim = |dim: usize| match references.dim() {
            references if references == dim => Ok(()),
            references => Err(Error::QueryDimension { queries: dim, references }),
        };
        let separate = |tree, originals| Self { tree, omission: Omission::Nothing, originals };
        let points = match queries {
            Queries::References => return Ok(Some(Self::own(references, Omission::Nothing))),
            Queries::LeaveOneOut => return Ok(Some(Self::own(references, Omission::OwnSite))),
            Queries::Tree(tree) if references.source.is_none() => {
                expect_dim(tree.dim())?;
                return Ok(Some(separate(Cow::Borrowed(tree), None)));
            }
            Queries::Tree(tree) => Cow::Owned(tree.to_points()),
            Queries::Points(points) => Cow::Borrowed(points),
        };
        expect_dim(points.dim())?;
        if points.is_empty() {
            return Ok(None);
        }
        let Some(source) = &references.source else {
            return Ok(Some(separate(Cow::Owned(build_tree(&points, bandwidths)?), None)));
        };
        let points = points.into_owned().into_owned();
        let (originals, tree) =
            Originals::embed(points, &*source.embedding, |images| build_tree(images, bandwidths))?;
        Ok(Some(separate(Cow::Owned(tree), Some(originals))))
    }

    pub fn embedded(&'a self, references: &'a References) -> Option<Embedded<'a>> {
        let source = references.source.as_ref()?;
        let queries = self.originals.as_ref().unwrap_or(&source.originals);
        Some(Embedded::new(&*source.embedding, &source.originals, queries))
    }
}
