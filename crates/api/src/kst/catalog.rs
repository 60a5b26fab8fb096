//! `/catalog/data-item/type`, for every valid token.

use axum::Json;
use grantway_guard::Denial;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::call::{Answer, Call};

#[derive(Serialize, ToSchema)]
#[schema(as = KstDataItemType)]
pub(crate) struct DataItemType {
    id: String,
    name: String,
}

/// List the data types.
#[utoipa::path(get, path = "/catalog/data-item/type", tag = "kst", responses((status = 200, description = "In the order of the file", body = Vec<DataItemType>)))]
pub(crate) async fn types(call: Call) -> Json<Vec<DataItemType>> {
    Json(
        call.guard()
            .policy()
            .data_types()
            .map(|data| DataItemType {
                id: data.name.to_string(),
                name: data.title.clone(),
            })
            .collect(),
    )
}

/// Show a data type's JSON Schema, if it has one.
#[utoipa::path(get, path = "/catalog/data-item/type/{id}/schema", tag = "kst", params(("id" = String, Path)), responses(
    (status = 200, description = "The schema", body = Object),
))]
pub(crate) async fn schema(call: Call) -> Answer<Json<Value>> {
    Ok(Json(
        call.context
            .settings
            .schemas
            .get(call.parameter("id"))
            .cloned()
            .ok_or_else(Denial::not_found)?,
    ))
}
