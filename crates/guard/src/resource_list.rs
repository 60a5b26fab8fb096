//! How a page has the upstream list an owner's resources.

use std::sync::Arc;

use bytes::Bytes;
use grantway_policy::{Allowed, Code, Denial, Identity, ListRequest};
use grantway_token::Claims;

use crate::{BoxFuture, Forwarding, Guard};

/// Who asks for which list.
pub struct ResourceQuery {
    pub data_type: String,
    /// The caller has checked that `user` acts for this owner.
    pub owner: String,
    pub user: Identity,
}

/// An extension of a request to a built-in route. It returns the body of the upstream's response.
#[derive(Clone)]
pub struct ResourceReader(
    pub Arc<dyn Fn(ResourceQuery) -> BoxFuture<Result<Bytes, Denial>> + Send + Sync>,
);

impl Guard {
    /// The path and query of the list, and the right to ask for it in the owner's name.
    pub fn forward_resource_query(
        &self,
        query: ResourceQuery,
        host: Option<String>,
    ) -> Result<(String, Forwarding), Denial> {
        let policy = self.policy();
        let Some(data_type) = policy.data_type(&query.data_type) else {
            return Err(Denial::new(
                Code::NotFound,
                "the data type has been removed",
            ));
        };
        let ListRequest { target, endpoint } =
            policy.list_request(data_type, &query.owner, host)?;

        let mut allowed = Allowed::default();
        if !policy.owners_are_subjects() {
            allowed.tenant = Some(query.owner.as_str().into());
        }

        let claims = Claims::of_subject(query.user.subject.as_deref());
        let user = self.verifier().assume_verified(query.user, &claims);
        Ok((target, Forwarding::new(endpoint, Some(user), allowed, None)))
    }
}
