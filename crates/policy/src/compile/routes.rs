//! Walks the nested routes of the file, handing directives down to each endpoint.

use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Entry, Fields};

use crate::compile::lint::{self, GuardedGroup};
use crate::compile::syntax::{Directives, HostSettings, METHODS, Separator, Settings};
use crate::compile::{combinations, grants, items, parts};
use crate::routing::path::Separators;
use crate::routing::pattern::Pattern;
use crate::routing::router::Router;
use crate::routing::table::{Route, RouteTable};
use crate::rules::data_type::DataTypes;
use crate::rules::endpoint::{Endpoint, ItemsSetting, Rules, Site};
use crate::rules::grant::GrantKind;
use crate::rules::part::PartSetting;
use crate::rules::scope::ScopeTable;
use crate::{ForwardingSettings, RateLimit, TokenSource, UpstreamSetting};

/// Compiles the file's `routes` and `hosts` keys.
pub(crate) fn compile(
    routes: Option<&Entry>,
    hosts: Option<&Entry>,
    scopes: &mut ScopeTable,
    data_types: &DataTypes,
    diagnostics: &mut Diagnostics,
) -> RouteTable {
    let mut compiler = Compiler {
        scopes,
        data_types,
        diagnostics,
        table: RouteTable::default(),
        site: Site::default(),
        guarded_groups: Vec::new(),
    };

    compiler.site(None, routes, &Rules::default());
    let hosts = hosts.and_then(|hosts| compiler.diagnostics.ok(hosts.value.entries()));
    for host in hosts.unwrap_or_default() {
        compiler.host(host);
    }

    for group in &compiler.guarded_groups {
        lint::group(group, &compiler.table, compiler.diagnostics);
    }
    combinations::check_headers(&compiler.table, compiler.diagnostics);

    compiler.table
}

struct Compiler<'a> {
    scopes: &'a mut ScopeTable,
    data_types: &'a DataTypes,
    diagnostics: &'a mut Diagnostics,
    table: RouteTable,
    /// The one whose routes are being compiled.
    site: Site,
    guarded_groups: Vec<GuardedGroup>,
}

/// The keys of one route or method, sorted by what they are.
struct Block<'e> {
    /// `None` after an error, here or further out: what builds on it would only repeat the error.
    rules: Option<Rules>,
    methods: Vec<&'e Entry>,
    nested_routes: Vec<&'e Entry>,
}

impl Compiler<'_> {
    fn host(&mut self, entry: &Entry) {
        let Some(mut fields) = self.diagnostics.ok(Fields::of(&entry.value)) else {
            return;
        };
        let routes = fields.take(&["routes"]).pop();
        let settings: HostSettings = self.diagnostics.ok(fields.section()).unwrap_or_default();
        fields.finish(self.diagnostics);

        let listed = self
            .table
            .hosts
            .insert(&entry.key, self.table.routers.len());
        self.diagnostics
            .ok(listed.map_err(|error| error.at(entry.key_span)));

        let mut rules = Rules::default();
        self.set_upstream(&mut rules, settings.upstream.as_ref());
        self.site(Some(&entry.key), routes, &rules);
    }

    fn site(&mut self, host: Option<&str>, routes: Option<&Entry>, rules: &Rules) {
        self.site = Site {
            host: host.map(Into::into),
            router: self.table.routers.len(),
        };
        self.table.routers.push(Router::default());

        if let Some(routes) = routes {
            self.route(routes, &Pattern::default(), Some(rules));
        }
    }

    fn route(&mut self, entry: &Entry, pattern: &Pattern, inherited: Option<&Rules>) {
        let Some(block) = self.block(entry, pattern, inherited) else {
            return;
        };

        let endpoints = self.endpoints(entry, pattern, &block);
        if !endpoints.is_empty() {
            self.add(Route {
                span: entry.key_span,
                pattern: pattern.clone(),
                endpoints,
            });
        }

        if let Some(rules) = &block.rules
            && rules.grants.first().is_some_and(|first| !first.is_open())
            && !block.nested_routes.is_empty()
        {
            self.guarded_groups.push(GuardedGroup {
                span: entry.key_span,
                router: self.site.router,
                pattern: pattern.clone(),
            });
        }

        let mut inherited = block.rules;
        if let Some(rules) = &mut inherited {
            rules
                .grants
                .retain(|grant| grant.kind() != GrantKind::Public);
        }

        let for_longer_paths = inherited.clone().map(Rules::for_longer_paths);

        for nested in block.nested_routes {
            let inherited = if nested.key == "/" {
                &inherited
            } else {
                &for_longer_paths
            };
            match pattern.join(&nested.key) {
                Ok(pattern) => self.route(nested, &pattern, inherited.as_ref()),
                Err(error) => self.diagnostics.push(error.at(nested.key_span)),
            }
        }
    }

    fn endpoints(&mut self, entry: &Entry, pattern: &Pattern, block: &Block) -> Vec<Endpoint> {
        let route: Arc<str> = pattern.to_string().into();
        let mut endpoints = Vec::new();

        for method in &block.methods {
            if let Some(rules) = self.method(method, pattern, block.rules.as_ref()) {
                endpoints.push(self.endpoint(method, &route, rules));
            }
        }

        // Neither a group of nested routes nor `routes` itself opens a path.
        let serves_all_methods = block.methods.is_empty()
            && block.nested_routes.is_empty()
            && entry.key.starts_with('/');
        if serves_all_methods && let Some(rules) = &block.rules {
            endpoints.push(self.endpoint(entry, &route, rules.clone()));
        }

        endpoints
    }

    fn method(
        &mut self,
        method: &Entry,
        pattern: &Pattern,
        inherited: Option<&Rules>,
    ) -> Option<Rules> {
        let block = self.block(method, pattern, inherited)?;

        for misplaced in block.methods.iter().chain(&block.nested_routes) {
            self.diagnostics.push(
                Diagnostic::error(format!("`{}` cannot stand under a method", misplaced.key))
                    .at(misplaced.key_span)
                    .help(format!("indent it as far as `{}`", method.key)),
            );
        }

        block.rules
    }

    fn block<'e>(
        &mut self,
        entry: &'e Entry,
        pattern: &Pattern,
        inherited: Option<&Rules>,
    ) -> Option<Block<'e>> {
        let mut fields = self.diagnostics.ok(Fields::of(&entry.value))?;
        let nested_routes = fields.take_if(|key| key.starts_with('/'));
        let directives = self.diagnostics.ok(fields.section::<Directives>());
        let settings = self.diagnostics.ok(fields.section::<Settings>());
        let methods = fields.take(METHODS);
        let all_keys_known = fields.finish_with(self.diagnostics, lint::misplaced_key);

        let mut block = Block {
            rules: None,
            methods,
            nested_routes,
        };
        let (Some(directives), Some(settings)) = (directives, settings) else {
            return Some(block);
        };

        // Compiled even after an error further out, so that its own mistakes are reported.
        let mut rules = inherited.cloned().unwrap_or_default();
        if settings.isolated {
            rules.grants.clear();
            rules.limits.clear();
            rules.requires_data_scope = false;
        }

        let compiled = self
            .add_directives(&mut rules, &directives, pattern)
            .and_then(|()| self.apply_settings(&mut rules, &settings, entry, pattern));

        match compiled {
            Ok(()) if all_keys_known && inherited.is_some() => block.rules = Some(rules),
            Ok(()) => {}
            Err(error) => self.diagnostics.push(error),
        }

        Some(block)
    }

    /// Grants and limits add up.
    fn add_directives(
        &mut self,
        rules: &mut Rules,
        directives: &Directives,
        pattern: &Pattern,
    ) -> Result<(), Diagnostic> {
        let grants = grants::compile(directives, pattern, self.scopes)?;
        combinations::check_public_is_alone(&grants, rules)?;
        lint::block(directives, &grants, &rules.grants, self.diagnostics);

        rules.grants.extend(grants.into_iter().map(Arc::new));
        rules.grants.sort_by_key(|grant| grant.kind());

        if let Some(scope) = &directives.scope {
            let limit = self.scopes.compile_limit(scope)?;
            rules.limits.push(Arc::new(limit));
        }

        Ok(())
    }

    /// The nearest setting wins.
    fn apply_settings(
        &mut self,
        rules: &mut Rules,
        settings: &Settings,
        entry: &Entry,
        pattern: &Pattern,
    ) -> Result<(), Diagnostic> {
        let is_method = METHODS.contains(&entry.key.as_str());

        if let Some(data) = &settings.data {
            // Another type has other resources, and other times.
            if rules.data.is_some() {
                rules.resource = None;
                rules.period = None;
            }
            rules.data = Some(Arc::new(self.data_types.compile_setting(data)?));
            rules.requires_data_scope = true;
        }

        if let Some(resource) = &settings.resource {
            rules.resource = Some(PartSetting::resource(resource, pattern, is_method)?);
        }
        if let Some(period) = &settings.period {
            rules.period = Some(PartSetting::period(period, pattern, is_method)?);
        }

        if let Some(action) = &settings.action {
            if !is_method {
                let help = format!(
                    "write `POST: {{ action: {} }}`, so that no other method takes it",
                    action.value
                );
                return Err(Diagnostic::error("`action` belongs under a method key")
                    .at(action.entry)
                    .help(help));
            }
            rules.action = Some(action.value);
        }

        self.set_upstream(rules, settings.upstream.as_ref());
        ForwardingSettings::apply(&mut rules.forwarding, settings, pattern)?;

        if let Some(sources) = &settings.token_from {
            let sources = sources.iter().map(TokenSource::compile);
            rules.token_from = Some(sources.collect::<Result<_, _>>()?);
        }

        if let Some(limit) = &settings.rate_limit {
            let host = self.site.host.as_deref().unwrap_or_default();
            let place = format!("{host}{pattern} {}", entry.key);
            rules.rate_limit = RateLimit::compile(limit, &place)?.map(Arc::new);
        }

        if let Some(written) = &settings.items {
            rules.items = match items::compile(written)? {
                Some(items) => ItemsSetting::On(Arc::new(items)),
                None => ItemsSetting::Off,
            };
        }

        if let Some(allowed) = &settings.allow_in_path {
            rules.allow_in_path = Separators {
                slash: allowed.contains(&Separator::Slash),
                semicolon: allowed.contains(&Separator::Semicolon),
            };
            rules.allow_suffix = allowed.contains(&Separator::Dot);
        }

        if let Some(allowed) = &settings.allow_in_query {
            rules.allow_in_query = Some(Arc::new(allowed.clone()));
        }

        Ok(())
    }

    fn set_upstream(&mut self, rules: &mut Rules, written: Option<&UpstreamSetting>) {
        if let Some(upstream) = written {
            rules.upstream = Some(self.table.upstreams.len());
            self.table.upstreams.push(upstream.clone());
        }
    }

    fn endpoint(&mut self, entry: &Entry, route: &Arc<str>, mut rules: Rules) -> Endpoint {
        // Inherited grants add nothing to `public`, which comes first.
        if rules.public().is_some() {
            rules.grants.truncate(1);
        }

        let method = METHODS.iter().copied().find(|method| *method == entry.key);
        let endpoint = Endpoint::new(
            entry.key_span,
            self.site.clone(),
            route.clone(),
            method,
            rules,
        );

        combinations::check(&endpoint, self.data_types, self.diagnostics);
        items::check_endpoint(&endpoint, self.diagnostics);
        parts::check_endpoint(&endpoint, self.diagnostics);
        lint::endpoint(&endpoint, self.diagnostics);

        endpoint
    }

    fn add(&mut self, route: Route) {
        let RouteTable {
            routers, routes, ..
        } = &mut self.table;

        if let Some(router) = routers.get_mut(self.site.router)
            && let Err(conflict) = router.insert(&route.pattern.segments, routes.len())
            && let Some(existing) = routes.get(conflict.existing)
        {
            self.diagnostics.push(
                Diagnostic::error("two routes match the same paths")
                    .label(route.span, format!("this is `{}`", route.pattern))
                    .context(existing.span, format!("and this is `{}`", existing.pattern))
                    .help(
                        "order never decides, so join them into one route, with a key for each \
                         method",
                    ),
            );
        }

        routes.push(route);
    }
}
