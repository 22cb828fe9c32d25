//! The names of blocks, and sets of them.

/// A block's number along each axis, packed with the last axis in the lowest bits.
pub(crate) type Key = u64;

/// How a [`Key`] is packed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    pub dim: usize,
    pub bits: usize,
}

impl Packing {
    /// With more blocks along an axis, rounding could put a point too far outside its own.
    const MOST_BITS: usize = 20;
    /// The blocks at each end of an axis that hold no query. No step of a sum reaches across them,
    /// so the outermost can stand for everything beyond.
    const BORDER: u64 = 64;

    pub fn new(dim: usize) -> Self {
        Self { dim, bits: Self::MOST_BITS.min(Key::BITS as usize / dim) }
    }

    /// The number of blocks along an axis.
    pub fn length(self) -> u64 {
        1 << self.bits
    }

    /// What is added to a key to move one block along an axis.
    pub fn step(self, axis: usize) -> Key {
        1 << (self.bits * (self.dim - 1 - axis))
    }

    /// A block's number along an axis.
    pub fn place(self, key: Key, axis: usize) -> u64 {
        (key >> (self.bits * (self.dim - 1 - axis))) & (self.length() - 1)
    }

    pub fn is_inside_border(self, key: Key) -> bool {
        let inside = Self::BORDER..self.length() - Self::BORDER;
        (0..self.dim).all(|axis| inside.contains(&self.place(key, axis)))
    }

    /// A bit for each axis on which the block's number is odd.
    pub fn parity(self, key: Key) -> usize {
        (0..self.dim).map(|axis| (self.place(key, axis) as usize & 1) << axis).sum()
    }
}

/// Blocks in the order of their keys.
#[derive(Clone, Debug, Default)]
pub(crate) struct BlockSet(Vec<Key>);

impl FromIterator<Key> for BlockSet {
    fn from_iter<I: IntoIterator<Item = Key>>(keys: I) -> Self {
        let mut keys: Vec<Key> = keys.into_iter().collect();
        // The stable sort merges runs that are in order already.
        keys.sort();
        keys.dedup();
        Self(keys)
    }
}

impl BlockSet {
    pub fn keys(&self) -> impl Iterator<Item = Key> + Clone {
        self.0.iter().copied()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// How many blocks come before this one, if it is in the set.
    pub fn position(&self, key: Key) -> Option<usize> {
        self.0.binary_search(&key).ok()
    }

    /// With the blocks up to `before` steps back and `after` steps on.
    pub fn widened(&self, step: Key, before: usize, after: usize) -> Self {
        let moved = |steps: usize| {
            self.keys().map(move |key| key + steps as Key * step - before as Key * step)
        };
        (0..=before + after).flat_map(moved).collect()
    }

    /// [`widened`](Self::widened) along every axis.
    pub fn grown(&self, packing: Packing, before: usize, after: usize) -> Self {
        let widen = |set: Self, axis| set.widened(packing.step(axis), before, after);
        (0..packing.dim).fold(self.clone(), widen)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let mut others = other.keys().peekable();
        let is_shared = |key: &Key| {
            while others.next_if(|other| other < key).is_some() {}
            others.peek() == Some(key)
        };
        Self(self.keys().filter(is_shared).collect())
    }
}
