//! Dual-tree kernel summation with a guaranteed error, generic over kernel and approximator.
