//! AuthZEN 1.0, for trusted services that have authenticated the subject themselves.

use bytes::Bytes;
use grantway_guard::{Account, Claims, Code, Denial, Verified, bearer, problem, read_json};
use grantway_policy::Identity;
use grantway_store::{check_name, same_secret, sha256};
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode, header};
use hyper::body::Incoming;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Asked, Caller};
use crate::buffer::collect;
use crate::config::Config;
use crate::context::Connection;
use crate::line::Line;
use crate::log::Learnt;

const ONE: &str = "/access/v1/evaluation";
const MANY: &str = "/access/v1/evaluations";
const METADATA: &str = "/.well-known/authzen-configuration";
pub(crate) const PATHS: [&str; 3] = [ONE, MANY, METADATA];
const REQUEST_ID: &str = "x-request-id";
const MAX_BATCH: usize = 1000;

/// Unknown members are passed over, as the standard demands.
#[derive(Deserialize)]
struct Evaluation {
    subject: Option<Subject>,
    action: Option<Action>,
    resource: Option<Resource>,
}

#[derive(Default, Deserialize)]
struct Batch {
    evaluations: Option<Vec<Evaluation>>,
    options: Option<Options>,
}

#[derive(Deserialize)]
struct Options {
    evaluations_semantic: Option<Semantic>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Deserialize)]
struct Subject {
    r#type: String,
    id: String,
    properties: Option<Properties>,
}

#[derive(Default, Deserialize)]
struct Properties {
    client: Option<String>,
    account: Option<Account>,
    tenant: Option<Names>,
    roles: Option<Names>,
    scopes: Option<Names>,
    claims: Option<Claims>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string, or a list of strings")]
enum Names {
    One(String),
    Many(Vec<String>),
}

#[derive(Deserialize)]
struct Action {
    name: String,
}

#[derive(Deserialize)]
struct Resource {
    #[serde(rename = "type")]
    _type: String,
    id: String,
}

fn each(names: &Option<Names>) -> impl Iterator<Item = &str> {
    let all = match names {
        Some(Names::One(one)) => std::slice::from_ref(one),
        Some(Names::Many(many)) => many,
        None => &[],
    };
    all.iter()
        .map(String::as_str)
        .filter(|name| !name.is_empty())
}

impl Subject {
    fn caller(&self, config: &Config) -> Result<Option<Verified>, Denial> {
        if self.r#type.eq_ignore_ascii_case("anonymous") {
            return Ok(None);
        }
        let (none, mut identity) = (Properties::default(), Identity::default());
        let Properties {
            client,
            account,
            tenant,
            roles,
            scopes,
            claims,
        } = self.properties.as_ref().unwrap_or(&none);
        check_name("subject.id", &self.id)?;
        client
            .iter()
            .try_for_each(|client| check_name("subject.properties.client", client))?;
        (identity.subject, identity.client) = (
            Some(self.id.as_str().into()),
            client.as_deref().map(Into::into),
        );
        identity.account = account.unwrap_or_default();
        identity.tenants = each(tenant).map(Into::into).collect();
        identity.roles = each(roles).map(Into::into).collect();
        identity.scopes = each(scopes)
            .flat_map(str::split_ascii_whitespace)
            .map(Into::into)
            .collect();
        Ok(Some(config.guard.verifier().assume_verified(
            identity,
            claims.as_ref().unwrap_or(&Claims::default()),
        )))
    }
}

pub(crate) async fn answer(request: Request<Incoming>, connection: &Connection) -> Response<Bytes> {
    let (config, (head, body)) = (
        connection.worker.shared.config.load_full(),
        request.into_parts(),
    );
    let outcome = match (head.uri.path(), &head.method) {
        _ if config.authzen.is_none() => Err(Denial::new(
            Code::NoRoute,
            "beyond loopback, AuthZEN needs the key `authzen`",
        )),
        (METADATA, &Method::GET | &Method::HEAD) => Ok(metadata(&head, &config)),
        (METADATA, _) => Err(Denial::method_not_allowed(vec![
            "GET".into(),
            "HEAD".into(),
        ])),
        (_, &Method::POST) => evaluate(&head, body, &config, connection).await,
        _ => Err(Denial::method_not_allowed(vec!["POST".into()])),
    };
    let mut response = outcome.map_or_else(
        |denial| problem(&denial),
        |json| {
            let mut response = Response::new(json.to_string().into());
            response.headers_mut().insert(
                header::CONTENT_TYPE,
                HeaderValue::from_static("application/json"),
            );
            response
        },
    );
    head.headers
        .get(REQUEST_ID)
        .map(|id| response.headers_mut().insert(REQUEST_ID, id.clone()));
    response
}

fn metadata(head: &Parts, config: &Config) -> Value {
    let host = head
        .uri
        .authority()
        .map(|host| host.as_str())
        .or_else(|| head.headers.get(header::HOST)?.to_str().ok());
    let url = config
        .authzen
        .as_ref()
        .and_then(|own| own.url.as_ref())
        .map(|url| url.trim_end_matches('/').to_owned());
    let url = url.unwrap_or_else(|| format!("http://{}", host.unwrap_or("localhost")));
    json!({
        "policy_decision_point": url,
        "access_evaluation_endpoint": format!("{url}{ONE}"),
        "access_evaluations_endpoint": format!("{url}{MANY}"),
    })
}

async fn read(head: &Parts, body: Incoming, config: &Config) -> Result<Bytes, Denial> {
    if let Some(secret) = config.authzen.as_ref().and_then(|own| own.secret.as_ref()) {
        let given = bearer(&head.headers)?.ok_or_else(|| {
            Denial::new(
                Code::MissingToken,
                "this needs `authzen.secret` as a bearer token",
            )
        })?;
        if !same_secret(&sha256(&String::from_utf8_lossy(given)), &sha256(secret)) {
            return Err(Denial::new(
                Code::InvalidToken,
                "the bearer token is not `authzen.secret`",
            ));
        }
    }
    let limit = config.limits.api_body;
    let body = collect(body, limit, config)
        .await
        .map_err(|why| why.denial("api_body", limit))?;
    let kind = head
        .headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| kind.to_str().ok()?.split(';').next());
    match kind.is_some_and(|kind| kind.trim().eq_ignore_ascii_case("application/json")) {
        true => Ok(body),
        false => Err(Denial::new(
            Code::InvalidRequest,
            "the `Content-Type` must be `application/json`",
        )),
    }
}

async fn evaluate(
    head: &Parts,
    body: Incoming,
    config: &Config,
    connection: &Connection,
) -> Result<Value, Denial> {
    let (body, depth) = (
        read(head, body, config).await?,
        config.limits.json_depth.get(),
    );
    let defaults: Evaluation = read_json(&body)?;
    grantway_policy::check_json(&body, depth).map_err(|error| Denial::invalid("body", error))?;
    let Batch {
        evaluations,
        options,
    } = if head.uri.path() == MANY {
        read_json(&body)?
    } else {
        Batch::default()
    };
    let (batch, usual_caller) = (
        evaluations.unwrap_or_default(),
        defaults
            .subject
            .as_ref()
            .map(|own| own.caller(config))
            .transpose()?,
    );
    if batch.len() > MAX_BATCH {
        return Err(Denial::invalid(
            "evaluations",
            format_args!("holds more than {MAX_BATCH}"),
        ));
    }
    // All are read before any is decided, so that a 400 leaves nothing in an owner's log.
    let mut questions = Vec::new();
    for (position, own) in batch
        .iter()
        .chain(batch.is_empty().then_some(&defaults))
        .enumerate()
    {
        let missing = |part: &str| {
            Denial::invalid(
                &if batch.is_empty() {
                    part.into()
                } else {
                    format!("evaluations[{position}].{part}")
                },
                "is missing",
            )
        };
        let caller = own
            .subject
            .as_ref()
            .map(|own| own.caller(config))
            .transpose()?;
        let caller = caller
            .or_else(|| usual_caller.clone())
            .ok_or_else(|| missing("subject"))?;
        let action = own
            .action
            .as_ref()
            .or(defaults.action.as_ref())
            .ok_or_else(|| missing("action"))?;
        let resource = own
            .resource
            .as_ref()
            .or(defaults.resource.as_ref())
            .ok_or_else(|| missing("resource"))?;
        questions.push((
            Asked {
                method: &action.name,
                target: &resource.id,
            },
            caller,
        ));
    }
    let mut decisions = Vec::new();
    for (asked, caller) in questions {
        let outcome = decide(asked, caller, head, config, connection).await;
        let is_last = match options
            .as_ref()
            .and_then(|options| options.evaluations_semantic)
        {
            Some(Semantic::DenyOnFirstDeny) => outcome.is_err(),
            Some(Semantic::PermitOnFirstPermit) => outcome.is_ok(),
            Some(Semantic::ExecuteAll) | None => false,
        };
        let decision = match outcome {
            Ok(()) => json!({ "decision": true }),
            Err(denial) if batch.is_empty() && denial.code == Code::Unavailable => {
                return Err(denial);
            }
            Err(denial) => {
                json!({ "decision": false, "context": { "code": denial.code.as_str(), "reason": denial.detail } })
            }
        };
        if batch.is_empty() {
            return Ok(decision);
        }
        decisions.push(decision);
        if is_last {
            break;
        }
    }
    Ok(json!({ "evaluations": decisions }))
}

async fn decide(
    asked: Asked<'_>,
    caller: Option<Verified>,
    head: &Parts,
    config: &Config,
    connection: &Connection,
) -> Result<(), Denial> {
    let mut learnt = Learnt::start(connection, &head.headers);
    let outcome = asked
        .decide(Caller::Vouched(caller), config, &mut learnt)
        .await
        .map(drop);
    learnt.denial = outcome.clone().err();
    let status = learnt
        .denial
        .as_ref()
        .and_then(|denial| StatusCode::from_u16(denial.status).ok());
    learnt.finish(
        &Line {
            method: asked.method,
            path: asked.path(),
            status: status.unwrap_or(StatusCode::OK),
        },
        config,
        connection,
    );
    outcome
}
