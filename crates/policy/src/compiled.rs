//! What compiling the routes gives.

use grantway_config::{Span, Spanned};

use crate::endpoint::Route;
use crate::pattern::Pattern;
use crate::router::Router;

#[derive(Debug, Default)]
pub(crate) struct Compiled {
    pub(crate) router: Router,
    pub(crate) routes: Vec<Route>,
    pub(crate) upstreams: Vec<Spanned<String>>,
    /// The routes that have nested ones, and no grant for everybody.
    pub(crate) guarded_groups: Vec<(Span, Pattern)>,
}
