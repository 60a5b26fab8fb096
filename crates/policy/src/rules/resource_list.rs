//! A data type's `resources`: where the upstream lists an owner's meters, fields or albums.

use grantway_config::{Diagnostic, Spanned};
use percent_encoding::utf8_percent_encode;
use serde_json::Value;

use crate::compile::syntax;
use crate::rules::owners_query::ESCAPED;
use crate::rules::translated::Translated;
use crate::rules::value::json_pointer;
use crate::{MAX_RESOURCES, is_resource_id};

const OWNER: &str = "{owner}";
const MAX_NAME_CHARS: usize = 100;

#[derive(Debug)]
pub struct ResourceList {
    pub title: Translated,
    /// A path, and perhaps a query.
    target: String,
    items: Box<str>,
    id: Box<str>,
    name: Option<Box<str>>,
}

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Resource {
    pub id: String,
    /// What the owner knows it as. `None` if the upstream gave no name for it.
    pub name: Option<String>,
}

impl Resource {
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

impl ResourceList {
    pub(crate) fn compile(written: &syntax::Resources) -> Result<Self, Diagnostic> {
        check_target(&written.list)?;

        Ok(Self {
            title: Translated::compile(&written.title)?,
            target: written.list.value.clone(),
            items: written
                .items
                .as_ref()
                .map(json_pointer)
                .transpose()?
                .unwrap_or_default(),
            id: json_pointer(&written.id)?,
            name: written.name.as_ref().map(json_pointer).transpose()?,
        })
    }

    /// The path and query to ask for.
    pub(crate) fn target_for(&self, owner: &str) -> String {
        let escaped = utf8_percent_encode(owner, ESCAPED).to_string();
        self.target.replace(OWNER, &escaped)
    }

    /// The first resources in the upstream's response. `None` if it has none where the file points.
    pub fn parse(&self, json: &[u8]) -> Option<Vec<Resource>> {
        let document: Value = serde_json::from_slice(json).ok()?;
        let items = document.pointer(&self.items)?.as_array()?;

        let mut resources: Vec<Resource> = Vec::new();
        for item in items.iter().take(MAX_RESOURCES) {
            let id = text_at(item, &self.id).filter(|id| is_resource_id(id))?;
            let name = self
                .name
                .as_ref()
                .and_then(|pointer| text_at(item, pointer));

            if resources.iter().all(|known| known.id != id) {
                let name = name.map(|name| name.chars().take(MAX_NAME_CHARS).collect());
                resources.push(Resource { id, name });
            }
        }
        Some(resources)
    }
}

/// A string that is not blank, or the digits of a whole number.
fn text_at(item: &Value, pointer: &str) -> Option<String> {
    match item.pointer(pointer)? {
        Value::String(text) if !text.trim().is_empty() => Some(text.clone()),
        Value::Number(number) => number.as_u64().map(|number| number.to_string()),
        _ => None,
    }
}

fn check_target(target: &Spanned<String>) -> Result<(), Diagnostic> {
    let is_allowed = |c: char| c.is_ascii_graphic() && !"{}#\"<>\\^`|".contains(c);

    if !target.starts_with('/') || !target.replace(OWNER, "").chars().all(is_allowed) {
        return Err(
            Diagnostic::error("expected a path, in which only `{owner}` stands in braces")
                .at(target.span)
                .help("write `/homes/{owner}/meters` or `/meters?home={owner}`"),
        );
    }
    if target.split('/').any(|segment| segment.starts_with(':')) {
        return Err(Diagnostic::error("a list's path has no placeholders")
            .at(target.span)
            .help("write `{owner}` for the owner's id"));
    }
    Ok(())
}
