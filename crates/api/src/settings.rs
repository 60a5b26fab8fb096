//! The APIs' keys in the rules file. Their doc comments are the JSON Schema's descriptions.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use grantway_config::{Diagnostic, Diagnostics, List, Name, Size, Spanned, Table};
use grantway_policy::Policy;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// The built-in APIs to serve. Default: none.
    pub(crate) apis: List<Spanned<ApiKind>>,
    dfc: Dfc,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ApiKind {
    Consent,
    Portal,
    Roles,
    Directory,
    Kst,
    Dfc,
    ResourceMetadata,
}

impl ApiKind {
    fn manages_consents(self) -> bool {
        !matches!(self, Self::Roles | Self::Directory | Self::ResourceMetadata)
    }
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Dfc {
    /// The platforms that every owner is shown. Each key is a short name, and its value is the
    /// platform's client id.
    platforms: Table<Spanned<Name>>,
}

/// What the handlers need from the rules file, apart from the guard.
#[derive(Debug)]
pub struct Settings {
    pub has_portal: bool,
    /// Whether an owner has any way to end a consent.
    pub(crate) manages_consents: bool,
    pub platforms: Vec<Platform>,
    /// The JSON Schema of each data type that has one, by the data type's name.
    pub(crate) schemas: HashMap<String, Value>,
}

/// An entry of `dfc.platforms`.
#[derive(Debug)]
pub struct Platform {
    pub short_name: String,
    pub client_id: String,
}

impl Settings {
    pub(crate) fn compile(
        section: &Section,
        folder: &Path,
        policy: &Policy,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let platforms = compile_platforms(&section.dfc, diagnostics);
        let schemas = load_schemas(policy, folder, diagnostics);
        warn_if_nothing_to_share(section, policy, diagnostics);

        Self {
            has_portal: section.apis.iter().any(|api| api.value == ApiKind::Portal),
            manages_consents: section.apis.iter().any(|api| api.value.manages_consents()),
            platforms,
            schemas,
        }
    }
}

fn compile_platforms(dfc: &Dfc, diagnostics: &mut Diagnostics) -> Vec<Platform> {
    let mut platforms: Vec<Platform> = Vec::new();

    for (short_name, client) in &dfc.platforms.0 {
        if platforms.iter().any(|other| other.client_id == client.0) {
            let error = Diagnostic::error("this client has a short name already")
                .at(client.span)
                .help("keep one");
            diagnostics.push(error);
        }

        platforms.push(Platform {
            short_name: short_name.0.clone(),
            client_id: client.0.clone(),
        });
    }

    platforms
}

fn warn_if_nothing_to_share(section: &Section, policy: &Policy, diagnostics: &mut Diagnostics) {
    if policy.data_types().next().is_some() {
        return;
    }

    if let Some(api) = section.apis.iter().find(|api| api.value.manages_consents()) {
        let warning = Diagnostic::warning("there is nothing that an owner could share")
            .at(api.span)
            .help("list the kinds of data under `data_types`");
        diagnostics.push(warning);
    }
}

fn load_schemas(
    policy: &Policy,
    folder: &Path,
    diagnostics: &mut Diagnostics,
) -> HashMap<String, Value> {
    let mut schemas = HashMap::new();

    for data_type in policy.data_types() {
        let Some(setting) = &data_type.schema else {
            continue;
        };

        match load_schema(&setting.value, folder) {
            Ok(schema) => {
                schemas.insert(data_type.name.to_string(), schema);
            }
            Err(error) => {
                let error = Diagnostic::error(format!("cannot read this schema: {error}"))
                    .at(setting.span)
                    .help("name a JSON file, or write the schema here");
                diagnostics.push(error);
            }
        }
    }

    schemas
}

#[derive(Debug, thiserror::Error)]
enum SchemaError {
    #[error(transparent)]
    Read(#[from] io::Error),
    #[error(transparent)]
    Encoding(grantway_config::DecodeError),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error("it is not an object")]
    NotAnObject,
}

/// `setting` is either a file's name or the schema itself.
fn load_schema(setting: &Value, folder: &Path) -> Result<Value, SchemaError> {
    let schema = match setting.as_str() {
        Some(file_name) => read_schema_file(&folder.join(file_name))?,
        None => setting.clone(),
    };

    if !schema.is_object() {
        return Err(SchemaError::NotAnObject);
    }

    Ok(schema)
}

fn read_schema_file(path: &Path) -> Result<Value, SchemaError> {
    let bytes = grantway_config::read_file(path, Size::mib(16))?;
    let text = grantway_config::decode_text(&bytes).map_err(SchemaError::Encoding)?;

    Ok(serde_json::from_str(&text)?)
}
