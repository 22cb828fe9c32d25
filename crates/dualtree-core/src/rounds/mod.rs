//! One column of a sum, from its summands to certified results.
//!
//! | round | takes | by |
//! | --- | --- | --- |
//! | [joint] | every query, if there are several summands | a part that shares its work among them |
//! | [first] | the queries that are still open | the first parts, and the traversal for what they leave |
//! | [second] | the queries whose certificate fails | the second parts |
//! | [last] | those whose certificate still fails | a descent for each, in the [log domain](log_domain) |

mod column;
mod displacement;
mod first;
mod joint;
mod last;
mod log_domain;
mod pairs;
mod second;
mod summand;

pub(crate) use column::{estimate_column, sum_column};
pub(crate) use joint::joint_round;
pub(crate) use pairs::mean_over_pairs;
pub(crate) use summand::{Helpers, Summand};
