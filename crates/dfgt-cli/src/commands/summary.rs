//! What is printed in place of the values when a call only draws a picture.

use super::model::Model;
use super::smoothing::Smoothing;
use crate::console::{count, rounded};
use crate::failure::Result;
use crate::output::print;

#[derive(Debug)]
pub struct Summary(Vec<(&'static str, String)>);

impl Summary {
    pub fn new(model: &Model, smoothings: &[Smoothing]) -> Self {
        let (points, dim) = (model.origin.points(), model.origin.dim());
        let facts = [
            ("points", format!("{points} in {}", count(dim, "dimension"))),
            ("kernel", model.kernel.to_string()),
        ];
        let bandwidths =
            smoothings.iter().map(|smoothing| ("bandwidth", smoothing.describe(&model.origin)));
        Self(facts.into_iter().chain(bandwidths).collect())
    }

    pub fn add(&mut self, key: &'static str, value: String) {
        self.0.push((key, value));
    }

    pub fn add_spread(&mut self, key: &'static str, mut values: Vec<f64>) {
        values.sort_unstable_by(f64::total_cmp);
        let Some(last) = values.len().checked_sub(1) else { return self.add(key, "none".into()) };
        let [least, middle, greatest] = [0, last / 2, last].map(|at| rounded(values[at], 4));
        self.add(key, format!("from {least} to {greatest}, median {middle}"));
    }

    pub fn print(&self) -> Result<()> {
        print(String::from_iter(self.0.iter().map(|(key, value)| format!("{key:<11}{value}\n"))))
    }
}
