//! Evaluating the rules for one request, and explaining the result.

pub(crate) mod allowed;
pub(crate) mod bounds;
pub(crate) mod decision;
pub(crate) mod evaluator;
pub(crate) mod explain;
pub(crate) mod failure;
pub(crate) mod principal;
