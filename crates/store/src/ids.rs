//! Generating and validating ids.

use grantway_policy::Denial;

const MAX_NAME_BYTES: usize = 384;
const MAX_ID_BYTES: usize = 128;

pub(crate) fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

/// Validates a name that comes from elsewhere, such as an owner's, grantee's or subject's id.
///
/// It accepts whatever a token could carry. Control characters are refused because the query that
/// loads the view uses them as separators.
pub fn check_name(field: &str, name: &str) -> Result<(), Denial> {
    if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
        return Err(Denial::invalid(
            field,
            format_args!("must be 1 to {MAX_NAME_BYTES} bytes long, without control characters"),
        ));
    }
    Ok(())
}

/// Validates an id that the directory assigns, which must be safe as one segment of a path.
pub fn check_id(field: &str, id: &str) -> Result<(), Denial> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.:@+|".contains(c);
    let is_valid = id.len() <= MAX_ID_BYTES
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(is_allowed);

    if !is_valid {
        return Err(Denial::invalid(
            field,
            format_args!(
                "must be up to {MAX_ID_BYTES} letters, digits and `-_.:@+|`, \
                 and start with a letter or digit"
            ),
        ));
    }
    Ok(())
}
