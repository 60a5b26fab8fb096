//! `apis: [resource_metadata]`: tells a client where to get a token for this API (RFC 9728).

use axum::Json;
use grantway_guard::RESOURCE_METADATA_PATH;
use serde_json::{Value, json};

use crate::BuiltInRequest;

/// The second is for a resource with a path, such as `/mcp`.
pub(crate) fn paths() -> [String; 2] {
    [
        RESOURCE_METADATA_PATH.into(),
        format!("{RESOURCE_METADATA_PATH}/{{*path}}"),
    ]
}

pub(crate) async fn get(request: BuiltInRequest) -> Json<Value> {
    let guard = request.guard();
    let path = request
        .uri
        .path()
        .strip_prefix(RESOURCE_METADATA_PATH)
        .unwrap_or_default();

    Json(json!({
        "resource": format!("{}{path}", guard.public_url()),
        "authorization_servers": Vec::from_iter(guard.verifier().authorization_servers()),
        "bearer_methods_supported": ["header"],
    }))
}
