//! `grantway init --openapi`: rules that allow only what the document clearly says.

use std::collections::{BTreeMap, BTreeSet};

use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::Policy;
use serde_json::Value;

use super::{Document, Operation, Requirement, sample, segments};

pub struct Draft {
    pub rules: String,
    pub tests: String,
    /// How many operations were left denied.
    pub denied: usize,
    /// How many any valid token may call, with no scope.
    pub unscoped: usize,
}

/// The operations whose paths match the same requests.
struct Route {
    key: String,
    sample: String,
    /// For each, the ways in or why there is none.
    methods: BTreeMap<String, Result<Vec<Requirement>, String>>,
}

pub fn draft(document: &Document) -> Draft {
    let mut routes: BTreeMap<Vec<Option<String>>, Route> = BTreeMap::new();
    // A path that cannot be read still gets a route, or a more general one would let its requests in.
    let unread = |path: &String| Operation {
        method: "GET".into(),
        base: document.base.clone(),
        path: path.clone(),
        security: None,
    };
    let (unread, mut notes): (Vec<_>, _) =
        (document.unread.iter().map(unread).collect(), Vec::new());
    for operation in document.operations.iter().chain(&unread) {
        let (path, method) = (
            format!("{}{}", operation.base, operation.path),
            &operation.method,
        );
        let key = route_key(&path);
        if let Some(why) = load_error(&key, &format!("{method}: {{}}")) {
            notes.push(format!("{method} {path}: {why}"));
            continue;
        }
        let decoded = |segment: &str| {
            percent_encoding::percent_decode_str(segment)
                .decode_utf8_lossy()
                .into_owned()
        };
        let shape = segments(&path)
            .into_iter()
            .map(|segment| segment.map(decoded))
            .collect();
        let route = routes.entry(shape).or_insert_with(|| Route {
            key,
            sample: sample(&path),
            methods: BTreeMap::new(),
        });
        let ways = ways_in(operation, &path);
        let earlier = route.methods.entry(method.clone()).or_insert(ways.clone());
        if *earlier != ways {
            *earlier =
                Err("two operations match the same requests, with different security".into());
        }
    }
    let denied = routes
        .values()
        .flat_map(|route| route.methods.values())
        .filter(|ways| ways.is_err())
        .count();
    let all = routes
        .values()
        .flat_map(|route| route.methods.values().flatten());
    let unscoped = all
        .filter(|ways| ways.contains(&Requirement::Token(Vec::new())))
        .count();
    Draft {
        unscoped,
        rules: rules(document, &routes, &notes),
        tests: tests(&routes),
        denied: denied + notes.len(),
    }
}

fn ways_in(operation: &Operation, path: &str) -> Result<Vec<Requirement>, String> {
    let all = operation
        .security
        .as_ref()
        .ok_or("this file gives no `security` for it")?;
    if path.contains(';') || path.to_ascii_uppercase().contains("%2F") {
        return Err("its path needs `allow_in_path`".into());
    }
    if let Some(mixed) = path
        .split('/')
        .find(|segment| segment.contains('{') && parameter(segment).is_none())
    {
        return Err(format!("this route matches more than `{mixed}` does"));
    }
    let (mut ways, mut why) = (Vec::new(), String::new());
    for requirement in all {
        match requirement {
            Requirement::Other(name) => why = format!("Grantway cannot check `{name}`"),
            way => match load_error("/", &directives(std::slice::from_ref(way))) {
                Some(error) => why = error,
                None => ways.push(way.clone()),
            },
        }
    }
    if ways.is_empty() { Err(why) } else { Ok(ways) }
}

/// The name of a parameter that takes the whole segment.
fn parameter(segment: &str) -> Option<&str> {
    segment
        .strip_prefix('{')?
        .strip_suffix('}')
        .filter(|name| !name.contains(['{', '}']))
}

fn route_key(path: &str) -> String {
    let mut names = BTreeSet::new();
    let segment = |written: &str| {
        let name = parameter(written)
            .map(|name| name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_"));
        match name.filter(|name| !name.is_empty() && names.insert(name.clone())) {
            Some(name) => format!("/:{name}"),
            None if written.contains('{') => "/*".into(),
            None if written.starts_with(':') => format!("/{}", written.replacen(':', "%3A", 1)),
            None => format!("/{}", written.replace('*', "%2A").replace(' ', "%20")),
        }
    };
    Some(path.split_terminator('/').skip(1).map(segment).collect())
        .filter(|key: &String| !key.is_empty())
        .unwrap_or("/".into())
}

/// What the rules' own reader says against a route, so that the draft always loads.
fn load_error(key: &str, inside: &str) -> Option<String> {
    let mut found = Diagnostics::default();
    let source = Source::new(
        "",
        format!("routes: {{ {}: {{ {inside} }} }}", Value::from(key)),
    );
    let root = found.ok(source.parse_verbatim());
    root.as_ref()
        .and_then(|root| Policy::load(&mut Fields::of(root).ok()?, &mut found));
    found
        .into_sorted()
        .into_iter()
        .find(|finding| finding.is_error())
        .map(|error| error.message().into())
}

/// As a YAML value that the environment has no part in.
fn quoted(text: &str) -> String {
    Value::from(text.replace("${", "$${")).to_string()
}

/// A list under `scope` means any one, so a token that needs several scopes takes a rule for each.
fn with_scopes(scopes: &[String]) -> String {
    match scopes {
        [] => "anyone: true".into(),
        [only] => format!("anyone: true, scope: {}", quoted(only)),
        [first, rest @ ..] => format!(
            "scope: {}, rule: {{ {} }}",
            quoted(first),
            with_scopes(rest)
        ),
    }
}

fn directives(ways: &[Requirement]) -> String {
    let tokens: Vec<_> = ways.iter().filter_map(scopes_of).map(with_scopes).collect();
    match tokens.as_slice() {
        _ if ways.contains(&Requirement::Nothing) => "anonymous: true, anyone: true".into(),
        [only] => only.clone(),
        any => format!("rule: [{{ {} }}]", any.join(" }, { ")),
    }
}

fn scopes_of(way: &Requirement) -> Option<&[String]> {
    if let Requirement::Token(scopes) = way {
        Some(scopes)
    } else {
        None
    }
}

fn comment(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || (c.is_whitespace() && c != ' '),
        " ",
    )
}

fn rules<K>(document: &Document, routes: &BTreeMap<K, Route>, notes: &[String]) -> String {
    let mut text = format!(
        "# Drafted from an OpenAPI document. Whatever is not allowed here is refused.
# A scope says what a caller may do, but not to whose data. Where a path names an owner,
# replace `anyone: true` with `id`, `tenant` or `consent`.
listen: 127.0.0.1:8080
upstream: http://127.0.0.1:9000     # the API to guard

trust:
  - issuer: {}   # the tokens' `iss`, to the letter
    audience: my-api                # their `aud`

routes:
",
        quoted(
            document
                .issuer
                .as_deref()
                .unwrap_or("https://login.example")
        )
    );
    for route in routes.values() {
        let is_plain = route
            .key
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "/:_-.*%".contains(c))
            && !route.key.ends_with(':');
        text += &format!(
            "  {}:\n",
            if is_plain {
                route.key.clone()
            } else {
                Value::from(&*route.key).to_string()
            }
        );
        for (method, ways) in &route.methods {
            text += &match ways {
                Ok(ways) => format!("    {method}: {{ {} }}\n", directives(ways)),
                Err(why) => format!("    {method}: {{}}   # denied: {}\n", comment(why)),
            };
        }
    }
    notes.iter().fold(text, |text, note| {
        format!("{text}  # denied, with no route: {}\n", comment(note))
    })
}

fn tests<K>(routes: &BTreeMap<K, Route>) -> String {
    let all = routes
        .values()
        .flat_map(|route| route.methods.values().flatten().flatten());
    let scopes: BTreeSet<_> = all
        .filter_map(scopes_of)
        .flatten()
        .map(String::as_str)
        .collect();
    let mut text = format!(
        "# `grantway test` tries each request as each caller under `expect`, with no server and no network.
callers:
  every-scope: {{ sub: someone, scope: {} }}
  no-scope: {{ sub: someone }}

cases:
",
        quoted(&Vec::from_iter(scopes).join(" "))
    );
    for (route, (method, ways)) in routes
        .values()
        .flat_map(|route| route.methods.iter().map(move |each| (route, each)))
    {
        let ways = ways.as_deref().unwrap_or_default();
        let is_open = ways.contains(&Requirement::Nothing);
        let allowed = [
            is_open,
            is_open || ways.contains(&Requirement::Token(Vec::new())),
            !ways.is_empty(),
        ];
        let [anonymous, none, every] =
            allowed.map(|is_allowed| if is_allowed { "allow" } else { "deny" });
        text += &format!(
            "  - request: {}\n",
            quoted(&format!("{method} {}", route.sample))
        );
        text += &format!(
            "    expect: {{ anonymous: {anonymous}, no-scope: {none}, every-scope: {every} }}\n"
        );
    }
    text
}
