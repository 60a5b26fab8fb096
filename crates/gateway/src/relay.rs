//! Brings the decision what it asks for, and the request to its upstream once it is permitted.

use std::sync::Arc;

use bytes::Bytes;
use grantway_guard::{
    Action, Authorization, AuthorizationRequest, Code, Denial, PendingDecision, Permit,
};
use http::request::Parts;
use http::{Method, Response, header};

use crate::buffer::collect;
use crate::config::Config;
use crate::context::Connection;
use crate::filter;
use crate::forward::forward;
use crate::reply::Reply;
use crate::upload::Upload;

#[derive(Clone, Copy)]
pub(crate) struct Relay<'a> {
    pub(crate) config: &'a Config,
    pub(crate) connection: &'a Arc<Connection>,
}

impl Relay<'_> {
    pub(crate) async fn run(
        self,
        inquiry: AuthorizationRequest<'_>,
        head: Box<Parts>,
        upload: Upload,
    ) -> Result<Response<Reply>, Denial> {
        match inquiry.decide(None, None).await? {
            Authorization::Permitted(permit) => {
                forward(
                    head,
                    upload,
                    permit.forwarding(),
                    self.config,
                    self.connection,
                )
                .await
            }
            // Boxed, so that requests which need no JSON do not carry this future.
            step => Box::pin(self.with_json(step, inquiry, head, upload)).await,
        }
    }

    async fn with_json(
        self,
        mut step: Authorization,
        inquiry: AuthorizationRequest<'_>,
        head: Box<Parts>,
        mut upload: Upload,
    ) -> Result<Response<Reply>, Denial> {
        let mut body = None;
        if matches!(step, Authorization::NeedsBody) {
            let json = body.insert(self.read_json(&head, upload).await?);
            upload = Upload::Whole(json.clone());
            step = inquiry.decide(Some(json), None).await?;
        }
        let body = body.as_deref();
        let permit = match step {
            Authorization::NeedsResponse(look) if inquiry.routed.action() == Action::Read => {
                let reply = self.look(head, upload, &look).await?;
                let mut permit = permitted(inquiry.decide(body, Some(&reply)).await?)?;
                let ((reply, json), filtered) = (reply.into_parts(), permit.take_filtered());
                let is_list = filtered.is_some() || json.is_empty();
                return Ok(filter::reply(
                    reply,
                    filtered.map_or(json, Bytes::from),
                    is_list,
                    permit.forwarding().watch().cloned(),
                ));
            }
            Authorization::NeedsResponse(look) => {
                let stored = self
                    .look(filter::as_get(&head).into(), Upload::default(), &look)
                    .await?;
                permitted(inquiry.decide(body, Some(&stored)).await?)?
            }
            step => permitted(step)?,
        };
        forward(
            head,
            upload,
            permit.forwarding(),
            self.config,
            self.connection,
        )
        .await
    }

    /// The backend must read the very bytes that were decided on, and read them as JSON.
    async fn read_json(self, head: &Parts, upload: Upload) -> Result<Bytes, Denial> {
        let limit = self.config.limits.json;
        let body = collect(upload, limit, self.config)
            .await
            .map_err(|why| why.denial("json", limit))?;
        let mut types = head.headers.get_all(header::CONTENT_TYPE).into_iter();
        let is_json = types
            .next()
            .and_then(|only| only.to_str().ok())
            .is_some_and(is_plain_json)
            && types.next().is_none();
        if body.is_empty() || (is_json && !filter::is_encoded(&head.headers)) {
            return Ok(body);
        }
        Err(Denial::new(
            Code::InvalidRequest,
            "the body must be uncompressed UTF-8 JSON, with a `Content-Type` that says so",
        ))
    }

    /// Asks the upstream for a whole reply that is not yet the client's to see.
    async fn look(
        self,
        mut head: Box<Parts>,
        upload: Upload,
        pending: &PendingDecision,
    ) -> Result<Response<Bytes>, Denial> {
        if head.method == Method::HEAD {
            head.method = Method::GET;
        }
        filter::ask_for_whole(&mut head.headers);
        let response = forward(
            head,
            upload,
            pending.forwarding(),
            self.config,
            self.connection,
        )
        .await?;
        filter::read(response, self.config).await
    }
}

fn permitted(step: Authorization) -> Result<Permit, Denial> {
    match step {
        Authorization::Permitted(permit) => Ok(permit),
        Authorization::NeedsBody | Authorization::NeedsResponse(_) => Err(Denial::new(
            Code::Forbidden,
            "the decision was not completed",
        )),
    }
}

fn is_plain_json(content_type: &str) -> bool {
    let content_type = content_type
        .to_ascii_lowercase()
        .replace([' ', '\t', '"'], "");
    let mut parts = content_type.split(';');
    let subtype = parts
        .next()
        .and_then(|media| media.strip_prefix("application/"))
        .filter(|subtype| !subtype.contains([',', '/']));
    // Some backends take any type for a form that has the word in it.
    subtype.is_some_and(|subtype| subtype == "json" || subtype.ends_with("+json"))
        && !["form-", "multipart"]
            .iter()
            .any(|word| content_type.contains(word))
        && parts.all(|parameter| {
            !parameter.starts_with("charset")
                || matches!(parameter, "charset=utf-8" | "charset=utf8")
        })
}
