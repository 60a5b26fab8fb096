//! Asks the upstream for an owner's resources, so that a form can offer them by name.

use futures_util::future::join_all;
use grantway_api::{BuiltInRequest, ResourceLists};
use grantway_guard::{Denial, ResourceQuery};
use grantway_policy::{Access, Identity, Resource, ResourceList};

#[derive(Debug, thiserror::Error)]
enum ListError {
    #[error("{}", .0.why())]
    Request(Denial),
    #[error("only the proxy can ask the upstream")]
    NoProxy,
    #[error("the response has no list where `items` points, or an item has no id where `id` does")]
    Unreadable,
}

/// The lists of the data types in `access`. One that cannot be read is left out.
///
/// The caller has checked that `user` acts for `owner`.
pub async fn read_resource_lists(
    incoming: &BuiltInRequest,
    user: &Identity,
    owner: &str,
    access: &Access,
) -> ResourceLists {
    let policy = incoming.guard().policy();

    let mut readings = Vec::new();
    for name in access.0.keys() {
        if let Some(list) = policy
            .data_type(name)
            .and_then(|each| each.resources.as_ref())
        {
            let query = ResourceQuery {
                data_type: name.clone(),
                owner: owner.into(),
                user: user.clone(),
            };
            readings.push(async move { (name, read(incoming, list, query).await) });
        }
    }

    let mut lists = ResourceLists::new();
    for (data_type, result) in join_all(readings).await {
        match result {
            Ok(resources) => _ = lists.insert(data_type.clone(), resources),
            Err(error) => tracing::warn!(data_type, %error, "cannot list an owner's resources"),
        }
    }
    lists
}

async fn read(
    incoming: &BuiltInRequest,
    list: &ResourceList,
    query: ResourceQuery,
) -> Result<Vec<Resource>, ListError> {
    let reader = incoming
        .resource_reader
        .as_ref()
        .ok_or(ListError::NoProxy)?;
    let json = (reader.0)(query).await.map_err(ListError::Request)?;

    list.parse(&json).ok_or(ListError::Unreadable)
}
