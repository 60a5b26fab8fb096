//! What OAuth scopes let a client do for a user, in words.

use crate::Labels;

impl Labels<'_> {
    /// Describes each scope, leaving out what a previous scope already allows.
    pub fn describe_scopes<'s>(&self, scopes: impl IntoIterator<Item = &'s String>) -> Vec<String> {
        let mut descriptions = Vec::new();

        for scope in scopes {
            if scope == "offline_access" {
                continue;
            }

            let mut additions = self.describe_scope(scope);
            additions.retain(|description| !descriptions.contains(description));
            descriptions.append(&mut additions);
        }

        descriptions
    }

    /// Uses the scope's own message, or else the data that it is for, or else its name.
    fn describe_scope(&self, scope: &str) -> Vec<String> {
        let language = self.language;
        let message = language.text(&format!("scope.{scope}"));
        if !message.is_empty() {
            return vec![message.into()];
        }

        let access = self.guard.policy().access_of_scope(scope);
        if access.is_empty() {
            return vec![language.format("other-scope", scope)];
        }

        access
            .pairs()
            .map(|(data_type, action)| {
                language.format(
                    &format!("scope-to.{action}"),
                    self.data_type_title(data_type),
                )
            })
            .collect()
    }
}
