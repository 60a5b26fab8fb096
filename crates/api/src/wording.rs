//! Puts terms into the words of the rules file, for their receipt.

use std::collections::BTreeMap;

use grantway_policy::{Policy, Resource};
use grantway_store::{DataWording, Terms, Way, Wording};

/// An owner's resources as the upstream has listed them, by data type.
pub type ResourceLists = BTreeMap<String, Vec<Resource>>;

/// The language of a consent that was given on no page.
const DEFAULT_LANGUAGE: &str = "en";

/// For a consent that was given on no page.
pub fn default_wording(policy: &Policy, terms: &Terms, way: Way) -> Wording {
    wording(policy, terms, way, DEFAULT_LANGUAGE, &ResourceLists::new())
}

/// It names neither side, nor the operator.
pub fn wording(
    policy: &Policy,
    terms: &Terms,
    way: Way,
    language: &str,
    lists: &ResourceLists,
) -> Wording {
    let mut data = Vec::new();

    for (name, actions) in &terms.access.0 {
        let data_type = policy.data_type(name);
        let title = data_type.map(|data_type| &data_type.title);
        let description = data_type.and_then(|data_type| data_type.description.as_ref());
        let list = data_type.and_then(|data_type| data_type.resources.as_ref());

        let bounds = terms.only.get(name).cloned().unwrap_or_default();
        let listed = lists.get(name).map_or(&[][..], Vec::as_slice);

        data.push(DataWording {
            data_type: name.clone(),
            title: title
                .map_or(name.as_str(), |title| title.in_language(language))
                .into(),
            description: description.map(|text| text.in_language(language).into()),
            actions: actions.clone(),
            resources_title: list.map(|list| list.title.in_language(language).into()),
            resources: bounds
                .resources
                .map(|ids| named_resources(&ids.sorted(), listed)),
            from: bounds.from,
            until: bounds.until,
        });
    }

    Wording {
        way,
        language: language.into(),
        time_zone: policy.time_zone_name().map(Into::into),
        operator: None,
        owner_name: None,
        grantee_name: None,
        data,
    }
}

/// The resources with these ids. One that is not listed has no name.
pub fn named_resources<'a>(
    ids: impl IntoIterator<Item = &'a String>,
    listed: &[Resource],
) -> Vec<Resource> {
    let with_name = |id: &String| {
        let known = listed.iter().find(|resource| resource.id == *id);
        known.cloned().unwrap_or_else(|| Resource {
            id: id.clone(),
            name: None,
        })
    };
    ids.into_iter().map(with_name).collect()
}
