//! Validated point sets, bounding boxes and a flat midpoint kd-tree.
