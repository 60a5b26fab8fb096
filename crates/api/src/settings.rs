//! The APIs' keys in the file. The doc comments on them are the JSON Schema's descriptions.

use std::collections::HashMap;
use std::path::Path;

use grantway_config::{Diagnostic, Diagnostics, List, Name, Size, Spanned, Table};
use grantway_policy::Policy;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// Grantway's own APIs to serve. Default: none.
    pub(crate) apis: List<Spanned<ApiKind>>,
    dfc: Dfc,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ApiKind {
    Consent,
    Portal,
    Roles,
    Directory,
    Kst,
    Dfc,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Dfc {
    /// The platforms that every owner is shown: a short name, and the client id.
    platforms: Table<Spanned<Name>>,
}

/// What handlers need of the file, beside the guard.
#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub(crate) has_portal: bool,
    /// Short name and client id.
    pub(crate) platforms: Vec<(String, String)>,
    /// By data type.
    pub(crate) schemas: HashMap<String, Value>,
}

impl Settings {
    pub(crate) fn compile(
        section: &Section,
        folder: &Path,
        policy: &Policy,
        found: &mut Diagnostics,
    ) -> Self {
        let has_portal = section.apis.iter().any(|api| api.value == ApiKind::Portal);
        let mut settings = Self {
            has_portal,
            ..Self::default()
        };
        for (name, client) in &section.dfc.platforms.0 {
            if settings
                .platforms
                .iter()
                .any(|(_, known)| *known == client.0)
            {
                found.push(
                    Diagnostic::error("this client has a short name already")
                        .at(client.span)
                        .help("keep one"),
                );
            }
            settings.platforms.push((name.0.clone(), client.0.clone()));
        }
        for data in policy.data_types() {
            let schema = data
                .schema
                .as_ref()
                .and_then(|schema| found.ok(read_schema(schema, folder)));
            settings
                .schemas
                .extend(schema.map(|schema| (data.name.to_string(), schema)));
        }
        if let Some(api) = section
            .apis
            .iter()
            .find(|api| !matches!(api.value, ApiKind::Roles | ApiKind::Directory))
            .filter(|_| policy.data_types().next().is_none())
        {
            let idle =
                Diagnostic::warning("there is nothing that an owner could share").at(api.span);
            found.push(idle.help("list the kinds of data under `data_types`"));
        }
        settings
    }
}

fn read_schema(written: &Spanned<Value>, folder: &Path) -> Result<Value, Diagnostic> {
    let read = |name: &str| {
        let bytes = grantway_config::read_file(&folder.join(name), Size::mib(16))
            .map_err(|error| error.to_string())?;
        serde_json::from_str(&grantway_config::decode(&bytes)?).map_err(|error| error.to_string())
    };
    let schema = written
        .as_str()
        .map_or_else(|| Ok(written.value.clone()), read);
    schema
        .and_then(|schema: Value| {
            Some(schema)
                .filter(Value::is_object)
                .ok_or("it is not an object".into())
        })
        .map_err(|why| {
            Diagnostic::error(format!("cannot read this schema: {why}"))
                .at(written.span)
                .help("name a JSON file, or write the schema here")
        })
}
