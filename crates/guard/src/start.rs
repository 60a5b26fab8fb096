//! Starts a guard in two phases, so that a configuration that is refused has changed nothing.

use std::sync::Arc;

use grantway_policy::Policy;
use grantway_store::names::{BUILT_IN_ISSUER, Meaning, Names, Occasion, OwnerKind, Rules};
use grantway_store::{Node, Retention, Store};

use crate::Guard;

/// Why a guard could not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot open {location}: {source}")]
    OpenDatabase {
        location: String,
        source: grantway_store::Error,
    },
    #[error(transparent)]
    Rules(#[from] grantway_store::Error),
}

impl Guard {
    /// Both phases, for a guard beside which nothing else can fail.
    pub async fn start(&mut self, previous: Option<&Self>) -> Result<(), StartError> {
        self.prepare(previous).await?;

        let committed = self.commit(previous).await;
        if committed.is_err() {
            self.abandon(previous).await;
        }
        committed
    }

    /// Opens the database if it is needed, and checks the rules against it.
    ///
    /// On a reload it takes over the keys and the view of the `previous` configuration. Follow it
    /// with [`Self::commit`], or else with [`Self::abandon`].
    pub async fn prepare(&mut self, previous: Option<&Self>) -> Result<(), StartError> {
        if self.store_settings().is_some() {
            let (node, remembered) = self.prepare_node(previous).await?;

            // Another issuer must not speak for the users of one that was removed.
            let removed = removed_prefixes(&remembered, &self.names());
            self.verifier.reserve_prefixes(&removed);

            let key_source = node.clone();
            self.verifier
                .set_built_in_keys(move || key_source.jwks().to_string().into_bytes());
            self.node = Some(node);
        }

        if let Some(previous) = previous {
            self.verifier.inherit_keys(&previous.verifier);

            if self.rate_limiter.is_some() && previous.rate_limiter.is_some() {
                self.rate_limiter.clone_from(&previous.rate_limiter);
            }
        }
        Ok(())
    }

    /// Records the rules' names in the database, and starts the tasks on the current runtime.
    ///
    /// Only the first step can fail, and that is one transaction.
    pub async fn commit(&self, previous: Option<&Self>) -> Result<(), StartError> {
        if let Some(node) = self.node() {
            let previous = previous.filter(|previous| self.shares_node_with(previous));
            if !previous.is_some_and(|previous| self.has_same_names_as(previous)) {
                let names = self.names();
                let previous_names = previous.map(Self::names);
                let rules = self.rules(&names, previous_names.as_ref());
                node.store().adopt_rules(rules).await?;
                node.set_names(names).await;
            }

            if self.policy().has_owners_query() {
                node.add_grantee_index().await;
            }

            let retention = self.store_settings.retention;
            if retention == Retention::Ambiguous {
                tracing::warn!("{} ({})", Retention::AMBIGUITY, Retention::AMBIGUITY_HELP);
            }
            node.set_retention(retention.duration());
        } else if let Some(previous) = previous {
            self.record_removals(previous).await?;
        }

        if let Some(node) = previous.and_then(Self::node) {
            node.stop_configured_tasks().await;
        }
        self.verifier.start();
        Ok(())
    }

    /// A file that needs no database has removed names too, which may not return as others.
    async fn record_removals(&self, previous: &Self) -> Result<(), StartError> {
        if let Some(node) = previous.node() {
            let (names, previous_names) = (self.names(), previous.names());
            let rules = self.rules(&names, Some(&previous_names));
            node.store().adopt_rules(rules).await?;
        }
        Ok(())
    }

    /// Undoes [`Self::prepare`], so that no change waits for a node that will never serve.
    pub async fn abandon(&self, previous: Option<&Self>) {
        if let Some(node) = self.node()
            && !previous.is_some_and(|previous| self.shares_node_with(previous))
        {
            node.stop().await;
        }
    }

    /// Checks and records the rules' names, for a command that is about to store data under them.
    pub async fn remember_names(&self, store: &Store) -> Result<(), grantway_store::Error> {
        self.adopt_for_command(store, None).await
    }

    /// Like [`Self::remember_names`], and with the rules' permissions.
    pub async fn register_permissions(&self, store: &Store) -> Result<(), grantway_store::Error> {
        self.adopt_for_command(store, Some(self.policy())).await
    }

    async fn adopt_for_command(
        &self,
        store: &Store,
        policy: Option<&Policy>,
    ) -> Result<(), grantway_store::Error> {
        let rules = Rules {
            names: &self.names(),
            policy,
            occasion: Occasion::Command,
        };
        store.adopt_rules(rules).await
    }

    /// Also returns the names that the database remembers.
    async fn prepare_node(
        &self,
        previous: Option<&Self>,
    ) -> Result<(Arc<Node>, Names), StartError> {
        let settings = &self.store_settings;
        let names = self.names();

        if let Some(previous) = previous
            && let Some(node) = previous.node()
            && *node.store().location() == settings.location
        {
            // A reload that changes no name works while the database is down.
            if !self.has_same_names_as(previous) {
                let previous_names = previous.names();
                let rules = self.rules(&names, Some(&previous_names));
                node.store().check_rules(rules).await?;
            }
            return Ok((node.clone(), node.last_known_names()));
        }

        let cannot_open = |source| StartError::OpenDatabase {
            location: settings.location.to_string(),
            source,
        };
        let store = Store::open_with(settings).await.map_err(cannot_open)?;
        store.check_rules(self.rules(&names, None)).await?;

        let node = Node::start_with(store, self.policy().has_owners_query())
            .await
            .map_err(cannot_open)?;
        let remembered = node.last_known_names();
        Ok((Arc::new(node), remembered))
    }

    fn shares_node_with(&self, other: &Self) -> bool {
        match (self.node(), other.node()) {
            (Some(own), Some(others)) => Arc::ptr_eq(own, others),
            _ => false,
        }
    }

    fn has_same_names_as(&self, other: &Self) -> bool {
        // Permissions cannot be compared here, and are checked each time.
        let has_permissions = |guard: &Self| guard.policy().permissions().next().is_some();

        self.names() == other.names() && !has_permissions(self) && !has_permissions(other)
    }

    fn rules<'a>(&'a self, names: &'a Names, previous: Option<&'a Names>) -> Rules<'a> {
        Rules {
            names,
            policy: self.has_directory.then_some(self.policy()),
            occasion: match previous {
                Some(previous) => Occasion::Reload { previous },
                None => Occasion::Start,
            },
        }
    }

    /// The names in the rules file that stored data may rest on.
    pub fn names(&self) -> Names {
        let policy = self.policy();
        let mut names = Names {
            has_directory: self.has_directory(),
            ..Names::default()
        };

        for data_type in policy.data_types() {
            let meaning = Meaning::new(data_type.title.fallback(), data_type.was.as_deref());
            names.data_types.insert(data_type.name.to_string(), meaning);
        }
        for issuer in self.verifier.external_issuers() {
            let mut meaning = Meaning::new(issuer.prefix, issuer.was);
            meaning.other_names = issuer.other_names.into();

            // A gateway without `issuer` may trust the one beside it by its URL.
            if issuer.name.ends_with("/_grantway") {
                meaning.other_names.push(BUILT_IN_ISSUER.into());
            }
            names.issuers.insert(issuer.name.into(), meaning);
        }
        if self.built_in().is_some() {
            names
                .issuers
                .insert(BUILT_IN_ISSUER.into(), Meaning::default());
        }
        for (id, name) in self
            .built_in()
            .iter()
            .flat_map(|issuer| &issuer.client_names)
        {
            names.clients.insert(id.clone(), Meaning::new(name, None));
        }

        // A file that shares nothing has no owners, whatever the default of `owners.by` is.
        if !names.data_types.is_empty() {
            names.owners = Some(if policy.owners_are_subjects() {
                OwnerKind::User
            } else {
                OwnerKind::Tenant
            });
        }
        names
    }
}

/// The prefixes of the remembered issuers that the file lacks, and that none of its own succeeds.
fn removed_prefixes(remembered: &Names, file: &Names) -> Vec<String> {
    let mut prefixes = Vec::new();

    for (issuer, known) in &remembered.issuers {
        let succeeds_it =
            |entry: &Meaning| entry.was.as_ref() == Some(issuer) || entry.text == known.text;
        if !file.issuers.contains_key(issuer) && !file.issuers.values().any(succeeds_it) {
            prefixes.push(known.text.clone());
        }
    }
    prefixes
}
