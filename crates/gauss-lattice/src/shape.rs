//! The sizes of blocks and tiles.
//!
//! The lattice is stored in cubic *blocks* of nodes, the last axis running fastest. There is one
//! *cell* of space for each node. Errors are charged between *tiles*, which are small cubes of
//! cells.

/// The sizes that suit a dimension.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub dim: usize,
    /// The cells along a side of a block.
    pub side: usize,
    /// The cells along a side of a tile.
    pub tile_side: usize,
}

impl Shape {
    pub fn new(dim: usize) -> Self {
        let (side, tile_side) = match dim {
            1 => (64, 4),
            2 => (32, 4),
            3 => (16, 2),
            _ => (8, 2),
        };
        Self { dim, side, tile_side }
    }

    /// The cells in a block.
    pub fn cells(self) -> usize {
        self.side.pow(self.dim as u32)
    }

    /// The tiles along a side of a block.
    pub fn tiles_across(self) -> usize {
        self.side / self.tile_side
    }

    /// The tiles in a block.
    pub fn tiles(self) -> usize {
        self.tiles_across().pow(self.dim as u32)
    }
}

/// The offset of each place in a box, given its length and its stride along each axis.
pub(crate) fn offsets(axes: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
    axes.into_iter().fold(vec![0], |outer, (length, stride)| {
        let along = |start: usize| (0..length).map(move |step| start + step * stride);
        outer.into_iter().flat_map(along).collect()
    })
}
