//! The compiled rules, and what can be asked of them apart from a request.

use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Fields, Name, Span, Spanned};

use crate::compile::Compiler;
use crate::compiled::Compiled;
use crate::data::DataTypes;
use crate::endpoint::Rules;
use crate::grant::Test;
use crate::lint;
use crate::pattern::Pattern;
use crate::role::Roles;
use crate::scope::Scopes;
use crate::syntax::{Owners, OwnersBy, Permission, Tables};
use crate::{Access, Account, Action, DataType, Endpoint};

#[derive(Debug)]
pub struct Policy {
    pub(crate) compiled: Compiled,
    pub(crate) data_types: DataTypes,
    pub(crate) roles: Roles,
    pub(crate) scopes: Scopes,
    pub(crate) admins: Vec<Name>,
    pub(crate) owners: Owners,
    permissions: Vec<Spanned<Permission>>,
}

impl Policy {
    /// Takes the rules' keys from the file. Gives nothing if the file has any error so far.
    pub fn load(file: &mut Fields, found: &mut Diagnostics) -> Option<Self> {
        let routes = file.take(&["routes", "exposition"]);
        let tables: Tables = found.ok(file.section())?;
        let roles = Roles::compile(&tables.roles, found);
        crate::role::check_permissions(&tables.permissions, found);
        let mut scopes = Scopes::new(&tables, found);
        let data_types = DataTypes::compile(&tables.data_types, &mut scopes, found);
        let mut compiler = Compiler {
            scopes: &mut scopes,
            data_types: &data_types,
            found,
            compiled: Compiled::default(),
        };
        match routes.as_slice() {
            [routes] => compiler.route(routes, &Pattern::default(), Some(&Rules::default())),
            [first, second, ..] => compiler.found.push(
                Diagnostic::error("`exposition` is another name for `routes`")
                    .at(second.key_span)
                    .context(first.key_span, "already given here")
                    .help("keep one of the two"),
            ),
            [] => {}
        }
        let compiled = compiler.compiled;
        lint::groups(&compiled, found);
        lint::role_table(&tables.roles, &compiled, found);
        (!found.has_errors()).then_some(Self {
            compiled,
            data_types,
            roles,
            scopes,
            admins: tables.admins.0,
            owners: tables.owners,
            permissions: tables.permissions.0,
        })
    }

    /// Every endpoint, in the order of the file.
    pub fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.compiled
            .routes
            .iter()
            .flat_map(|route| &route.endpoints)
    }

    /// The `upstream` settings of routes, for the proxy to read.
    pub fn upstreams(&self) -> &[Spanned<String>] {
        &self.compiled.upstreams
    }

    pub fn data_types(&self) -> impl Iterator<Item = &DataType> {
        self.data_types.all.iter().map(Arc::as_ref)
    }

    /// What a token with only this scope could do, by the scopes that the data types name.
    pub fn access_of_scope(&self, scope: &str) -> Access {
        let pairs = self
            .data_types()
            .flat_map(|data| Action::ALL.map(|action| (data, action)));
        let is_met = |(data, action): &(&DataType, Action)| {
            let needed = data.scope.iter().flat_map(|limit| limit.on(*action));
            needed
                .flat_map(|needed| &needed.met_by_scopes)
                .any(|name| **name == *scope)
        };
        pairs
            .filter(is_met)
            .map(|(data, action)| (&*data.name, action))
            .collect()
    }

    pub fn permissions(&self) -> impl Iterator<Item = &Permission> {
        self.permissions.iter().map(|permission| &permission.value)
    }

    /// Whether a token with the scope `held` has `wanted` too.
    pub fn scope_covers(&self, held: &str, wanted: &str) -> bool {
        held == wanted
            || self
                .scopes
                .work_out(wanted)
                .met_by_scopes
                .iter()
                .any(|wide| **wide == *held)
    }

    /// Whether the scope is one for acting as an owner, or stands for one.
    pub fn is_owner_scope(&self, scope: &str) -> bool {
        let is_one = |name: &str| {
            name.starts_with("owner.")
                || self.owners.scope.as_ref().is_some_and(|own| own.0 == name)
        };
        is_one(scope)
            || self
                .scopes
                .narrower()
                .any(|narrow| is_one(narrow) && self.scope_covers(scope, narrow))
    }

    /// Whether `owners.clients` lists it.
    pub fn is_owners_client(&self, client: &str) -> bool {
        self.owners
            .clients
            .iter()
            .flat_map(|clients| clients.iter())
            .any(|listed| listed.0 == client)
    }

    /// The `system` roles that holding this one would bring.
    pub fn system_roles_of(&self, role: &str) -> Vec<Arc<str>> {
        let mut reached = vec![role.into()];
        self.roles.add_included(&mut reached, |wanted, held| {
            held.iter().any(|held| crate::covers(held, wanted))
        });
        reached.retain(|role| crate::is_system(role));
        reached
    }

    pub fn has_consent_grant(&self) -> bool {
        self.endpoints()
            .flat_map(|endpoint| endpoint.rules.all_grants())
            .any(|grant| grant.key() == "consent")
    }

    pub fn owners_are_subjects(&self) -> bool {
        self.owners.by == OwnersBy::Subject
    }

    /// Where an owner decides on a request, if the file says.
    pub fn approval_url(&self, request: &str) -> Option<String> {
        self.owners
            .approval_url
            .as_ref()
            .map(|url| url.replace("{id}", request))
    }

    /// Why one account cannot be assigned all these roles, if it cannot.
    pub fn role_conflict(&self, roles: &[String], account: Account) -> Option<String> {
        self.roles.conflict(roles, account)
    }

    /// The claims that an [`crate::Identity`] must carry for the `claims` directives.
    pub fn claim_names(&self) -> Vec<Arc<str>> {
        let mut names = Vec::new();
        for grant in self
            .endpoints()
            .flat_map(|endpoint| endpoint.rules.all_grants())
        {
            if let Test::Claims(claims) = &grant.test {
                names.extend(claims.iter().map(|(name, _)| name.clone()));
            }
        }
        names.sort();
        names.dedup();
        names
    }

    /// The first place where a role is kept for users.
    pub fn role_for_users(&self) -> Option<Span> {
        self.roles.for_users().min()
    }
}
