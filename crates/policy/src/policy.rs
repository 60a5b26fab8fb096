//! The compiled rules, and what can be asked of them apart from a request.

use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Fields, Name, Span, Spanned};
use jiff::tz::TimeZone;

use crate::compile::syntax::{Owners, OwnersBy, Permission, Tables};
use crate::compile::{lint, permissions, routes};
use crate::routing::table::RouteTable;
use crate::rules::data_type::DataTypes;
use crate::rules::grant::{Condition, GrantKind};
use crate::rules::role::RoleTable;
use crate::rules::scope::ScopeTable;
use crate::{
    Access, Account, Action, DataType, Endpoint, HeaderSource, UpstreamHeader, UpstreamSetting,
    covers, is_system,
};

#[derive(Debug)]
pub struct Policy {
    pub(crate) table: RouteTable,
    pub(crate) data_types: DataTypes,
    pub(crate) roles: RoleTable,
    pub(crate) scopes: ScopeTable,
    pub(crate) admins: Vec<Name>,
    pub(crate) owners: Owners,
    permissions: Vec<Spanned<Permission>>,
    /// In which a date in the data is read.
    pub(crate) time_zone: TimeZone,
}

impl Policy {
    /// Takes the rules' keys from the file. Returns `None` if the file has any error so far.
    pub fn load(file: &mut Fields, diagnostics: &mut Diagnostics) -> Option<Self> {
        let route_keys = file.take(&["routes", "exposition"]);
        let hosts = file.take(&["hosts"]).pop();
        let tables: Tables = diagnostics.ok(file.section())?;

        let roles = RoleTable::compile(&tables.roles, diagnostics);
        permissions::check(&tables.permissions, diagnostics);
        let mut scopes = ScopeTable::compile(&tables, diagnostics);
        let data_types = DataTypes::compile(&tables.data_types, &mut scopes, diagnostics);

        let routes = match route_keys.as_slice() {
            [] => None,
            [entry] => Some(*entry),
            [first, second, ..] => {
                diagnostics.push(
                    Diagnostic::error("`exposition` is another name for `routes`")
                        .at(second.key_span)
                        .context(first.key_span, "already given here")
                        .help("keep one of the two"),
                );
                return None;
            }
        };
        let table = routes::compile(routes, hosts, &mut scopes, &data_types, diagnostics);
        lint::role_table(&tables.roles, &table, diagnostics);

        if diagnostics.has_errors() {
            return None;
        }

        Some(Self {
            table,
            data_types,
            roles,
            scopes,
            admins: tables.admins.0,
            owners: tables.owners,
            permissions: tables.permissions.0,
            time_zone: TimeZone::UTC,
        })
    }

    /// Finding a zone by its name takes I/O, so that is left to the caller.
    pub fn set_time_zone(&mut self, zone: TimeZone) {
        self.time_zone = zone;
    }

    /// `None` unless some route reads dates.
    pub fn time_zone_name(&self) -> Option<&str> {
        if self.has_period() {
            self.time_zone.iana_name()
        } else {
            None
        }
    }

    /// Every endpoint, in the order of the file.
    pub fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.table.endpoints()
    }

    /// The `upstream` settings of routes, for the proxy to read.
    pub fn upstreams(&self) -> &[UpstreamSetting] {
        &self.table.upstreams
    }

    /// Whether the routes depend on the request's host.
    pub fn has_hosts(&self) -> bool {
        !self.table.hosts.is_empty()
    }

    /// Every header that some route sets for its upstream.
    pub fn upstream_headers(&self) -> impl Iterator<Item = &UpstreamHeader> {
        self.endpoints()
            .flat_map(|endpoint| endpoint.rules.upstream_headers())
    }

    pub fn data_types(&self) -> impl Iterator<Item = &DataType> {
        self.data_types.all.iter().map(Arc::as_ref)
    }

    pub fn data_type(&self, name: &str) -> Option<&DataType> {
        self.data_types().find(|data_type| *data_type.name == *name)
    }

    /// What a token with only this scope could do, by the scopes that the data types name.
    pub fn access_of_scope(&self, scope: &str) -> Access {
        let mut pairs = Vec::new();

        for data_type in self.data_types() {
            for action in Action::ALL {
                let mut required = data_type.scopes(action);
                if required.any(|required| self.scope_covers(scope, required)) {
                    pairs.push((&*data_type.name, action));
                }
            }
        }

        pairs.into_iter().collect()
    }

    pub fn permissions(&self) -> impl Iterator<Item = &Permission> {
        self.permissions.iter().map(|permission| &permission.value)
    }

    /// Whether a token with the scope `held` has `required` too.
    pub fn scope_covers(&self, held: &str, required: &str) -> bool {
        if held == required {
            return true;
        }

        let required = self.scopes.resolve(required);
        required.met_by_scopes.iter().any(|wider| **wider == *held)
    }

    /// Whether the scope is one for acting as an owner, or implies one.
    pub fn is_owner_scope(&self, scope: &str) -> bool {
        let configured = self.owners.scope.as_ref().map(|scope| scope.0.as_str());
        let is_for_owners = |name: &str| name.starts_with("owner.") || configured == Some(name);

        is_for_owners(scope)
            || self
                .scopes
                .implied_scopes()
                .any(|implied| is_for_owners(implied) && self.scope_covers(scope, implied))
    }

    /// Whether `owners.clients` lists it.
    pub fn is_owners_client(&self, client: &str) -> bool {
        match &self.owners.clients {
            Some(clients) => clients.iter().any(|listed| listed.0 == client),
            None => false,
        }
    }

    /// The `system` roles that holding this role would bring.
    pub fn system_roles_of(&self, role: &str) -> Vec<Arc<str>> {
        let mut roles = vec![role.into()];
        self.roles.add_included(&mut roles, |required, held| {
            held.iter().any(|held| covers(held, required))
        });

        roles.retain(|role| is_system(role));
        roles
    }

    pub fn has_consent_grant(&self) -> bool {
        self.endpoints()
            .any(|endpoint| endpoint.rules.find_grant(GrantKind::Consent).is_some())
    }

    /// Whether a decision may ask for [`crate::PolicyData::consenting_owners`].
    pub fn has_owners_query(&self) -> bool {
        self.endpoints()
            .any(|endpoint| endpoint.rules.owners_query().is_some())
    }

    pub fn owners_are_subjects(&self) -> bool {
        self.owners.by == OwnersBy::Subject
    }

    /// Where an owner decides on a request, if the file says.
    pub fn approval_url(&self, request: &str) -> Option<String> {
        let template = self.owners.approval_url.as_ref()?;
        Some(template.replace("{id}", request))
    }

    /// Why one account cannot be assigned all these roles, if it cannot.
    pub fn role_conflict(&self, roles: &[String], account: Account) -> Option<String> {
        self.roles.conflict(roles, account)
    }

    /// The claims that an [`crate::Identity`] must carry for `claims` and `upstream_headers`.
    pub fn claim_names(&self) -> Vec<Arc<str>> {
        let mut names = Vec::new();

        for grant in self
            .endpoints()
            .flat_map(|endpoint| endpoint.rules.all_grants())
        {
            if let Condition::Claims(claims) = &grant.condition {
                names.extend(claims.iter().map(|(name, _)| name.clone()));
            }
        }

        for header in self.upstream_headers() {
            if let HeaderSource::Claim(name) = &header.value {
                names.push(name.clone());
            }
        }

        names.sort();
        names.dedup();
        names
    }

    /// The first place where a role is restricted to users.
    pub fn role_for_users(&self) -> Option<Span> {
        self.roles.for_users().min()
    }
}
