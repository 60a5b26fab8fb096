//! Walks the nested routes of the file, handing directives down to each endpoint.

use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Entry, Fields, Span};

use crate::compiled::Compiled;
use crate::data::DataTypes;
use crate::endpoint::{Endpoint, Route, Rules};
use crate::grant::{self, Grant, anonymous_under_limit};
use crate::items::Items;
use crate::lint;
use crate::path::Separators;
use crate::pattern::Pattern;
use crate::scope::Scopes;
use crate::syntax::{Directives, METHODS, Separator, Settings};
use crate::value::Place;

pub(crate) struct Compiler<'a> {
    pub(crate) scopes: &'a mut Scopes,
    pub(crate) data_types: &'a DataTypes,
    pub(crate) found: &'a mut Diagnostics,
    pub(crate) compiled: Compiled,
}

/// The keys of one route or method, sorted by what they are.
struct Block<'e> {
    /// `None` after an error, here or further out: what builds on it would only repeat the error.
    rules: Option<Rules>,
    methods: Vec<&'e Entry>,
    nested: Vec<&'e Entry>,
}

impl Compiler<'_> {
    pub(crate) fn route(&mut self, entry: &Entry, pattern: &Pattern, inherited: Option<&Rules>) {
        let Some(block) = self.block(entry, pattern, inherited) else {
            return;
        };
        let text: Arc<str> = pattern.to_string().into();
        let mut endpoints = Vec::new();
        for method in &block.methods {
            let Some(own) = self.block(method, pattern, block.rules.as_ref()) else {
                continue;
            };
            for misplaced in own.methods.iter().chain(&own.nested) {
                self.found.push(
                    Diagnostic::error(format!("`{}` cannot stand under a method", misplaced.key))
                        .at(misplaced.key_span)
                        .help(format!("indent it as far as `{}`", method.key)),
                );
            }
            endpoints.extend(own.rules.map(|rules| self.endpoint(method, &text, rules)));
        }
        // Neither a grouping nor `routes` itself opens a path.
        if block.methods.is_empty() && block.nested.is_empty() && entry.key.starts_with('/') {
            endpoints.extend(
                block
                    .rules
                    .clone()
                    .map(|rules| self.endpoint(entry, &text, rules)),
            );
        }
        if !endpoints.is_empty() {
            self.add(Route {
                span: entry.key_span,
                pattern: pattern.clone(),
                endpoints,
            });
        }
        let is_guarded = |rules: &Rules| rules.grants.first().is_some_and(|first| !first.is_open());
        if !block.nested.is_empty() && block.rules.as_ref().is_some_and(is_guarded) {
            self.compiled
                .guarded_groups
                .push((entry.key_span, pattern.clone()));
        }
        for nested in block.nested {
            if let Some(pattern) = self
                .found
                .ok(pattern.join(&nested.key).map_err(|e| e.at(nested.key_span)))
            {
                self.route(nested, &pattern, block.rules.as_ref());
            }
        }
    }

    fn block<'e>(
        &mut self,
        entry: &'e Entry,
        pattern: &Pattern,
        inherited: Option<&Rules>,
    ) -> Option<Block<'e>> {
        let mut fields = self.found.ok(Fields::of(&entry.value))?;
        let nested = fields.take_if(|key| key.starts_with('/'));
        let directives = self.found.ok(fields.section::<Directives>());
        let settings = self.found.ok(fields.section::<Settings>());
        let methods = fields.take(METHODS);
        let all_known = fields.finish_with(self.found, lint::misplaced_key);
        let rules = directives.zip(settings).and_then(|(directives, settings)| {
            let rules = self.rules(
                entry,
                pattern,
                &directives,
                &settings,
                inherited.cloned().unwrap_or_default(),
            );
            self.found.ok(rules)
        });
        Some(Block {
            rules: rules.filter(|_| all_known && inherited.is_some()),
            methods,
            nested,
        })
    }

    fn rules(
        &mut self,
        entry: &Entry,
        pattern: &Pattern,
        directives: &Directives,
        settings: &Settings,
        mut rules: Rules,
    ) -> Result<Rules, Diagnostic> {
        if settings.isolated {
            rules = Rules {
                grants: Vec::new(),
                limits: Vec::new(),
                data_limits: false,
                ..rules
            };
        }
        let grants = grant::compile(directives, pattern, self.scopes)?;
        lint::block(directives, &grants, &rules.grants, self.found);
        rules.grants.extend(grants.into_iter().map(Arc::new));
        rules.grants.sort_by_key(|grant| grant.rank());
        if let Some(scope) = &directives.scope {
            rules.limits.push(Arc::new(self.scopes.limit(scope)?));
        }
        if let Some(data) = &settings.data {
            rules.data = Some(Arc::new(self.data_types.setting(data)?));
            rules.data_limits = true;
        }
        if let Some(action) = &settings.action {
            if !METHODS.contains(&entry.key.as_str()) {
                return Err(Diagnostic::error("`action` belongs under a method key")
                    .at(action.entry)
                    .help(format!(
                        "write `POST: {{ action: {} }}`, so that no other method takes it",
                        action.value
                    )));
            }
            rules.action = Some(action.value);
        }
        if let Some(upstream) = &settings.upstream {
            rules.upstream = Some(self.compiled.upstreams.len());
            self.compiled.upstreams.push(upstream.clone());
        }
        if let Some(items) = &settings.items {
            rules.items = Some(Items::compile(items)?.map(Arc::new));
        }
        if let Some(allowed) = &settings.allow_in_path {
            let (slash, semicolon) = (
                allowed.contains(&Separator::Slash),
                allowed.contains(&Separator::Semicolon),
            );
            rules.allow_in_path = Separators { slash, semicolon };
        }
        Ok(rules)
    }

    fn endpoint(&mut self, entry: &Entry, route: &Arc<str>, rules: Rules) -> Endpoint {
        let anonymous = rules
            .grants
            .iter()
            .find_map(|grant| Grant::find_anonymous(grant));
        if let (Some(anonymous), Some(limit)) = (anonymous, self.first_limit(&rules)) {
            self.found.push(anonymous_under_limit(anonymous, limit));
        }
        if let Some(consent) = rules
            .all_grants()
            .find(|grant| grant.key() == "consent")
            .filter(|_| rules.data.is_none())
        {
            self.found.push(
                Diagnostic::error("`consent` needs to know the data type")
                    .at(consent.span)
                    .context(entry.key_span, "this has no `data`")
                    .help("add `data: TYPE`, with the type under `data_types`"),
            );
        }
        if let Some(value) = rules
            .values()
            .find(|value| matches!(value.place, Place::Item(_)))
            .filter(|_| rules.items.is_none())
        {
            self.found.push(
                Diagnostic::error("this value is in an item, but nothing says where the items are")
                    .at(value.span)
                    .context(entry.key_span, "this has no `items`")
                    .help("add `items: {response: POINTER}` or `items: {body: POINTER}`"),
            );
        }
        let method = METHODS.iter().copied().find(|method| *method == entry.key);
        let endpoint = Endpoint::new(entry.key_span, route.clone(), method, rules);
        lint::endpoint(&endpoint, self.found);
        endpoint
    }

    fn first_limit(&self, rules: &Rules) -> Option<Span> {
        let data = rules.data.as_ref().filter(|_| rules.data_limits);
        let scoped = data.filter(|data| {
            data.possible(self.data_types)
                .iter()
                .any(|known| known.scope.is_some())
        });
        rules
            .limits
            .first()
            .map(|limit| limit.span)
            .or(scoped.map(|data| data.span))
    }

    fn add(&mut self, route: Route) {
        let Compiled { router, routes, .. } = &mut self.compiled;
        if let Err(first) = router.insert(&route.pattern.0, routes.len())
            && let Some(first) = routes.get(first)
        {
            self.found.push(
                Diagnostic::error("two routes match the same paths")
                    .label(route.span, format!("this is `{}`", route.pattern))
                    .context(first.span, format!("and this is `{}`", first.pattern))
                    .help("order never decides, so join them into one route, with a key for each method"),
            );
        }
        routes.push(route);
    }
}
