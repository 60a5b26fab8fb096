//! The way to the built-in issuer's key set, which opens after the verifier is made.

use std::sync::{Arc, OnceLock};

type ReadKeys = Box<dyn Fn() -> Vec<u8> + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct OwnKeys(Arc<OnceLock<ReadKeys>>);

impl OwnKeys {
    pub(crate) fn set(&self, read: ReadKeys) {
        self.0.get_or_init(|| read);
    }

    pub(crate) fn read(&self) -> Result<Vec<u8>, String> {
        self.0
            .get()
            .map(|read| read())
            .ok_or("the store is not open".into())
    }
}

/// No two are alike, so a reload never carries on with another store's keys.
impl PartialEq for OwnKeys {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for OwnKeys {}

impl std::fmt::Debug for OwnKeys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("OwnKeys")
    }
}
