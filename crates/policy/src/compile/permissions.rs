//! Checks the catalogue of permissions.

use grantway_config::{Diagnostic, Diagnostics, Spanned};

use crate::{Permission, is_system};

pub(crate) fn check(permissions: &[Spanned<Permission>], diagnostics: &mut Diagnostics) {
    for (index, permission) in permissions.iter().enumerate() {
        let duplicate = permissions
            .iter()
            .take(index)
            .find(|other| other.id == permission.id || other.claim == permission.claim);

        diagnostics.ok(check_one(permission, duplicate));
    }
}

fn check_one(
    permission: &Spanned<Permission>,
    duplicate: Option<&Spanned<Permission>>,
) -> Result<(), Diagnostic> {
    let error = |message: &str| Diagnostic::error(message).at(permission.span);

    if let Some(duplicate) = duplicate {
        let error = error("two permissions share an id or a claim");
        return Err(error.context(duplicate.span, "the other one"));
    }

    if !is_date(&permission.since) {
        return Err(error("`since` is not a date").help("write it as 2023-03-07"));
    }

    if is_system(&permission.claim) {
        return Err(error("a `system` role cannot be a permission"));
    }

    Ok(())
}

fn is_date(text: &str) -> bool {
    text.len() == "2023-03-07".len() && text.parse::<jiff::civil::Date>().is_ok()
}
