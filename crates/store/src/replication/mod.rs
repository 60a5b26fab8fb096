//! Keeps the in-memory view of every node in step with the database.
//!
//! 1. Whatever decisions read is written in a [`Change`]. Changes are numbered in commit order,
//!    and each stores its [`Edit`]s in the `changes` table.
//! 2. Each [`Node`] runs a follower, which polls for changes, applies their edits to its [`View`],
//!    and reports its position in the `followers` table.
//! 3. A node trusts its view for [`LEASE`] from the start of its last successful poll. After that
//!    it refuses to decide.
//! 4. So once a lease has passed since a commit, every node has either applied the change or
//!    stopped deciding. [`Change::commit`] waits until then, or until all followers report that
//!    they have it. The `followers` table only lets it return sooner.

mod change;
mod edit;
mod follower;
mod grantee_index;
mod node;
mod pending_requests;
mod replica;
mod view;
mod watch;

use std::time::Duration;

pub(crate) use change::Change;
pub(crate) use edit::Edit;
pub use node::Node;
pub(crate) use replica::Replica;
pub use view::View;
pub use watch::ConsentWatch;

/// How long a node trusts its view without confirming it.
const LEASE: Duration = Duration::from_secs(3);
