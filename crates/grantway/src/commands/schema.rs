//! `grantway schema`

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};

use crate::error::CommandResult;
use crate::output::print_json;

/// The rules file of Grantway, an authorization gateway.
#[derive(JsonSchema)]
#[schemars(title = "grantway.yaml", deny_unknown_fields)]
#[expect(dead_code, reason = "only describes the file")]
struct RulesFile {
    /// Where editors find this schema.
    #[serde(rename = "$schema")]
    schema: Option<String>,
    #[serde(flatten)]
    gateway: grantway_gateway::Schema,
    #[serde(flatten)]
    token: grantway_token::Schema,
    #[serde(flatten)]
    policy: grantway_policy::Schema,
    #[serde(flatten)]
    store: grantway_store::Schema,
    #[serde(flatten)]
    api: grantway_api::Schema,
    #[serde(flatten)]
    issuer: grantway_issuer::Schema,
    #[serde(flatten)]
    pages: grantway_pages::Schema,
    #[serde(flatten)]
    portal: grantway_portal::Schema,
    #[serde(flatten)]
    notify: grantway_notify::Schema,
    limits: Option<grantway_config::Limits>,
}

pub fn run() -> CommandResult {
    let generator = SchemaSettings::draft07()
        .with_transform(RecursiveTransform(remove_default))
        .into_generator();
    let schema = generator.into_root_schema_for::<RulesFile>();

    print_json(schema.as_value());
    Ok(())
}

/// Most generated defaults are `null`, which the file refuses. The descriptions give the real ones.
fn remove_default(schema: &mut Schema) {
    schema.remove("default");
}
