//! The rules in their compiled form.

pub(crate) mod data_type;
pub(crate) mod endpoint;
pub(crate) mod forwarding;
pub(crate) mod grant;
pub(crate) mod header;
pub(crate) mod items;
pub(crate) mod owners_query;
pub(crate) mod part;
pub(crate) mod rate_limit;
pub(crate) mod resource_list;
pub(crate) mod role;
pub(crate) mod scope;
pub(crate) mod token_source;
pub(crate) mod translated;
pub(crate) mod value;

use std::fmt::Display;

/// Shows one value bare, and several as a YAML list.
pub(crate) fn yaml_list(values: impl IntoIterator<Item = impl Display>) -> String {
    let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();

    match values.as_slice() {
        [only] => only.clone(),
        all => format!("[{}]", all.join(", ")),
    }
}
