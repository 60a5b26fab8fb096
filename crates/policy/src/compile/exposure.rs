//! Finds the routes through which `strip_prefix` would let a caller reach what another route guards.

use std::collections::{HashMap, HashSet};

use grantway_config::Diagnostic;

use crate::routing::pattern::{Pattern, Segment, may_overlap};
use crate::routing::table::Route;
use crate::{Endpoint, Policy, StripPrefix};

/// Where an endpoint's requests go.
pub struct Destination<'a> {
    /// Each as a host and a port, or as a socket's path.
    pub addresses: Vec<&'a str>,
    pub base_path: &'a str,
}

/// An endpoint, with the paths that its upstream gets.
struct Forwarded<'a> {
    endpoint: &'a Endpoint,
    paths: Pattern,
    /// What is taken off its paths, and what is put before them.
    mapping: (&'a str, &'a str),
}

impl Policy {
    /// An error for each `strip_prefix` under which two sets of rules reach one path of an upstream.
    pub fn exposed_paths<'a>(
        &'a self,
        destination_of: impl Fn(&Endpoint) -> Option<Destination<'a>>,
    ) -> Vec<Diagnostic> {
        if !self
            .endpoints()
            .any(|endpoint| stripped_prefix(endpoint).is_some())
        {
            return Vec::new();
        }

        // An upstream that several hosts share tells them apart, since it needs `preserve_host`.
        let mut by_address: HashMap<_, Vec<Forwarded>> = HashMap::new();
        for route in &self.table.routes {
            for endpoint in &route.endpoints {
                let Some(destination) = destination_of(endpoint) else {
                    continue;
                };
                for address in destination.addresses {
                    let forwarded = Forwarded::new(route, endpoint, destination.base_path);
                    by_address
                        .entry((endpoint.site.router, address))
                        .or_default()
                        .push(forwarded);
                }
            }
        }

        by_address
            .values()
            .filter_map(|group| first_exposure(group))
            .collect()
    }
}

fn stripped_prefix(endpoint: &Endpoint) -> Option<&StripPrefix> {
    endpoint.forwarding()?.strip_prefix.as_ref()
}

impl<'a> Forwarded<'a> {
    fn new(route: &Route, endpoint: &'a Endpoint, base_path: &'a str) -> Self {
        let prefix = stripped_prefix(endpoint);

        let base = base_path
            .split('/')
            .skip(1)
            .map(|segment| Segment::Literal(segment.into()));
        let rest = route
            .pattern
            .segments
            .iter()
            .skip(prefix.map_or(0, |prefix| prefix.segments));
        Self {
            endpoint,
            paths: Pattern {
                segments: base.chain(rest.cloned()).collect(),
            },
            mapping: (prefix.map_or("", |prefix| &prefix.text), base_path),
        }
    }

    /// Two that are written alike decide alike, even under different prefixes.
    fn describe_rules(&self) -> String {
        let endpoint = self.endpoint;
        let directives = (endpoint.grants(), endpoint.limits(), endpoint.data());
        let settings = (
            endpoint.items(),
            endpoint.allow_in_query(),
            endpoint.rules.action,
        );
        format!(
            "{} {:?} {directives:?} {settings:?}",
            self.paths, endpoint.method
        )
    }

    /// An owner in the path would be read from another place under another prefix.
    fn inherits_all_like(&self, other: &Self) -> bool {
        self.endpoint.owner_values.is_empty()
            && self.endpoint.rules.has_same_source(&other.endpoint.rules)
    }

    fn may_serve_same_method_as(&self, other: &Self) -> bool {
        let as_get = |method| if method == "HEAD" { "GET" } else { method };

        match (self.endpoint.method, other.endpoint.method) {
            (Some(ours), Some(theirs)) => as_get(ours) == as_get(theirs),
            _ => true,
        }
    }
}

fn first_exposure(group: &[Forwarded]) -> Option<Diagnostic> {
    let rules = Vec::from_iter(group.iter().map(Forwarded::describe_rules));
    let written: HashSet<_> = group.iter().map(|each| each.mapping).zip(&rules).collect();

    for (ours, our_rules) in group.iter().zip(&rules) {
        let Some(prefix) = stripped_prefix(ours.endpoint) else {
            continue;
        };

        for (theirs, their_rules) in group.iter().zip(&rules) {
            if ours.mapping == theirs.mapping
                || !ours.may_serve_same_method_as(theirs)
                || !may_overlap(&ours.paths.segments, &theirs.paths.segments)
                || ours.inherits_all_like(theirs)
            {
                continue;
            }

            // If each side has the other's route too, the same one wins under either prefix.
            if written.contains(&(ours.mapping, their_rules))
                && written.contains(&(theirs.mapping, our_rules))
            {
                continue;
            }

            return Some(
                Diagnostic::error(
                    "two routes with different rules reach the same path of one upstream",
                )
                .label(ours.endpoint.span, format!("this reaches `{}`", ours.paths))
                .context(prefix.span, "without its prefix")
                .context(
                    theirs.endpoint.span,
                    format!("and this reaches `{}`", theirs.paths),
                )
                .help(
                    "a caller could choose the easier one: narrow one, or give it another upstream",
                ),
            );
        }
    }
    None
}
