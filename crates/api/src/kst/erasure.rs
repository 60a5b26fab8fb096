//! Erases an owner's consents and access log once the upstream has deleted the owner's account.

use std::sync::Arc;

use grantway_guard::{BoxFuture, Denial, Guard};
use http::Method;
use percent_encoding::percent_decode_str;

/// Returns the erasure to run after `DELETE /owner/account/{id}`, and `None` for other requests.
pub(crate) fn erase_deleted_account(
    guard: &Arc<Guard>,
    method: &Method,
    path: &str,
) -> Option<BoxFuture<Result<(), Denial>>> {
    if method != Method::DELETE {
        return None;
    }

    let owner = account_in_path(path)?;
    Some(Box::pin(erase(guard.clone(), owner)))
}

fn account_in_path(path: &str) -> Option<String> {
    let mut decoded = Vec::new();
    for segment in path.split('/') {
        decoded.push(percent_decode_str(segment).decode_utf8().ok()?);
    }

    let segments: Vec<&str> = decoded.iter().map(AsRef::as_ref).collect();
    match segments[..] {
        ["", "owner", "account", owner] => Some(owner.to_owned()),
        _ => None,
    }
}

async fn erase(guard: Arc<Guard>, owner: String) -> Result<(), Denial> {
    let node = guard.node().ok_or_else(Denial::store_unavailable)?;

    node.flush_refusals().await?;
    node.store().erase(&owner).await?;
    Ok(())
}
