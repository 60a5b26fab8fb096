//! The parts of the OpenAPI document that all operations share.
//!
//! The document is public. A schema is named after its type, unless `#[schema(as = ..)]` says
//! otherwise, so a type that is renamed must keep its schema's name that way.

use utoipa::ToSchema;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{
    ComponentsBuilder, Content, Info, OpenApi, OpenApiBuilder, Ref, Response, ResponseBuilder,
};

/// An error, as RFC 9457 defines it.
#[derive(ToSchema)]
#[schema(as = Problem)]
#[expect(dead_code, reason = "only describes the JSON")]
struct ProblemSchema {
    title: String,
    status: u16,
    /// A stable identifier, such as `invalid_request` or `conflict`.
    code: String,
    detail: String,
    /// The field of the body or query that is wrong.
    field: Option<String>,
    /// The scope that the token lacks.
    scope: Option<String>,
    /// The id of the consent request that is pending.
    request: Option<String>,
}

/// The document without any operation.
pub(crate) fn base_document() -> OpenApi {
    let bearer = HttpBuilder::new()
        .scheme(HttpAuthScheme::Bearer)
        .bearer_format("JWT")
        .build();
    let components = ComponentsBuilder::new()
        .schema_from::<ProblemSchema>()
        .security_scheme("bearer", SecurityScheme::Http(bearer))
        .build();

    let no_scopes: [&str; 0] = [];
    OpenApiBuilder::new()
        .info(Info::new("Grantway", env!("CARGO_PKG_VERSION")))
        .components(Some(components))
        .security(Some([SecurityRequirement::new("bearer", no_scopes)]))
        .build()
}

/// Gives each operation its id and its error response.
pub(crate) fn complete_operations(document: &mut OpenApi) {
    for (path, item) in &mut document.paths.paths {
        let operations = [
            ("get", &mut item.get),
            ("post", &mut item.post),
            ("put", &mut item.put),
            ("patch", &mut item.patch),
            ("delete", &mut item.delete),
        ];

        for (method, operation) in operations {
            let Some(operation) = operation else {
                continue;
            };

            operation.operation_id = Some(operation_id(method, path));
            let responses = &mut operation.responses.responses;
            responses.insert("default".into(), error_response().into());
        }
    }
}

/// An id made of the method and the path. The handler's name, which is utoipa's default, would not
/// be unique, since one handler may serve several paths.
fn operation_id(method: &str, path: &str) -> String {
    let words: Vec<_> = path
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty() && *word != "grantway")
        .collect();
    let mut id = format!("{method}_{}", words.join("_").to_lowercase());

    // DFC's routes are served under both `/enterprises` and `/Enterprises`.
    if path.contains("/Enterprises") {
        id.push_str("_capitalized");
    }

    id
}

fn error_response() -> Response {
    let content = Content::new(Some(Ref::from_schema_name("Problem")));
    ResponseBuilder::new()
        .description("An error")
        .content("application/problem+json", content)
        .build()
}
