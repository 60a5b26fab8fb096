//! Lists across owners, in front of real backends.
//!
//! A backend is slow to start, so each has one test, which runs every check against it. A check has
//! a gateway of its own, and so begins with no consents.

mod backend;
mod changes;
mod django;
mod fixture;
mod json_server;
mod lists;
mod view;

use self::backend::Backend;

/// The checks that hold for any backend.
async fn check_lists_and_changes(backend: &Backend) {
    lists::pages_are_full_and_the_count_is_true(backend).await;
    lists::naming_owners_only_narrows_the_list(backend).await;
    lists::without_any_consent_the_upstream_is_not_asked(backend).await;
    lists::a_revocation_shows_on_the_next_page(backend).await;
    lists::only_the_owners_who_were_asked_for_have_a_read_logged(backend).await;
    lists::a_misnamed_owners_query_is_a_bad_gateway(backend).await;
    lists::unlisted_parameters_are_refused(backend).await;
    lists::no_response_depends_on_the_unshared_rows(backend).await;

    changes::an_unshared_row_looks_like_a_missing_one(backend).await;
    changes::a_row_is_created_only_for_a_consenting_owner(backend).await;
    changes::only_a_shared_row_is_changed(backend).await;
    changes::a_row_cannot_be_moved_to_or_from_another_owner(backend).await;
    changes::only_a_shared_row_is_deleted(backend).await;
    changes::a_consent_to_read_allows_no_change(backend).await;
}
