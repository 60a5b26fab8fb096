//! Reads and writes scopes in DFC's documents, which name them by IRI.

use std::slice;

use grantway_guard::Denial;
use grantway_policy::Policy;
use grantway_store::Terms;
use serde_json::{Map, Value, json};

const IRI_PREFIX: &str =
    "https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf#";
/// Accepted in a request, but never written.
const ALTERNATIVE_IRI_PREFIX: &str = "http://w3id.org/dfc/taxonomies/scopes.rdf#";

/// The key of the assigned scopes as an `rdf:List` of nodes.
pub(super) const NODE_LIST_KEY: &str = "dfc-t:hasAssignedScopes";
/// The key of the assigned scopes as an array of IRIs.
pub(super) const IRI_LIST_KEY: &str = "dfc-t:assignedScope";

/// Whether the scope is for a data type of which the terms share only a part.
///
/// DFC cannot show bounds, so such a scope is neither shown nor granted.
pub(super) fn exceeds_bounds(policy: &Policy, scope: &str, terms: &Terms) -> bool {
    let access = policy.access_of_scope(scope);
    access
        .0
        .keys()
        .any(|data_type| terms.only.get(data_type).is_some())
}

/// The first scope for each data type and action that the terms share.
pub(super) fn for_terms(policy: &Policy, terms: &Terms) -> Vec<String> {
    let mut scopes = Vec::new();

    for (name, action) in terms.access.pairs() {
        if let Some(data_type) = policy.data_types().find(|defined| *defined.name == *name)
            && let Some(scope) = data_type.scopes(action).next()
            && !exceeds_bounds(policy, scope, terms)
        {
            scopes.push(String::from(scope));
        }
    }

    scopes
}

fn to_iri(scope: &str) -> String {
    format!("{IRI_PREFIX}{scope}")
}

pub(super) fn to_iris(scopes: &[String]) -> Vec<String> {
    scopes.iter().map(|scope| to_iri(scope)).collect()
}

pub(super) fn to_nodes(scopes: &[String]) -> Vec<Value> {
    scopes
        .iter()
        .map(|scope| json!({ "@id": to_iri(scope), "@type": "dfc-t:Scope", "dfc-t:scope": scope }))
        .collect()
}

/// Reads the assigned scopes from a platform document.
///
/// A client that edits a document it has read sends both keys, and one of them is stale. Which key
/// counts must not depend on what is stored, or sending a revocation twice would undo it.
pub(super) fn parse_document(
    document: &Map<String, Value>,
    policy: &Policy,
) -> Result<Vec<String>, Denial> {
    for key in [NODE_LIST_KEY, IRI_LIST_KEY] {
        if let Some(value) = document.get(key) {
            return parse_list(key, value, policy);
        }
    }

    Err(Denial::invalid(NODE_LIST_KEY, "is missing"))
}

/// Reads an `rdf:List`, an array or a single entry. Duplicates are ignored.
fn parse_list(key: &str, value: &Value, policy: &Policy) -> Result<Vec<String>, Denial> {
    let entries = match value.get("@list").unwrap_or(value) {
        Value::Array(entries) => entries.as_slice(),
        single => slice::from_ref(single),
    };

    let mut scopes = Vec::new();
    for entry in entries {
        let scope = match scope_name(entry) {
            Some(name) if !policy.access_of_scope(name).is_empty() => name.to_owned(),
            _ => return Err(unknown_scope(key, entry)),
        };

        if !scopes.contains(&scope) {
            scopes.push(scope);
        }
    }

    Ok(scopes)
}

/// The scope that a string or a node names. `None` if a node's `@id` and `dfc-t:scope` disagree.
fn scope_name(entry: &Value) -> Option<&str> {
    if let Some(text) = entry.as_str() {
        return Some(without_iri_prefix(text));
    }

    let member = |key| entry.get(key)?.as_str().map(without_iri_prefix);
    match (member("@id"), member("dfc-t:scope")) {
        (Some(id), Some(scope)) if id != scope => None,
        (id, scope) => id.or(scope),
    }
}

fn without_iri_prefix(text: &str) -> &str {
    text.strip_prefix(IRI_PREFIX)
        .or_else(|| text.strip_prefix(ALTERNATIVE_IRI_PREFIX))
        .unwrap_or(text)
}

fn unknown_scope(key: &str, entry: &Value) -> Denial {
    let truncated: String = entry.to_string().chars().take(200).collect();
    Denial::invalid(key, format_args!("holds no known scope in {truncated}"))
}
