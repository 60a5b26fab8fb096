//! Ends the sharing of a deleted user, tenant or client.
//!
//! The deletion itself already suspends its consents. This ends them too, in turns, so that the
//! other side sees that they are over.

use grantway_policy::{Denial, Grantee};

use crate::db::sql;
use crate::error::Result;
use crate::job::Job;
use crate::names::OwnerKind;
use crate::{Actor, Selection, Store};

/// The names by which a deleted account takes part in consents.
pub(super) struct DeletedAccount<'a> {
    pub(super) as_owner: Option<(OwnerKind, &'a str)>,
    pub(super) as_grantees: Vec<Grantee>,
}

impl Store {
    /// For an account that is deleted already. Its deletion may have been interrupted.
    pub(super) async fn finish_deletion(
        &self,
        account: DeletedAccount<'_>,
        actor: &Actor,
    ) -> Result<u64> {
        self.end_sharing(account, actor).await?;
        Err(Denial::not_found().into())
    }

    /// Closes the account's invitations and pending requests, and revokes its consents. Returns how
    /// many consents those were.
    pub(super) async fn end_sharing(
        &self,
        account: DeletedAccount<'_>,
        actor: &Actor,
    ) -> Result<u64> {
        let mut sides = Vec::new();

        if let Some((kind, owner)) = account.as_owner
            && self.names().await?.owners_may_be(kind)
        {
            let selection = Selection {
                owner: Some(owner.into()),
                ..Selection::default()
            };
            sides.push((selection, sql!("owner = ?", owner)));
        }
        for grantee in account.as_grantees {
            self.retract_invitations(sql!("grantee = ?", grantee.to_string()))
                .await?;

            let is_request_of_it = sql!("grantee = ?", grantee.to_string());
            let selection = Selection {
                grantee: Some(grantee),
                ..Selection::default()
            };
            sides.push((selection, is_request_of_it));
        }

        let mut job = Job::new(self);
        let mut revoked = 0;
        for (selection, is_request_of_it) in sides {
            job.retract_requests(is_request_of_it).await?;
            revoked += job.revoke_selected(&selection, actor).await?;
        }

        if revoked > 0 {
            self.wait_for_all_nodes().await?;
        }
        Ok(revoked)
    }
}
