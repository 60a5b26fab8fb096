//! Data types, and the `data` setting that says which one a route serves.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use grantway_config::{
    Diagnostic, Diagnostics, List, Name, PlainOr, Span, Spanned, Table, did_you_mean,
};

use crate::Action;
use crate::compile::syntax;
use crate::rules::resource_list::ResourceList;
use crate::rules::scope::{ScopeLimit, ScopeTable};
use crate::rules::translated::Translated;
use crate::rules::value::RequestValue;
use crate::rules::yaml_list;

/// A kind of data that an owner can share.
#[derive(Debug)]
#[non_exhaustive]
pub struct DataType {
    pub name: Arc<str>,
    pub title: Translated,
    pub description: Option<Translated>,
    /// The name that it had before.
    pub was: Option<String>,
    /// As written: a file's name, or the schema itself.
    pub schema: Option<Spanned<serde_json::Value>>,
    pub resources: Option<ResourceList>,
    pub(crate) scope: Option<ScopeLimit>,
}

impl DataType {
    /// The scopes of which a token needs one for this action.
    pub fn scopes(&self, action: Action) -> impl Iterator<Item = &str> {
        self.scope
            .iter()
            .flat_map(move |limit| limit.scopes(action))
            .map(|scope| &*scope.name)
    }

    /// The actions that a token could have a scope for, or all if the type has no scopes.
    pub fn usable_actions(&self) -> Vec<Action> {
        let has_scope = |action: &Action| self.scopes(*action).next().is_some();
        let with_scope: Vec<_> = Action::ALL.into_iter().filter(has_scope).collect();

        if with_scope.is_empty() {
            Action::ALL.to_vec()
        } else {
            with_scope
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct DataTypes {
    pub(crate) all: Vec<Arc<DataType>>,
    /// By their own names and by those in their `covers`.
    by_name: HashMap<Box<str>, Vec<Arc<DataType>>>,
}

impl DataTypes {
    pub(crate) fn compile(
        table: &Table<syntax::DataType>,
        scopes: &mut ScopeTable,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        check_renames(table, diagnostics);
        let mut types = Self::default();

        for (name, written) in &table.0 {
            let scope = match &written.scope {
                Some(scope) => diagnostics.ok(scopes.compile_limit(scope)),
                None => None,
            };
            if let Some(list) = written.resources.as_ref().map(|resources| &resources.list)
                && !list.contains("{owner}")
            {
                diagnostics.push(
                    Diagnostic::warning("this list is not asked for by its owner")
                        .at(list.span)
                        .help("add `{owner}`, unless the upstream filters by the identity headers"),
                );
            }

            let resources = written.resources.as_ref().map(ResourceList::compile);
            let resources = resources.and_then(|compiled| diagnostics.ok(compiled));
            let mut translated =
                |text: &Option<_>| diagnostics.ok(Translated::compile(text.as_ref()?));
            let data_type = Arc::new(DataType {
                name: name.0.as_str().into(),
                title: translated(&written.title).unwrap_or_else(|| Translated::plain(name)),
                description: translated(&written.description),
                was: written.was.as_ref().map(|was| was.0.clone()),
                schema: written.schema.clone(),
                resources,
                scope,
            });

            for alias in [&name.value].into_iter().chain(written.covers.iter()) {
                let entry = types.by_name.entry(alias.0.as_str().into());
                entry.or_default().push(data_type.clone());
            }
            types.all.push(data_type);
        }

        types
    }

    /// The types that have this name, or list it in `covers`.
    pub(crate) fn named(&self, name: &str) -> &[Arc<DataType>] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn compile_setting(
        &self,
        written: &Spanned<PlainOr<List<Spanned<Name>>, syntax::Lookup>>,
    ) -> Result<DataSetting, Diagnostic> {
        let source = match &written.value {
            PlainOr::Plain(names) if names.is_empty() => {
                return Err(Diagnostic::error("`data` names no type")
                    .at(written.entry)
                    .help("name one, or remove the key"));
            }
            PlainOr::Plain(names) => {
                let types = names.iter().map(|name| self.declared(name));
                TypeSource::Fixed(types.collect::<Result<_, _>>()?)
            }
            PlainOr::Map(lookup) => {
                TypeSource::Request(RequestValue::lookup(lookup, written.span)?)
            }
        };

        Ok(DataSetting {
            span: written.entry,
            source,
        })
    }

    fn declared(&self, name: &Spanned<Name>) -> Result<Arc<DataType>, Diagnostic> {
        if let Some(data_type) = self.named(name).iter().find(|known| *known.name == *name.0) {
            return Ok(data_type.clone());
        }

        let help = if self.all.is_empty() {
            "declare it under `data_types`".into()
        } else {
            did_you_mean(name, self.all.iter().map(|known| &*known.name))
        };

        Err(
            Diagnostic::error(format!("unknown data type `{}`", name.value))
                .at(name.span)
                .help(help),
        )
    }
}

/// `was` renames one type to one other: it neither splits nor swaps.
fn check_renames(table: &Table<syntax::DataType>, diagnostics: &mut Diagnostics) {
    let mut taken: HashMap<&str, Span> = HashMap::default();
    taken.extend(table.0.iter().map(|(name, _)| (name.0.as_str(), name.span)));

    for was in table
        .0
        .iter()
        .filter_map(|(_, written)| written.was.as_ref())
    {
        if let Some(other) = taken.insert(&was.0, was.span) {
            diagnostics.push(
                Diagnostic::error(format!("`{}` cannot be renamed to this type", was.value))
                    .at(was.span)
                    .context(other, "it is also named here")
                    .help(
                        "`was` names a type that has left the file, and only one type may name it",
                    ),
            );
        }
    }
}

/// A route's `data`.
#[derive(Debug)]
pub(crate) struct DataSetting {
    pub(crate) span: Span,
    pub(crate) source: TypeSource,
}

#[derive(Debug)]
pub(crate) enum TypeSource {
    /// The file lists the types, of which any will do.
    Fixed(Vec<Arc<DataType>>),
    /// The request, or each item, names its type.
    Request(RequestValue),
}

impl DataSetting {
    /// Every type that a request to the route could turn out to have.
    pub(crate) fn possible_types<'a>(&'a self, declared: &'a DataTypes) -> &'a [Arc<DataType>] {
        match &self.source {
            TypeSource::Fixed(types) => types,
            TypeSource::Request(_) => &declared.all,
        }
    }

    /// The value that names the type, unless the file does.
    pub(crate) fn value(&self) -> Option<&RequestValue> {
        match &self.source {
            TypeSource::Fixed(_) => None,
            TypeSource::Request(value) => Some(value),
        }
    }
}

impl fmt::Display for DataSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.source {
            TypeSource::Fixed(types) => {
                f.write_str(&yaml_list(types.iter().map(|each| &each.name)))
            }
            TypeSource::Request(value) => value.fmt(f),
        }
    }
}
