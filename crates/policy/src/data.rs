//! Data types, and the `data` setting that puts one behind a route.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use grantway_config::{
    Diagnostic, Diagnostics, List, Name, PlainOr, Span, Spanned, Table, did_you_mean,
};

use crate::scope::{Limit, Listed, Scopes};
use crate::value::Value;
use crate::{Action, syntax};

/// A kind of data that an owner can share.
#[derive(Debug)]
#[non_exhaustive]
pub struct DataType {
    pub name: Arc<str>,
    pub title: String,
    /// As written: a file's name, or the schema itself.
    pub schema: Option<Spanned<serde_json::Value>>,
    pub(crate) scope: Option<Limit>,
}

impl DataType {
    /// The scopes of which a token needs one for this action.
    pub fn scopes(&self, action: Action) -> impl Iterator<Item = &str> {
        self.scope
            .iter()
            .flat_map(move |limit| limit.on(action))
            .map(|scope| &*scope.name)
    }
}

#[derive(Debug, Default)]
pub(crate) struct DataTypes {
    pub(crate) all: Vec<Arc<DataType>>,
    /// By their own names and those that they cover.
    by_name: HashMap<Box<str>, Vec<Arc<DataType>>>,
}

impl DataTypes {
    pub(crate) fn compile(
        table: &Table<syntax::DataType>,
        scopes: &mut Scopes,
        found: &mut Diagnostics,
    ) -> Self {
        let mut types = Self::default();
        for (name, written) in &table.0 {
            let data_type = Arc::new(DataType {
                name: name.0.as_str().into(),
                title: written.title.clone().unwrap_or_else(|| name.0.clone()),
                schema: written.schema.clone(),
                scope: written
                    .scope
                    .as_ref()
                    .and_then(|scope| found.ok(scopes.limit(scope))),
            });
            for name in [&name.value].into_iter().chain(&*written.covers) {
                types
                    .by_name
                    .entry(name.0.as_str().into())
                    .or_default()
                    .push(data_type.clone());
            }
            types.all.push(data_type);
        }
        types
    }

    /// The types that a name found in a request stands for.
    pub(crate) fn going_by(&self, name: &str) -> &[Arc<DataType>] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn setting(
        &self,
        data: &Spanned<PlainOr<List<Spanned<Name>>, syntax::Lookup>>,
    ) -> Result<Data, Diagnostic> {
        let named = |name: &Spanned<Name>| {
            self.going_by(name)
                .iter()
                .find(|known| *known.name == *name.0)
                .cloned()
                .ok_or_else(|| {
                    let help = match self.all.as_slice() {
                        [] => "declare it under `data_types`".into(),
                        all => did_you_mean(name, all.iter().map(|known| &*known.name)),
                    };
                    Diagnostic::error(format!("unknown data type `{}`", name.value))
                        .at(name.span)
                        .help(help)
                })
        };
        let types = match &data.value {
            PlainOr::Plain(names) if names.is_empty() => {
                return Err(Diagnostic::error("`data` names no type")
                    .at(data.entry)
                    .help("name one, or remove the key"));
            }
            PlainOr::Plain(names) => {
                Types::Fixed(names.iter().map(named).collect::<Result<_, _>>()?)
            }
            PlainOr::Map(lookup) => Types::Named(Value::lookup(lookup, data.span)?),
        };
        Ok(Data {
            span: data.entry,
            types,
        })
    }
}

#[derive(Debug)]
pub(crate) struct Data {
    pub(crate) span: Span,
    pub(crate) types: Types,
}

#[derive(Debug)]
pub(crate) enum Types {
    Fixed(Vec<Arc<DataType>>),
    /// The request names the type.
    Named(Value),
}

impl Data {
    /// Every type that a request to the route could turn out to have.
    pub(crate) fn possible<'a>(&'a self, types: &'a DataTypes) -> &'a [Arc<DataType>] {
        match &self.types {
            Types::Fixed(fixed) => fixed,
            Types::Named(_) => &types.all,
        }
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.types {
            Types::Fixed(types) => Listed(types.iter().map(|known| &known.name).collect()).fmt(f),
            Types::Named(value) => value.fmt(f),
        }
    }
}
