//! `/catalog/data-item/type`, which any valid token may read.

use axum::Json;
use grantway_guard::Denial;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::call::ApiCall;
use crate::problem::ApiResult;

#[derive(Serialize, ToSchema)]
#[schema(as = KstDataItemType)]
pub(super) struct DataItemType {
    id: String,
    name: String,
}

/// List the data types.
#[utoipa::path(
    get,
    path = "/catalog/data-item/type",
    tag = "kst",
    responses(
        (status = 200, description = "In the order of the rules file", body = Vec<DataItemType>),
    ),
)]
pub(super) async fn list_data_types(call: ApiCall) -> Json<Vec<DataItemType>> {
    let data_types = call.guard().policy().data_types();
    let items = data_types.map(|data_type| DataItemType {
        id: data_type.name.to_string(),
        name: data_type.title.fallback().into(),
    });

    Json(items.collect())
}

/// Show a data type's JSON Schema, if it has one.
#[utoipa::path(
    get,
    path = "/catalog/data-item/type/{id}/schema",
    tag = "kst",
    params(("id" = String, Path)),
    responses((status = 200, description = "The schema", body = Object)),
)]
pub(super) async fn show_schema(call: ApiCall) -> ApiResult<Json<Value>> {
    let schemas = &call.context.settings.schemas;
    let schema = schemas
        .get(call.path_parameter("id"))
        .ok_or_else(Denial::not_found)?;

    Ok(Json(schema.clone()))
}
