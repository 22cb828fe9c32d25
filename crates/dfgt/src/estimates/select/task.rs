//! What every search starts from.

use super::column::Column;
use super::data::Data;
use super::groups::Groups;
use super::spread::Spread;
use super::watch::Watch;
use crate::{AnyKernel, Error};

pub(super) struct Task<'a> {
    pub data: &'a Data<'a>,
    pub spread: &'a Spread,
    pub kernel: AnyKernel,
    pub watch: &'a Watch,
    pub columns: Vec<Column>,
    pub groups: Groups,
}

impl<'a> Task<'a> {
    pub fn new(
        data: &'a Data<'a>,
        spread: &'a Spread,
        kernel: AnyKernel,
        watch: &'a Watch,
    ) -> Result<Self, Error> {
        let columns = Column::all(data, watch)?;
        let groups = Groups::of(data, &columns);
        watch.check()?;
        Ok(Self { data, spread, kernel, watch, columns, groups })
    }
}
