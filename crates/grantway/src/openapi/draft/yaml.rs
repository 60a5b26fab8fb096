//! Writes a draft as a rules file and a test file.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{Draft, MethodAccess};
use crate::openapi::security::Requirement;

impl Draft {
    /// The text of the rules file.
    pub fn rules(&self) -> String {
        let issuer = self.issuer.as_deref().unwrap_or("https://login.example");
        let mut text = rules_header(issuer);

        for route in self.routes.values() {
            text += &format!("  {}:\n", quote_key(&route.key));

            for (method, access) in &route.methods {
                text += &format!("    {method}: {}\n", method_rule(access));
            }
        }

        for operation in &self.unroutable {
            let note = format!(
                "{} {}: {}",
                operation.method, operation.path, operation.reason
            );
            text += &format!("  # denied, with no route: {}\n", single_line(&note));
        }

        text
    }

    /// The text of the test file, with one case for each operation.
    pub fn tests(&self) -> String {
        let mut text = tests_header(&self.all_scopes().join(" "));

        for route in self.routes.values() {
            for (method, access) in &route.methods {
                let request = format!("{method} {}", route.sample_path);
                text += &format!("  - request: {}\n", quote_value(&request));
                text += &format!("    expect: {}\n", expectations(access));
            }
        }

        text
    }

    /// Every scope that the rules mention, sorted.
    fn all_scopes(&self) -> Vec<&str> {
        let mut scopes = BTreeSet::new();

        for requirements in self.all_access().flatten() {
            for required in requirements.iter().filter_map(Requirement::scopes) {
                scopes.extend(required.iter().map(String::as_str));
            }
        }

        scopes.into_iter().collect()
    }
}

fn rules_header(issuer: &str) -> String {
    let issuer = quote_value(issuer);

    format!(
        "\
# Drafted from an OpenAPI document. Whatever is not allowed here is refused.
# A scope says what a caller may do, but not to whose data. Where a path names an owner,
# replace `anyone: true` with `id`, `tenant` or `consent`.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # the API to guard

trust:
  - issuer: {issuer}   # the tokens' `iss`, to the letter
    audience: my-api                # their `aud`

routes:
"
    )
}

fn tests_header(all_scopes: &str) -> String {
    let all_scopes = quote_value(all_scopes);

    format!(
        "\
# `grantway test` tries each request as each caller under `expect`, with no server and no network.
callers:
  every-scope: {{ sub: someone, scope: {all_scopes} }}
  no-scope: {{ sub: someone }}

cases:
"
    )
}

fn method_rule(access: &MethodAccess) -> String {
    match access {
        Ok(requirements) => format!("{{ {} }}", directives(requirements)),
        Err(reason) => format!("{{}}   # denied: {}", single_line(&reason.to_string())),
    }
}

/// The directives that allow a request which meets any one of the requirements.
pub(super) fn directives(requirements: &[Requirement]) -> String {
    if requirements.contains(&Requirement::Anonymous) {
        return "anonymous: true, anyone: true".into();
    }

    let alternatives: Vec<String> = requirements
        .iter()
        .filter_map(Requirement::scopes)
        .map(require_all_scopes)
        .collect();

    match alternatives.as_slice() {
        [only] => only.clone(),
        several => format!("rule: [{{ {} }}]", several.join(" }, { ")),
    }
}

/// A list under `scope` means any one of them, so requiring several takes a nested rule for each.
fn require_all_scopes(scopes: &[String]) -> String {
    match scopes {
        [] => "anyone: true".into(),
        [only] => format!("anyone: true, scope: {}", quote_value(only)),
        [first, rest @ ..] => format!(
            "scope: {}, rule: {{ {} }}",
            quote_value(first),
            require_all_scopes(rest)
        ),
    }
}

/// The decision that each caller of the test file should get.
fn expectations(access: &MethodAccess) -> String {
    let requirements = access.as_deref().unwrap_or_default();
    let is_public = requirements.contains(&Requirement::Anonymous);
    let allows_any_token = requirements.contains(&Requirement::ANY_TOKEN);

    let anonymous = allow_if(is_public);
    let no_scope = allow_if(is_public || allows_any_token);
    let every_scope = allow_if(!requirements.is_empty());

    format!("{{ anonymous: {anonymous}, no-scope: {no_scope}, every-scope: {every_scope} }}")
}

fn allow_if(condition: bool) -> &'static str {
    if condition { "allow" } else { "deny" }
}

/// A quoted YAML value, in which `${` is not expanded from the environment.
fn quote_value(text: &str) -> String {
    let escaped = text.replace("${", "$${");
    Value::from(escaped).to_string()
}

/// A YAML key, which is quoted only if it has to be.
fn quote_key(key: &str) -> String {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "/:_-.*%".contains(c);

    if key.chars().all(is_safe) && !key.ends_with(':') {
        return key.to_owned();
    }
    Value::from(key).to_string()
}

/// Keeps text from the document from breaking out of a comment.
fn single_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c.is_whitespace(), " ")
}
