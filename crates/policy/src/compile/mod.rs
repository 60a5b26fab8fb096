//! From the rules as they are written to the rules that are evaluated.

mod combinations;
pub(crate) mod exposure;
pub(crate) mod grants;
pub(crate) mod items;
pub(crate) mod lint;
mod parts;
pub(crate) mod permissions;
pub(crate) mod routes;
pub(crate) mod syntax;
