//! Reads the operations of an OpenAPI document.

use std::path::Path;

use grantway_config::{Size, Source};
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::security::{self, Security};
use crate::error::{CommandError, CommandResult};

const METHODS: [&str; 8] = [
    "get", "head", "post", "put", "patch", "delete", "options", "trace",
];

/// A longer chain of `$ref`s is taken to be a cycle.
const MAX_REFERENCE_CHAIN: usize = 32;

pub struct Document {
    pub operations: Vec<Operation>,
    /// The issuer of the first OpenID Connect scheme.
    pub issuer: Option<String>,
    /// The paths whose operations are in another file, or cannot be found.
    pub unresolved_paths: Vec<String>,
    /// The base path of the first top-level server.
    pub base_path: String,
}

pub struct Operation {
    pub method: String,
    /// The path of its first server's URL, without a trailing slash.
    pub base_path: String,
    /// As written, with `{name}` for a parameter.
    pub path: String,
    /// `None` if the document does not say.
    pub security: Option<Security>,
}

impl Operation {
    pub fn full_path(&self) -> String {
        format!("{}{}", self.base_path, self.path)
    }
}

impl Document {
    pub fn read(path: &Path, limit: Size) -> CommandResult<Self> {
        let source = Source::read(path, limit)
            .map_err(|error| error.help("`--openapi` takes a YAML or JSON file in UTF-8"))?;

        let root: Value = source
            .parse_verbatim()
            .and_then(|root| root.read())
            .map_err(|error| CommandError::report(error, &source))?;

        if !has_supported_version(&root) {
            return Err(CommandError::with_help(
                format!("`{}` is no OpenAPI 3.0 or 3.1 document", path.display()),
                "it needs `openapi: 3.0.x` or `3.1.x`; convert a Swagger 2.0 file first",
            ));
        }

        Ok(Self::from_json(&root))
    }

    fn from_json(root: &Value) -> Self {
        let mut document = Self {
            operations: Vec::new(),
            issuer: security::find_issuer(root),
            unresolved_paths: Vec::new(),
            base_path: base_path(&[root]),
        };

        for (path, path_item) in members(root.get("paths")) {
            let is_extension = path.starts_with("x-");
            if !is_extension {
                document.add_path(root, path, path_item);
            }
        }

        document
    }

    fn add_path(&mut self, root: &Value, path: &str, path_item: &Value) {
        let resolved_item = match resolve(root, path_item) {
            Some(resolved_item) if path.starts_with('/') => resolved_item,
            _ => {
                self.unresolved_paths.push(path.to_owned());
                return;
            }
        };

        // A path item may have operations of its own beside a `$ref`.
        let mut fields: Vec<_> = members(Some(resolved_item)).collect();
        if path_item.get("$ref").is_some() {
            fields.extend(members(Some(path_item)));
        }

        for (key, operation) in fields {
            if METHODS.contains(&key.as_str()) {
                self.operations.push(Operation {
                    method: key.to_uppercase(),
                    base_path: base_path(&[operation, path_item, resolved_item, root]),
                    path: path.to_owned(),
                    security: security::of_operation(root, operation),
                });
            }
        }
    }
}

fn has_supported_version(root: &Value) -> bool {
    let Some(version) = root.get("openapi") else {
        return false;
    };

    // An unquoted `3.1` is a number.
    let version = to_text(version);
    let mut numbers = version.split('.');
    numbers.next() == Some("3") && matches!(numbers.next(), Some("0" | "1"))
}

/// The base path of the first server, in the first of `objects` that lists servers.
fn base_path(objects: &[&Value]) -> String {
    let server = objects
        .iter()
        .find_map(|object| object.pointer("/servers/0"));
    let Some(url) = server.and_then(server_url) else {
        return String::new();
    };

    let path = match url.split_once("//") {
        Some((_, host_and_path)) => host_and_path.split_once('/').map_or("", |(_, path)| path),
        None => url.trim_start_matches('.'),
    };

    match path.trim_matches('/') {
        "" => String::new(),
        path => format!("/{path}"),
    }
}

/// A server's URL, with each variable replaced by its default.
fn server_url(server: &Value) -> Option<String> {
    let mut url = server.get("url")?.as_str()?.to_owned();

    for (name, variable) in members(server.get("variables")) {
        let default = to_text(variable.get("default")?);
        url = url.replace(&format!("{{{name}}}"), &default);
    }

    Some(url)
}

/// The members of an object. Any other value has none.
pub(super) fn members(object: Option<&Value>) -> impl Iterator<Item = (&String, &Value)> {
    object.and_then(Value::as_object).into_iter().flatten()
}

/// Follows `$ref`s within the document. A reference to another file gives `None`.
pub(super) fn resolve<'a>(root: &'a Value, mut value: &'a Value) -> Option<&'a Value> {
    for _ in 0..MAX_REFERENCE_CHAIN {
        let Some(reference) = value.get("$ref") else {
            return Some(value);
        };

        let fragment = reference.as_str()?.strip_prefix('#')?;
        let pointer = percent_decode_str(fragment).decode_utf8().ok()?;
        value = root.pointer(&pointer)?;
    }

    None
}

/// A string without its quotes, or any other value as JSON.
pub(super) fn to_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
