//! Each Rust block of `README.md` and `docs/*.md` is a doctest here, named for its page and line.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/examples.rs"));
