//! Stand-ins for the database.

use std::sync::Arc;

use grantway_policy::{Action, Bounds, FoundConsent, Grantee, PolicyData, Unavailable};

/// `ann` lets the client `app` and the user `vet` read and write `A`. The subject `kept` has
/// stored roles.
pub struct Stored;

impl PolicyData for Stored {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        let is_grantee = matches!(grantee, Grantee::Client("app") | Grantee::User("vet"));
        let allows = owner == "ann" && is_grantee && data == "A" && action != Action::Delete;

        Ok(allows.then(|| FoundConsent::whole(grantee.id())))
    }

    fn consenting_owners(
        &self,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
        _max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        match self.consent("ann", grantee, data, action)? {
            Some(_) => Ok(vec!["ann".into()]),
            None => Ok(Vec::new()),
        }
    }

    fn roles(&self, subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        match subject {
            "kept" => Ok(vec!["staff".into(), "system:tenants".into()]),
            _ => Ok(Vec::new()),
        }
    }
}

/// Owners, each with an action that they allow the client `app` on `A`.
#[derive(Debug)]
pub struct Consents(pub Vec<(String, Action)>);

/// The same, of which those of some owners are narrowed.
#[derive(Debug)]
pub struct Narrowed {
    pub consents: Consents,
    pub bounds: Vec<(&'static str, Arc<Bounds>)>,
}

impl Narrowed {
    /// Ann allows everything within these bounds, and Bob without any.
    pub fn of_ann(bounds: serde_json::Value) -> Self {
        Self {
            consents: Consents::to_everything(&["ann", "bob"]),
            bounds: vec![("ann", serde_json::from_value(bounds).unwrap())],
        }
    }

    pub fn bounds_of(&self, owner: &str) -> Option<&Arc<Bounds>> {
        let found = self.bounds.iter().find(|(each, _)| *each == owner);
        found.map(|(_, bounds)| bounds)
    }
}

impl PolicyData for Narrowed {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        let whole = self.consents.consent(owner, grantee, data, action)?;
        Ok(whole.map(|consent| FoundConsent {
            bounds: self.bounds_of(owner).cloned(),
            ..consent
        }))
    }

    fn consenting_owners(
        &self,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
        max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        self.consents.consenting_owners(grantee, data, action, max)
    }

    fn roles(&self, subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        self.consents.roles(subject)
    }
}

impl Consents {
    pub fn to_everything(owners: &[&str]) -> Self {
        let pairs = |owner: &&str| Action::ALL.map(|action| (owner.to_string(), action));
        Self(owners.iter().flat_map(pairs).collect())
    }

    pub fn allows(&self, owner: &str, action: Action) -> bool {
        self.0.contains(&(owner.into(), action))
    }
}

impl PolicyData for Consents {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        let allows = grantee == Grantee::Client("app") && data == "A" && self.allows(owner, action);
        Ok(allows.then(|| FoundConsent::whole(&format!("from-{owner}"))))
    }

    fn consenting_owners(
        &self,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
        max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        if grantee != Grantee::Client("app") || data != "A" {
            return Ok(Vec::new());
        }

        let consents = self.0.iter().filter(|(_, allowed)| *allowed == action);
        Ok(consents
            .map(|(owner, _)| owner.as_str().into())
            .take(max)
            .collect())
    }

    fn roles(&self, _subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        Ok(Vec::new())
    }
}

/// A database that is unavailable.
pub struct Down;

impl PolicyData for Down {
    fn consent(
        &self,
        _owner: &str,
        _grantee: Grantee<&str>,
        _data: &str,
        _action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        Err(Unavailable)
    }

    fn consenting_owners(
        &self,
        _grantee: Grantee<&str>,
        _data: &str,
        _action: Action,
        _max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        Err(Unavailable)
    }

    fn roles(&self, _subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        Err(Unavailable)
    }
}
