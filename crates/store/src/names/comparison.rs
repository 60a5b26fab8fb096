//! Compares a file's names with those that are remembered. This reads no database.

use std::collections::BTreeMap;

use super::conflict::Redefinition;
use super::{BUILT_IN_ISSUER, Meaning, Names, Occasion};

type Meanings = BTreeMap<String, Meaning>;

pub(super) struct Comparison<'a> {
    pub(super) stored: &'a Names,
    pub(super) file: &'a Names,
    pub(super) occasion: Occasion<'a>,
}

impl Comparison<'_> {
    pub(super) fn redefinitions(&self) -> Vec<Redefinition> {
        let mut found = Vec::new();

        if let (Some(old), Some(new)) = (self.stored.owners, self.file.owners)
            && old != new
        {
            found.push(Redefinition::Owners { old, new });
        }
        for (issuer, entry) in &self.file.issuers {
            found.extend(self.changed_prefix(issuer, entry));

            // The operator chooses each of the built-in issuer's names, so none passes to it unseen.
            if issuer != BUILT_IN_ISSUER {
                found.extend(self.passed_prefix(issuer, entry));
            }
        }
        for (name, entry) in &self.file.data_types {
            found.extend(self.returned_data_type(name, entry));
            found.extend(self.returned_by_renaming(name, entry));
        }
        for (id, entry) in &self.file.clients {
            found.extend(self.returned_client(id, entry));
            found.extend(self.client_under_prefix(id));
        }
        found
    }

    /// The old and the new name of each data type that has yet to be renamed.
    pub(super) fn renames(&self) -> impl Iterator<Item = (&str, &str)> {
        let data_types = self.file.data_types.iter();
        data_types.filter_map(|(name, entry)| Some((self.old_name(name, entry)?, name.as_str())))
    }

    fn old_name<'e>(&self, name: &str, entry: &'e Meaning) -> Option<&'e str> {
        let known = self.stored.data_types.get(name);
        if known.is_some_and(|known| known.was == entry.was) {
            return None;
        }
        entry.was.as_deref()
    }

    fn changed_prefix(&self, issuer: &str, entry: &Meaning) -> Option<Redefinition> {
        let issuers = &self.stored.issuers;
        let known = match issuers.get(issuer) {
            Some(known) => known,
            None => issuers.get(self.replaced_issuer(entry)?)?,
        };

        (known.text != entry.text).then(|| Redefinition::PrefixChanged {
            issuer: issuer.into(),
            old: self.stored.namespace(&known.text),
            new: entry.text.clone(),
        })
    }

    /// The issuer that `was` names, unless the file still trusts that too.
    fn replaced_issuer<'e>(&self, entry: &'e Meaning) -> Option<&'e str> {
        let was = entry.was.as_deref();
        was.filter(|was| !self.file.issuers.contains_key(*was))
    }

    fn passed_prefix(&self, issuer: &str, entry: &Meaning) -> Option<Redefinition> {
        // So far, the names belong to the issuers with the longest prefix that they start with.
        let covering = self.stored.issuers.iter();
        let covering = covering.filter(|(_, known)| entry.text.starts_with(&known.text));
        let (from, longest) = covering
            .clone()
            .max_by_key(|(name, known)| (known.text.len(), *name != BUILT_IN_ISSUER))?;

        let mut holders = covering.filter(|(_, known)| known.text == longest.text);
        let is_same_provider = |holder: &String| {
            holder == issuer
                || Some(holder) == entry.was.as_ref()
                || entry.other_names.contains(holder)
        };
        if holders.any(|(holder, _)| is_same_provider(holder)) {
            return None;
        }

        Some(Redefinition::PrefixPassed {
            names: self.stored.namespace(&entry.text),
            from: from.clone(),
            to: issuer.into(),
        })
    }

    fn returned_data_type(&self, name: &str, entry: &Meaning) -> Option<Redefinition> {
        let known = self.removed(name, |names| &names.data_types)?;

        (known.text != entry.text).then(|| Redefinition::DataTypeReturned {
            name: name.into(),
            old_title: known.text.clone(),
            new_title: entry.text.clone(),
        })
    }

    /// `was` may also bring back a data type that had been removed.
    fn returned_by_renaming(&self, name: &str, entry: &Meaning) -> Option<Redefinition> {
        let old_name = self.old_name(name, entry)?;

        // A type without a title shows its name.
        let known = self.stored.data_types.get(old_name)?;
        if known.text == old_name && entry.text == name {
            return None;
        }
        self.returned_data_type(old_name, entry)
    }

    fn returned_client(&self, id: &str, entry: &Meaning) -> Option<Redefinition> {
        let known = self.removed(id, |names| &names.clients)?;

        (known.text != entry.text).then(|| Redefinition::ClientReturned {
            id: id.into(),
            old_name: known.text.clone(),
            new_name: entry.text.clone(),
        })
    }

    /// A new client in the file, whose id a removed issuer could have given out.
    fn client_under_prefix(&self, id: &str) -> Option<Redefinition> {
        if self.stored.clients.contains_key(id) {
            return None;
        }

        let mut issuers = self.stored.issuers.iter();
        let (issuer, known) =
            issuers.find(|(_, known)| !known.text.is_empty() && id.starts_with(&known.text))?;

        Some(Redefinition::PrefixPassed {
            names: self.stored.namespace(&known.text),
            from: issuer.clone(),
            to: BUILT_IN_ISSUER.into(),
        })
    }

    /// What the name meant, if it was known and then left the file.
    fn removed(&self, name: &str, kind: fn(&Names) -> &Meanings) -> Option<&Meaning> {
        let known = kind(self.stored).get(name)?;

        // Other nodes may have other files. A reloading node knows what its own had.
        let was_removed = match self.occasion {
            Occasion::Reload { previous } => !kind(previous).contains_key(name),
            Occasion::Start | Occasion::Command => known.is_removed,
        };
        was_removed.then_some(known)
    }

    /// What to remember from now on.
    pub(super) fn merged(&self) -> Names {
        let mut merged = Names {
            owners: self.file.owners.or(self.stored.owners),
            issuers: self.merge(|names| &names.issuers),
            data_types: self.merge(|names| &names.data_types),
            clients: self.merge(|names| &names.clients),
            has_directory: self.file.has_directory || self.stored.has_directory,
        };

        // An issuer is forgotten once another has its prefix, or else it could return unchecked.
        merged.issuers.retain(|issuer, known| {
            let takes_over = |(other, entry): (&String, &Meaning)| {
                let had_prefix = self.stored.issuers.get(other).map(|had| &had.text);
                let gains_prefix = entry.text == known.text && had_prefix != Some(&entry.text);
                (gains_prefix && other != BUILT_IN_ISSUER) || entry.was.as_ref() == Some(issuer)
            };
            self.file.issuers.contains_key(issuer) || !self.file.issuers.iter().any(takes_over)
        });

        for (old, _) in self.renames() {
            if let Some(known) = merged.data_types.get_mut(old) {
                known.was = None;
                known.is_removed = true;
            }
        }
        merged
    }

    fn merge(&self, kind: fn(&Names) -> &Meanings) -> Meanings {
        let mut merged = kind(self.stored).clone();

        // A command may be given a file with only what it needs.
        if !matches!(self.occasion, Occasion::Command) {
            for known in merged.values_mut() {
                known.is_removed = true;
            }
        }

        for (name, entry) in kind(self.file) {
            merged.insert(
                name.clone(),
                Meaning::new(&entry.text, entry.was.as_deref()),
            );
        }
        merged
    }
}
