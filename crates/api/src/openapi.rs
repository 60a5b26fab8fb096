//! What the OpenAPI document says of all operations alike.

use utoipa::ToSchema;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{
    ComponentsBuilder, Content, Info, OpenApi, OpenApiBuilder, Ref, ResponseBuilder,
};

/// A refusal, after RFC 9457.
#[derive(ToSchema)]
#[expect(dead_code, reason = "only describes the reply")]
struct Problem {
    title: String,
    status: u16,
    /// Stable, such as `invalid_request` or `conflict`.
    code: String,
    detail: String,
    /// The field of the body or query that is wrong.
    field: Option<String>,
    /// The scope that the token lacks.
    scope: Option<String>,
}

pub(crate) fn base() -> OpenApi {
    let bearer = SecurityScheme::Http(
        HttpBuilder::new()
            .scheme(HttpAuthScheme::Bearer)
            .bearer_format("JWT")
            .build(),
    );
    OpenApiBuilder::new()
        .info(Info::new("Grantway", env!("CARGO_PKG_VERSION")))
        .components(Some(
            ComponentsBuilder::new()
                .schema_from::<Problem>()
                .security_scheme("bearer", bearer)
                .build(),
        ))
        .security(Some([SecurityRequirement::new("bearer", [""; 0])]))
        .build()
}

/// Names each operation after its method and path, since one handler may serve several, and adds the refusals.
pub(crate) fn finish(mut document: OpenApi) -> OpenApi {
    for (path, item) in &mut document.paths.paths {
        let operations = [
            ("get", &mut item.get),
            ("post", &mut item.post),
            ("put", &mut item.put),
            ("patch", &mut item.patch),
            ("delete", &mut item.delete),
        ];
        for (method, operation) in operations
            .into_iter()
            .filter_map(|(method, operation)| Some((method, operation.as_mut()?)))
        {
            let words = path
                .split(|c: char| !c.is_ascii_alphanumeric())
                .filter(|word| !word.is_empty() && *word != "grantway");
            let capitals = if path.contains("/Enterprises") {
                "_capitalized"
            } else {
                ""
            };
            operation.operation_id = Some(format!(
                "{method}_{}{capitals}",
                words.collect::<Vec<_>>().join("_").to_lowercase()
            ));
            let content = Content::new(Some(Ref::from_schema_name("Problem")));
            let refusal = ResponseBuilder::new()
                .description("A refusal")
                .content("application/problem+json", content);
            operation
                .responses
                .responses
                .insert("default".into(), refusal.build().into());
        }
    }
    document
}
