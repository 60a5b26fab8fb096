//! `grantway init --openapi`: drafts rules that allow only what the document clearly allows.

mod yaml;

use std::collections::BTreeMap;
use std::slice;

use grantway_config::{Diagnostic, Diagnostics, Fields, Source};
use grantway_policy::Policy;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::document::{Document, Operation};
use super::path::{replace_parameters, route_key, sample_path};
use super::security::{Requirement, UnsupportedRequirement};

pub struct Draft {
    issuer: Option<String>,
    routes: BTreeMap<RouteShape, DraftRoute>,
    unroutable: Vec<UnroutableOperation>,
}

/// A path's decoded segments, with `None` for a parameter. Equal shapes match the same requests.
type RouteShape = Vec<Option<String>>;

/// The operations whose paths have the same shape.
struct DraftRoute {
    /// Its key under `routes`.
    key: String,
    sample_path: String,
    methods: BTreeMap<String, MethodAccess>,
}

/// The requirements of which a request must meet one, or why the method is left denied.
type MethodAccess = Result<Vec<Requirement>, DenyReason>;

/// An operation whose path cannot be written as a route.
struct UnroutableOperation {
    method: String,
    path: String,
    reason: DenyReason,
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
enum DenyReason {
    #[error("this file gives no `security` for it")]
    NoSecurity,
    #[error("its path needs `allow_in_path`")]
    SeparatorInPath,
    #[error("two operations match the same requests, with different security")]
    ConflictingOperations,
    #[error(transparent)]
    Unsupported(UnsupportedRequirement),
    /// The rules loader refuses what would be written.
    #[error("{message}")]
    InvalidRule { message: String },
}

impl Draft {
    pub fn new(document: &Document) -> Self {
        let mut draft = Self {
            issuer: document.issuer.clone(),
            routes: BTreeMap::new(),
            unroutable: Vec::new(),
        };

        for operation in &document.operations {
            draft.add(operation);
        }

        // An unresolved path still gets a route, or a more general one would allow its requests.
        for path in &document.unresolved_paths {
            draft.add(&Operation {
                method: "GET".into(),
                base_path: document.base_path.clone(),
                path: path.clone(),
                security: None,
            });
        }

        draft
    }

    /// How many operations are left denied.
    pub fn denied_operations(&self) -> usize {
        let denied = self.all_access().filter(|access| access.is_err());
        denied.count() + self.unroutable.len()
    }

    /// How many operations any valid token may call, without a scope.
    pub fn unscoped_operations(&self) -> usize {
        self.all_access()
            .flatten()
            .filter(|requirements| requirements.contains(&Requirement::ANY_TOKEN))
            .count()
    }

    fn all_access(&self) -> impl Iterator<Item = &MethodAccess> {
        let routes = self.routes.values();
        routes.flat_map(|route| route.methods.values())
    }

    fn add(&mut self, operation: &Operation) {
        let method = operation.method.clone();
        let path = operation.full_path();
        let key = route_key(&path);

        if let Err(reason) = check_route_loads(&key, &format!("{method}: {{}}")) {
            self.unroutable.push(UnroutableOperation {
                method,
                path,
                reason,
            });
            return;
        }

        let route = self.routes.entry(route_shape(&path));
        let route = route.or_insert_with(|| DraftRoute {
            key,
            sample_path: sample_path(&path),
            methods: BTreeMap::new(),
        });

        let mut access = method_access(operation, &path);
        if let Some(previous) = route.methods.get(&method)
            && *previous != access
        {
            access = Err(DenyReason::ConflictingOperations);
        }
        route.methods.insert(method, access);
    }
}

fn route_shape(path: &str) -> RouteShape {
    let shape_of = |segment| match replace_parameters(segment, |_| "{}".into()) {
        shape if shape == "{}" => None,
        shape => Some(percent_decode_str(&shape).decode_utf8_lossy().into_owned()),
    };

    path.split_terminator('/').skip(1).map(shape_of).collect()
}

/// Keeps the requirements that can be written as rules. With none, gives the last reason.
fn method_access(operation: &Operation, path: &str) -> MethodAccess {
    let Some(security) = &operation.security else {
        return Err(DenyReason::NoSecurity);
    };
    if path.contains(';') || path.to_ascii_uppercase().contains("%2F") {
        return Err(DenyReason::SeparatorInPath);
    }

    let mut requirements = Vec::new();
    let mut last_reason = DenyReason::NoSecurity;
    for alternative in security {
        match check_requirement(alternative.clone()) {
            Ok(requirement) => requirements.push(requirement),
            Err(reason) => last_reason = reason,
        }
    }

    if requirements.is_empty() {
        return Err(last_reason);
    }
    Ok(requirements)
}

fn check_requirement(
    alternative: Result<Requirement, UnsupportedRequirement>,
) -> Result<Requirement, DenyReason> {
    let requirement = alternative.map_err(DenyReason::Unsupported)?;
    check_route_loads("/", &yaml::directives(slice::from_ref(&requirement)))?;

    Ok(requirement)
}

/// Tries one route on the rules loader, so that the whole draft is sure to load.
fn check_route_loads(key: &str, contents: &str) -> Result<(), DenyReason> {
    let text = format!("routes: {{ {}: {{ {contents} }} }}", Value::from(key));

    let mut diagnostics = Diagnostics::default();
    if let Some(root) = diagnostics.ok(Source::new("", text).parse_verbatim())
        && let Ok(mut fields) = Fields::of(&root)
    {
        Policy::load(&mut fields, &mut diagnostics);
    }

    let mut diagnostics = diagnostics.into_sorted().into_iter();
    match diagnostics.find(Diagnostic::is_error) {
        Some(error) => Err(DenyReason::InvalidRule {
            message: error.message().to_owned(),
        }),
        None => Ok(()),
    }
}
