//! `apis: [dfc]`: the platform documents that DFC's Data Sharing Module reads and writes as the owner.

use std::collections::BTreeMap;

use axum::Json;
use grantway_guard::Denial;
use grantway_policy::{Access, Grantee, Policy};
use grantway_store::{Consent, ConsentStatus, Filter, NewConsent, Request, RequestStatus, Terms};
use serde_json::{Map, Value, json};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::call::{Answer, Call};

/// Scopes are read under both, and written under the first.
const PREFIXES: [&str; 2] = [
    "https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf#",
    "http://w3id.org/dfc/taxonomies/scopes.rdf#",
];
const LIST_KEY: &str = "dfc-t:hasAssignedScopes";
const PLAIN_KEY: &str = "dfc-t:assignedScope";

pub(crate) fn routes() -> OpenApiRouter {
    let routes = || {
        OpenApiRouter::new()
            .routes(routes!(list))
            .routes(routes!(show, replace))
    };
    OpenApiRouter::new()
        .nest("/api/dfc/enterprises", routes())
        .nest("/api/dfc/Enterprises", routes())
}

/// A client, with what is between it and one owner.
#[derive(Default)]
struct Platform {
    client: String,
    local_id: String,
    active: Option<Consent>,
    pending: Option<Request>,
}

/// Those in the file, and those that have asked this owner or been granted something by it.
async fn platforms(call: &Call) -> Result<Vec<Platform>, Denial> {
    let owner = call.parameter("enterprise");
    call.require_owner_of(owner)?;
    let (store, filter) = (
        call.store()?,
        Filter {
            owner: Some(owner.into()),
            ..Filter::default()
        },
    );
    let named = &call.context.settings.platforms;
    let mut known: BTreeMap<String, Platform> = named
        .iter()
        .map(|(_, client)| (client.clone(), Platform::default()))
        .collect();
    for consent in store.consents(&filter, None, u32::MAX).await?.items {
        if let Grantee::Client(client) = &consent.terms.grantee {
            let active = &mut known.entry(client.clone()).or_default().active;
            *active = active
                .take()
                .or((consent.status == ConsentStatus::Active).then_some(consent));
        }
    }
    for request in store.requests(&filter, None, u32::MAX).await?.items {
        if let Grantee::Client(client) = &request.terms.grantee {
            let pending = &mut known.entry(client.clone()).or_default().pending;
            *pending = pending
                .take()
                .or((request.status == RequestStatus::Pending).then_some(request));
        }
    }
    let with_ids = |(client, platform): (String, Platform)| {
        let local_id = match named.iter().find(|(_, known)| *known == client) {
            Some((short, _)) => short.clone(),
            // A client must not be granted what the owner means for the platform whose short name it has taken.
            None if named.iter().any(|(short, _)| *short == client)
                || client.starts_with("client:") =>
            {
                format!("client:{client}")
            }
            None => client.clone(),
        };
        Platform {
            client,
            local_id,
            ..platform
        }
    };
    Ok(known.into_iter().map(with_ids).collect())
}

async fn platform(call: &Call) -> Result<Platform, Denial> {
    let (mut all, id) = (platforms(call).await?, call.parameter("platform"));
    let position = all
        .iter()
        .position(|one| one.local_id == id)
        .or(all.iter().position(|one| one.client == id));
    position
        .map(|position| all.swap_remove(position))
        .ok_or_else(Denial::not_found)
}

fn scopes_for(policy: &Policy, access: &Access) -> Vec<String> {
    let scope = |(name, action): (&str, _)| {
        policy
            .data_types()
            .find(|data| *data.name == *name)?
            .scopes(action)
            .next()
    };
    access.pairs().filter_map(scope).map(String::from).collect()
}

impl Platform {
    /// As the owner spelt them, where they did.
    fn assigned(&self, policy: &Policy) -> Vec<String> {
        self.active
            .as_ref()
            .map_or(Vec::new(), |active| match active.scopes.as_slice() {
                [] => scopes_for(policy, &active.terms.access),
                spelt => spelt.to_vec(),
            })
    }

    fn document(&self, policy: &Policy) -> Value {
        let iri = |scope: &String| format!("{}{scope}", PREFIXES[0]);
        let (assigned, required) = (
            self.assigned(policy),
            self.pending
                .iter()
                .flat_map(|asked| scopes_for(policy, &asked.terms.access)),
        );
        let nodes: Vec<_> = assigned
            .iter()
            .map(|scope| json!({ "@id": iri(scope), "@type": "dfc-t:Scope", "dfc-t:scope": scope }))
            .collect();
        json!({
            "@type": "dfc-t:Platform",
            "@id": self.client,
            "localId": self.local_id,
            LIST_KEY: { "@type": "rdf:List", "@list": nodes },
            PLAIN_KEY: assigned.iter().map(iri).collect::<Vec<_>>(),
            "dfc-t:requiredScope": required.map(|scope| iri(&scope)).collect::<Vec<_>>(),
        })
    }
}

/// List the platforms, also those with nothing granted.
#[utoipa::path(get, path = "/{enterprise}/platforms", tag = "dfc", params(("enterprise" = String, Path)), responses(
    (status = 200, description = "`dfc-t:platforms`, an `rdf:List` of platforms", body = Object),
))]
async fn list(call: Call) -> Answer<Json<Value>> {
    let documents: Vec<_> = platforms(&call)
        .await?
        .iter()
        .map(|platform| platform.document(call.guard().policy()))
        .collect();
    Ok(Json(json!({
        "@context": "https://www.datafoodconsortium.org",
        "@id": format!("{}{}", call.guard().public_url(), call.uri.path()),
        "dfc-t:platforms": { "@type": "rdf:List", "@list": documents },
    })))
}

/// Show what one platform has been granted, and what it asks for.
#[utoipa::path(get, path = "/{enterprise}/platforms/{platform}", tag = "dfc",
    params(("enterprise" = String, Path), ("platform" = String, Path, description = "Its `localId`")),
    responses((status = 200, description = "A `dfc-t:Platform`", body = Object)),
)]
async fn show(call: Call) -> Answer<Json<Value>> {
    Ok(Json(platform(&call).await?.document(call.guard().policy())))
}

/// Replace all the scopes that a platform is granted. An empty list revokes.
#[utoipa::path(put, path = "/{enterprise}/platforms/{platform}", tag = "dfc",
    params(("enterprise" = String, Path), ("platform" = String, Path, description = "Its `localId`")),
    request_body(content = Object, description = "With `dfc-t:hasAssignedScopes` or `dfc-t:assignedScope`"),
    responses((status = 200, description = "A `dfc-t:Platform`", body = Object)),
)]
async fn replace(call: Call) -> Answer<Json<Value>> {
    let (before, policy) = (platform(&call).await?, call.guard().policy());
    let assigned = before.assigned(policy);
    let scopes = put_scopes(&call.json()?, policy)?;
    let (owner, grantee) = (
        call.parameter("enterprise").to_owned(),
        Grantee::Client(before.client),
    );
    if scopes.is_empty() {
        call.store()?
            .revoke_between(&owner, &grantee, &call.actor())
            .await?;
    } else if scopes != assigned {
        let parts: Vec<_> = scopes
            .iter()
            .map(|scope| policy.access_of_scope(scope))
            .collect();
        let access: Access = parts.iter().flat_map(Access::pairs).collect();
        // These documents know no purpose or end, so those carry over from the request that this settles, and the consent.
        let asked = before
            .pending
            .map(|request| request.terms)
            .filter(|asked| access.covers(&asked.access));
        let earlier: Vec<_> = asked
            .into_iter()
            .chain(before.active.map(|active| active.terms))
            .collect();
        let expires_at = earlier.iter().filter_map(|terms| terms.expires_at).min();
        let (purpose, statement) = earlier
            .into_iter()
            .next()
            .map(|terms| (terms.purpose, terms.statement))
            .unwrap_or_default();
        call.grant(NewConsent {
            terms: Terms {
                owner,
                grantee,
                access,
                purpose,
                statement,
                expires_at,
            },
            scopes,
        })
        .await?;
    }
    Ok(Json(platform(&call).await?.document(policy)))
}

/// A client that edits a document it has read sends both keys, one of them stale. Which counts must not depend on
/// what is stored, or sending a revocation twice would undo it.
fn put_scopes(body: &Map<String, Value>, policy: &Policy) -> Result<Vec<String>, Denial> {
    let given = [LIST_KEY, PLAIN_KEY]
        .into_iter()
        .find_map(|key| Some((key, body.get(key)?)));
    given
        .ok_or_else(|| Denial::invalid(LIST_KEY, "is missing"))
        .and_then(|(key, value)| read_scopes(key, value, policy))
}

fn read_scopes(key: &str, value: &Value, policy: &Policy) -> Result<Vec<String>, Denial> {
    let listed = value.get("@list").unwrap_or(value);
    let mut scopes = Vec::new();
    for entry in listed
        .as_array()
        .map_or(std::slice::from_ref(listed), Vec::as_slice)
    {
        let texts = [Some(entry), entry.get("@id"), entry.get("dfc-t:scope")]
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        let mut names = texts.map(|text| {
            PREFIXES
                .iter()
                .find_map(|prefix| text.strip_prefix(prefix))
                .unwrap_or(text)
        });
        let name = names
            .next()
            .filter(|name| names.all(|other| other == *name));
        match name.filter(|name| !policy.access_of_scope(name).is_empty()) {
            Some(name) if scopes.iter().any(|known| known == name) => {}
            Some(name) => scopes.push(name.to_owned()),
            None => {
                let shown: String = entry.to_string().chars().take(200).collect();
                return Err(Denial::invalid(
                    key,
                    format_args!("holds no known scope in {shown}"),
                ));
            }
        }
    }
    Ok(scopes)
}
