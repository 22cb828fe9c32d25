//! Which blocks a convolution holds, and the lines that it runs along.

use crate::blocks::{BlockSet, Key, Packing};

/// The blocks of a convolution that takes one axis at a time, in place.
#[derive(Debug)]
pub(crate) struct Layout {
    /// The blocks that matter before the first pass, and after each one: those that a source can
    /// have reached, and that can still reach a target.
    stages: Vec<BlockSet>,
    /// Every block of any stage. A block's position here is its *slot* in memory.
    pub blocks: BlockSet,
    /// How many blocks away one pass can carry a value.
    reach: usize,
}

/// One block of a line along an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// The block's key, with its number along the axis set to 0.
    line: Key,
    /// Its number along the axis.
    pub place: usize,
    pub slot: usize,
    pub is_input: bool,
    pub is_output: bool,
}

/// The work of one pass.
#[derive(Debug)]
pub(crate) struct Pass {
    pub axis: usize,
    stops: Vec<Stop>,
    reach: usize,
}

impl Layout {
    pub fn new(packing: Packing, sources: &BlockSet, targets: BlockSet, reach: usize) -> Self {
        let widen = |set: &BlockSet, axis| set.widened(packing.step(axis), reach, reach);
        let mut stages = vec![targets];
        for axis in (0..packing.dim).rev() {
            stages.insert(0, widen(&stages[0], axis));
        }
        stages[0] = stages[0].intersection(sources);
        // The last stage keeps every target, so that none is left with an earlier stage's values.
        for axis in 0..packing.dim - 1 {
            stages[axis + 1] = stages[axis + 1].intersection(&widen(&stages[axis], axis));
        }
        let blocks = stages.iter().flat_map(BlockSet::keys).collect();
        Self { stages, blocks, reach }
    }

    /// The number of blocks that are written, over all passes.
    pub fn outputs(&self) -> usize {
        self.stages.iter().skip(1).map(BlockSet::len).sum()
    }

    pub fn pass(&self, packing: Packing, axis: usize) -> Pass {
        let mut inputs = self.stages[axis].keys().peekable();
        let mut outputs = self.stages[axis + 1].keys().peekable();
        let stop = |(slot, key): (usize, Key)| {
            let is_input = inputs.next_if_eq(&key).is_some();
            let is_output = outputs.next_if_eq(&key).is_some();
            let place = packing.place(key, axis);
            let line = key - place * packing.step(axis);
            let stop = Stop { line, place: place as usize, slot, is_input, is_output };
            (is_input || is_output).then_some(stop)
        };
        let mut stops: Vec<Stop> = self.blocks.keys().enumerate().filter_map(stop).collect();
        stops.sort_by_key(|stop| stop.line);
        Pass { axis, stops, reach: self.reach }
    }
}

impl Pass {
    /// Runs of blocks along the axis. No value passes from one run to another.
    pub fn lines(&self) -> Vec<&[Stop]> {
        let are_joined = |a: &Stop, b: &Stop| a.line == b.line && b.place - a.place <= self.reach;
        self.stops.chunk_by(are_joined).collect()
    }
}
