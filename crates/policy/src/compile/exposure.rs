//! Finds the routes through which `strip_prefix` or a base path would let a caller reach what
//! another route guards.

use std::collections::{HashMap, HashSet};

use grantway_config::Diagnostic;

use crate::routing::pattern::{Pattern, Segment, may_overlap};
use crate::routing::table::Route;
use crate::{Endpoint, Policy};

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
    /// Those paths, and any that the upstream may take one of them for.
    reach: Vec<Segment>,
    /// What is taken off its paths, and what is put before them.
    mapping: (&'a str, &'a str),
}

impl Policy {
    /// A finding for each upstream of which one path is reached under two sets of rules.
    pub fn exposed_paths<'a>(
        &'a self,
        destination_of: impl Fn(&Endpoint) -> Option<Destination<'a>>,
    ) -> Vec<Diagnostic> {
        let has_own_mapping = |endpoint: &Endpoint| {
            endpoint.stripped_prefix().is_some() || endpoint.upstream().is_some()
        };
        if !self.endpoints().any(has_own_mapping) {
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

impl<'a> Forwarded<'a> {
    fn new(route: &Route, endpoint: &'a Endpoint, base_path: &'a str) -> Self {
        let prefix = endpoint.stripped_prefix();

        let base = base_path
            .split('/')
            .skip(1)
            .map(|segment| Segment::Literal(segment.into()));
        let rest = route
            .pattern
            .segments
            .iter()
            .skip(prefix.map_or(0, |prefix| prefix.segments));
        let segments = Vec::from_iter(base.chain(rest.cloned()));

        Self {
            endpoint,
            reach: reach_of(&segments, endpoint),
            paths: Pattern { segments },
            mapping: (prefix.map_or("", |prefix| &prefix.text), base_path),
        }
    }

    /// Two that are written alike decide alike, even under different prefixes.
    fn describe_rules(&self) -> String {
        let endpoint = self.endpoint;
        let directives = (endpoint.grants(), endpoint.limits(), endpoint.data());
        let settings = (
            endpoint.items(),
            endpoint.resource(),
            endpoint.period(),
            endpoint.allow_in_query(),
            endpoint.rules.action,
            endpoint.token_sources(),
            endpoint.rate_limit().map(ToString::to_string),
        );
        let headers = endpoint.rules.upstream_headers().iter();
        let headers = Vec::from_iter(headers.map(|header| (&header.name, &header.value)));

        format!(
            "{} {:?} {directives:?} {settings:?} {headers:?}",
            self.paths, endpoint.method
        )
    }

    /// An owner in the path would be read from another place under another prefix.
    fn inherits_all_like(&self, other: &Self) -> bool {
        self.endpoint.owner_values.is_empty()
            && self.endpoint.rules.has_same_source(&other.endpoint.rules)
    }
}

/// An upstream may split a placeholder's value at a `%2F`, and take a suffix for a format.
fn reach_of(segments: &[Segment], endpoint: &Endpoint) -> Vec<Segment> {
    let mut reach = segments.to_vec();
    let is_variable = |segment: &Segment| !matches!(segment, Segment::Literal(_));

    if endpoint.rules.allow_in_path.slash
        && let Some(position) = reach.iter().position(is_variable)
    {
        reach.truncate(position);
        reach.push(Segment::Rest);
    }

    if !endpoint.rules.allow_suffix
        && let Some(last @ Segment::Partial(_)) = reach.last_mut()
    {
        *last = Segment::Placeholder(None);
    }
    reach
}

/// Methods make no difference: a route also guards its paths against those that it does not serve.
fn first_exposure(group: &[Forwarded]) -> Option<Diagnostic> {
    let first_mapping = group.first()?.mapping;
    if group.iter().all(|each| each.mapping == first_mapping) {
        return None;
    }

    let rules = Vec::from_iter(group.iter().map(Forwarded::describe_rules));
    let written: HashSet<_> = group.iter().map(|each| each.mapping).zip(&rules).collect();

    // Those with a prefix come first, so that no advice hides an error.
    let mut suspects = Vec::from_iter(group.iter().zip(&rules));
    suspects.retain(|(each, _)| each.mapping != ("", ""));
    suspects.sort_by_key(|(each, _)| each.endpoint.stripped_prefix().is_none());

    for (ours, our_rules) in suspects {
        for (theirs, their_rules) in group.iter().zip(&rules) {
            if ours.mapping == theirs.mapping
                || !may_overlap(&ours.reach, &theirs.reach)
                || ours.inherits_all_like(theirs)
            {
                continue;
            }

            // If each side has the other's route too, the same one wins under either prefix.
            let is_mirrored = written.contains(&(ours.mapping, their_rules))
                && written.contains(&(theirs.mapping, our_rules));
            if !is_mirrored {
                return Some(exposure(ours, theirs));
            }
        }
    }
    None
}

/// Base paths alone get advice, because a file that has passed `check --strict` must go on passing.
fn exposure(ours: &Forwarded, theirs: &Forwarded) -> Diagnostic {
    const MESSAGE: &str = "two routes with different rules reach the same path of one upstream";

    let reaches = |each: &Forwarded| format!("this reaches `{}`", each.paths);
    let finding = match ours.endpoint.stripped_prefix() {
        Some(prefix) => Diagnostic::error(MESSAGE)
            .label(ours.endpoint.span, reaches(ours))
            .context(prefix.span, "without its prefix"),
        None => Diagnostic::advice(MESSAGE).label(ours.endpoint.span, reaches(ours)),
    };

    finding
        .context(theirs.endpoint.span, format!("and {}", reaches(theirs)))
        .help("a caller could choose the easier one: narrow one, or give it another upstream")
}
