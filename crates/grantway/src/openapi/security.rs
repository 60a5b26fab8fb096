//! Reads the security requirements of an OpenAPI document.

use serde_json::Value;

use super::document::{members, resolve, to_text};

const SCHEMES: &str = "/components/securitySchemes";

/// An operation's `security`: a request must meet any one of these. It is never empty.
pub type Security = Vec<Result<Requirement, UnsupportedRequirement>>;

/// A security requirement that Grantway can check.
#[derive(Debug, Clone, PartialEq)]
pub enum Requirement {
    /// No credentials are needed.
    Anonymous,
    /// A bearer token with all of these scopes.
    Token { scopes: Vec<String> },
}

impl Requirement {
    pub const ANY_TOKEN: Self = Self::Token { scopes: Vec::new() };

    /// `None` if no token is needed.
    pub fn scopes(&self) -> Option<&[String]> {
        match self {
            Self::Anonymous => None,
            Self::Token { scopes } => Some(scopes),
        }
    }
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum UnsupportedRequirement {
    /// A scheme that is unknown, is not a bearer token, or lists something other than scopes.
    #[error("Grantway cannot check `{name}`")]
    Scheme { name: String },
    #[error("Grantway cannot check `{0}`")]
    NotAnObject(Value),
}

/// The issuer of the first OpenID Connect scheme that has an HTTPS discovery URL.
pub(super) fn find_issuer(root: &Value) -> Option<String> {
    members(root.pointer(SCHEMES))
        .filter_map(|(_, scheme)| resolve(root, scheme)?.get("openIdConnectUrl")?.as_str())
        .filter_map(|url| url.strip_suffix("/.well-known/openid-configuration"))
        .find(|issuer| issuer.starts_with("https://"))
        .map(String::from)
}

/// The operation's `security`, or else the document's. `None` if there is neither.
pub(super) fn of_operation(root: &Value, operation: &Value) -> Option<Security> {
    // An operation in another file may have its own security, so the document's does not apply.
    let operation = resolve(root, operation)?;

    let security = operation.get("security").or(root.get("security"))?;
    let alternatives = security.as_array()?;
    if alternatives.is_empty() {
        return Some(vec![Ok(Requirement::Anonymous)]);
    }

    let requirements = alternatives.iter().map(|each| read_requirement(root, each));
    Some(requirements.collect())
}

/// A requirement maps scheme names to scopes. Every scheme in it must be satisfied.
fn read_requirement(root: &Value, value: &Value) -> Result<Requirement, UnsupportedRequirement> {
    let Some(schemes) = value.as_object() else {
        return Err(UnsupportedRequirement::NotAnObject(value.clone()));
    };
    if schemes.is_empty() {
        return Ok(Requirement::Anonymous);
    }

    let mut scopes = Vec::new();
    for (name, listed) in schemes {
        match (scheme_kind(root, name), listed.as_array()) {
            (Some(SchemeKind::OAuth), Some(listed)) => scopes.extend(listed.iter().map(to_text)),
            // What a bearer scheme lists may be roles or scopes, so only an empty list is clear.
            (Some(SchemeKind::HttpBearer), Some(listed)) if listed.is_empty() => {}
            _ => return Err(UnsupportedRequirement::Scheme { name: name.clone() }),
        }
    }

    Ok(Requirement::Token { scopes })
}

enum SchemeKind {
    /// OAuth 2 or OpenID Connect.
    OAuth,
    HttpBearer,
}

/// `None` if the scheme is not defined, or does not use bearer tokens.
fn scheme_kind(root: &Value, name: &str) -> Option<SchemeKind> {
    let scheme = resolve(root, root.pointer(SCHEMES)?.get(name)?)?;
    let field_is = |key: &str, expected: &str| {
        let value = scheme.get(key).and_then(Value::as_str);
        value.is_some_and(|value| value.eq_ignore_ascii_case(expected))
    };

    if field_is("type", "oauth2") || field_is("type", "openIdConnect") {
        Some(SchemeKind::OAuth)
    } else if field_is("type", "http") && field_is("scheme", "bearer") {
        Some(SchemeKind::HttpBearer)
    } else {
        None
    }
}
