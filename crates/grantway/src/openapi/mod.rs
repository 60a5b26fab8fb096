//! Reads the operations of an OpenAPI 3.0 or 3.1 document, to draft rules from and to hold rules against.

pub mod compare;
pub mod draft;

use std::path::Path;

use grantway_config::{Diagnostic, Size, Source};
use serde_json::Value;

use crate::output::{self, Failure};

const METHODS: [&str; 8] = [
    "get", "head", "post", "put", "patch", "delete", "options", "trace",
];

pub struct Document {
    pub operations: Vec<Operation>,
    /// From an OpenID Connect scheme.
    pub issuer: Option<String>,
    /// The paths whose operations stand in another file, or cannot be found.
    pub unread: Vec<String>,
    /// The base path of its own first server.
    pub base: String,
}

pub struct Operation {
    pub method: String,
    /// The path of its first server's URL, without a trailing slash.
    pub base: String,
    /// As written, with `{name}`.
    pub path: String,
    /// Any one will do. `None` where the document does not say.
    pub security: Option<Vec<Requirement>>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Requirement {
    Nothing,
    /// A bearer token with all of these scopes.
    Token(Vec<String>),
    /// The name of a scheme that Grantway cannot check.
    Other(String),
}

impl Document {
    pub fn read(path: &Path, limit: Size) -> Result<Self, Failure> {
        let source = Source::read(path, limit)
            .map_err(|error| error.help("`--openapi` takes a YAML or JSON file in UTF-8"))?;
        let root: Value = source
            .parse_verbatim()
            .and_then(|root| root.read())
            .map_err(|error| {
                output::show(&[error], &source);
                Failure::Shown
            })?;
        let version = root
            .get("openapi")
            .map(|version| version.to_string().replace('"', ""))
            .unwrap_or_default();
        if !["3.0", "3.1"]
            .iter()
            .any(|known| version == *known || version.starts_with(&format!("{known}.")))
        {
            let error = Diagnostic::error(format!(
                "`{}` is no OpenAPI 3.0 or 3.1 document",
                path.display()
            ));
            return Err(error
                .help("it needs `openapi: 3.0.x` or `3.1.x`; convert a Swagger 2.0 file first")
                .into());
        }
        Ok(Self::of(&root))
    }

    fn of(root: &Value) -> Self {
        let discovery = |(_, scheme): (_, &Value)| {
            let url = resolve(root, scheme)?.get("openIdConnectUrl")?.as_str()?;
            url.strip_suffix("/.well-known/openid-configuration")
                .filter(|url| url.starts_with("https://"))
                .map(String::from)
        };
        let issuer = members(root.pointer("/components/securitySchemes")).find_map(discovery);
        let mut document = Self {
            operations: Vec::new(),
            issuer,
            unread: Vec::new(),
            base: root
                .pointer("/servers/0")
                .and_then(base_path)
                .unwrap_or_default(),
        };
        for (path, written) in
            members(root.get("paths")).filter(|(path, _)| !path.starts_with("x-"))
        {
            let Some(item) = resolve(root, written).filter(|_| path.starts_with('/')) else {
                document.unread.push(path.clone());
                continue;
            };
            let beside = members(Some(written)).filter(|_| written.get("$ref").is_some());
            for (method, operation) in members(Some(item))
                .chain(beside)
                .filter(|(key, _)| METHODS.contains(&key.as_str()))
            {
                let server = [operation, written, item, root]
                    .into_iter()
                    .find_map(|at| at.pointer("/servers/0"));
                // An operation that stands in another file may well have security of its own.
                let security = resolve(root, operation)
                    .and_then(|own| own.get("security").or(root.get("security"))?.as_array());
                document.operations.push(Operation {
                    method: method.to_uppercase(),
                    base: server.and_then(base_path).unwrap_or_default(),
                    path: path.clone(),
                    security: security.map(|any| match any.as_slice() {
                        [] => vec![Requirement::Nothing],
                        any => any.iter().map(|all| requirement(root, all)).collect(),
                    }),
                });
            }
        }
        document
    }
}

fn members(object: Option<&Value>) -> impl Iterator<Item = (&String, &Value)> {
    object.and_then(Value::as_object).into_iter().flatten()
}

/// Follows references within the document, and none beyond it.
fn resolve<'a>(root: &'a Value, mut value: &'a Value) -> Option<&'a Value> {
    for _ in 0..32 {
        let Some(reference) = value.get("$ref") else {
            return Some(value);
        };
        let pointer = percent_encoding::percent_decode_str(reference.as_str()?.strip_prefix('#')?);
        value = root.pointer(&pointer.decode_utf8().ok()?)?;
    }
    None
}

fn base_path(server: &Value) -> Option<String> {
    let mut url = server.get("url")?.as_str()?.to_owned();
    for (name, variable) in members(server.get("variables")) {
        url = url.replace(&format!("{{{name}}}"), &text(variable.get("default")?));
    }
    let path = url
        .split_once("//")
        .map_or(Some(url.trim_start_matches('.')), |(_, rest)| {
            Some(rest.split_once('/')?.1)
        })?;
    Some(format!("/{}", path.trim_matches('/'))).filter(|path| path != "/")
}

fn text(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), String::from)
}

/// Every scheme that it names must be met.
fn requirement(root: &Value, all: &Value) -> Requirement {
    let Some(all) = all.as_object() else {
        return Requirement::Other(all.to_string());
    };
    let mut scopes = Vec::new();
    for (name, listed) in all {
        let scheme = root
            .pointer("/components/securitySchemes")
            .and_then(|schemes| resolve(root, schemes.get(name)?));
        let is = |key, wanted: &str| {
            scheme
                .and_then(|own| own.get(key)?.as_str())
                .is_some_and(|own| own.eq_ignore_ascii_case(wanted))
        };
        match listed.as_array() {
            Some(listed) if is("type", "oauth2") || is("type", "openIdConnect") => {
                scopes.extend(listed.iter().map(text))
            }
            // What a bearer scheme lists may be roles or scopes.
            Some(listed) if listed.is_empty() && is("type", "http") && is("scheme", "bearer") => {}
            _ => return Requirement::Other(name.clone()),
        }
    }
    if all.is_empty() {
        Requirement::Nothing
    } else {
        Requirement::Token(scopes)
    }
}

/// The segments of a path, with `None` for one that holds a parameter.
fn segments(path: &str) -> Vec<Option<&str>> {
    path.split_terminator('/')
        .skip(1)
        .map(|segment| Some(segment).filter(|own| !own.contains('{')))
        .collect()
}

/// A path that a client could ask for.
fn sample(path: &str) -> String {
    let filled: String = segments(path)
        .iter()
        .map(|segment| format!("/{}", segment.unwrap_or("0x")))
        .collect();
    if filled.is_empty() {
        "/".into()
    } else {
        filled.replace(' ', "%20")
    }
}
