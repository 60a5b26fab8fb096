//! `grantway schema`

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;

use crate::output::{Outcome, print_json};

/// The rules file of Grantway, an authorization gateway.
#[derive(JsonSchema)]
#[schemars(title = "grantway.yaml", deny_unknown_fields)]
#[expect(dead_code, reason = "only describes the file")]
struct File {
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
    limits: Option<grantway_config::Limits>,
}

pub fn run() -> Outcome {
    // Defaults are told in the descriptions: most of these would read `null`, which the file refuses.
    let without_defaults =
        RecursiveTransform(|schema: &mut schemars::Schema| drop(schema.remove("default")));
    let generator = SchemaSettings::draft07()
        .with_transform(without_defaults)
        .into_generator();
    print_json(generator.into_root_schema_for::<File>().as_value());
    Ok(())
}
