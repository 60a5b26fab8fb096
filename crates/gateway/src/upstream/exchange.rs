//! Sends one request to an upstream, and waits for the head of its response.

use std::error::Error;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Poll, ready};

use grantway_guard::{Code, Denial};
use http::uri::Authority;
use http::{HeaderValue, Request, Response, Uri, Version, header};
use hyper::body::{Body, Incoming};
use tokio::time::timeout;

use super::connect::connect;
use super::pool::{Pool, Pooled, PooledConnection, Sender};
use super::{Upstream, bad_gateway};
use crate::body::{
    RequestBody, UploadProgress, UploadState, broken_request_body, request_body_timeout,
};
use crate::config::Config;
use crate::idle::IdleTimeout;

/// Boxed, so that each future on the way holds and moves only a pointer.
type BoxedRequest = Box<Request<RequestBody>>;

/// One request to an upstream, and its response.
pub(crate) struct Exchange<'a> {
    pub(crate) config: &'a Config,
    pub(crate) upstream: &'a Upstream,
    pub(crate) pool: &'a Pool,
    /// Set for a WebSocket handshake.
    pub(crate) http1_only: bool,
    pub(crate) idle: IdleTimeout,
    pub(crate) upload: Option<UploadProgress>,
}

pub(crate) struct UpstreamResponse {
    pub(crate) response: Response<Incoming>,
    /// `None` under HTTP/2, whose connection is shared.
    pub(crate) pooled: Option<PooledConnection>,
}

enum SendError {
    Connection {
        error: hyper::Error,
        /// The request, if none of it was written.
        unsent: Option<BoxedRequest>,
    },
    TimedOut,
}

impl Exchange<'_> {
    /// Sends the request on a pooled connection, or else on a new one.
    ///
    /// A pooled connection may have been closed a moment ago. The request is then retried on a new
    /// one, if none of it was written or if sending it twice can have no effect.
    pub(crate) async fn run(
        &mut self,
        mut request: BoxedRequest,
    ) -> Result<UpstreamResponse, Denial> {
        let can_retry = request.method().is_safe() && request.body().is_end_stream();

        if let Some(Pooled { sender, timer }) = self.pool.take(can_retry, self.http1_only) {
            self.idle.reuse_timer(timer);
            let copy = can_retry.then(|| copy_without_body(&request));

            request = match self.send(sender, request).await {
                Ok(response) => return Ok(response),
                Err(error) => self.request_to_retry(error, copy)?,
            };
        }

        // Boxed, so that the future of every request does not carry a TLS handshake.
        let sender = Box::pin(self.connect()).await?;
        self.pool.share_if_http2(&sender);

        self.send(sender, request)
            .await
            .map_err(|error| self.denial(error))
    }

    fn request_to_retry(
        &self,
        error: SendError,
        copy: Option<BoxedRequest>,
    ) -> Result<BoxedRequest, Denial> {
        match error {
            SendError::Connection {
                unsent: Some(request),
                ..
            } => Ok(request),
            // After a parse error the upstream did respond, so the connection was not stale.
            SendError::Connection {
                error: ref cause, ..
            } if !cause.is_parse() => copy.ok_or_else(|| self.denial(error)),
            _ => Err(self.denial(error)),
        }
    }

    async fn connect(&self) -> Result<Sender, Denial> {
        let limit = self.config.timeouts.connect.0;

        match timeout(limit, connect(self.upstream, self.http1_only)).await {
            Ok(Ok(sender)) => Ok(sender),
            Ok(Err(error)) => {
                let reason = format!("cannot connect: {}", root_cause(&error));
                Err(bad_gateway(&reason))
            }
            Err(_) => Err(Denial::new(
                Code::GatewayTimeout,
                "the upstream accepted no connection in time (`timeouts.connect`)",
            )),
        }
    }

    async fn send(
        &mut self,
        sender: Sender,
        mut request: BoxedRequest,
    ) -> Result<UpstreamResponse, SendError> {
        let (result, pooled) = match sender {
            Sender::Http1(mut sender) => {
                convert_to_http1(&mut request);
                let result = self.until_idle(sender.try_send_request(*request)).await;
                (result, Some(self.pool.pooled(sender)))
            }
            Sender::Http2(mut sender) => {
                convert_to_http2(&mut request, self.upstream);
                let result = self.until_idle(sender.try_send_request(*request)).await;
                if result.is_none() {
                    self.pool.discard_http2();
                }
                (result, None)
            }
        };

        match result {
            Some(Ok(response)) => Ok(UpstreamResponse { response, pooled }),
            Some(Err(mut error)) => {
                let unsent = error.take_message().map(Box::new);
                let error = error.into_error();
                Err(SendError::Connection { error, unsent })
            }
            None => Err(SendError::TimedOut),
        }
    }

    /// Waits for the response. `None` if the request's body has not moved either, for all of
    /// `timeouts.idle`.
    async fn until_idle<T>(&mut self, response: impl Future<Output = T>) -> Option<T> {
        let mut response = pin!(response);

        let result = poll_fn(|cx| {
            if let Poll::Ready(result) = response.as_mut().poll(cx) {
                return Poll::Ready(Some(result));
            }

            let last_upload = || self.upload.as_ref().map(UploadProgress::last_frame_at);
            ready!(self.idle.poll_expired(cx, last_upload));
            Poll::Ready(None)
        })
        .await;

        self.idle.record_progress();
        result
    }

    /// Blames the client if its body was at fault, and otherwise the upstream.
    fn denial(&self, error: SendError) -> Denial {
        let upload = self.upload.as_ref().map(UploadProgress::state);
        if upload == Some(UploadState::Broken) {
            return broken_request_body();
        }

        match error {
            SendError::TimedOut if upload == Some(UploadState::WaitingForClient) => {
                request_body_timeout()
            }
            SendError::TimedOut => Denial::new(
                Code::GatewayTimeout,
                "the upstream did not respond in time (`timeouts.idle`)",
            ),
            SendError::Connection { error, .. } => bad_gateway(&root_cause(&error)),
        }
    }
}

fn copy_without_body(request: &Request<RequestBody>) -> BoxedRequest {
    let mut copy = Request::new(RequestBody::empty());
    *copy.method_mut() = request.method().clone();
    *copy.uri_mut() = request.uri().clone();
    *copy.headers_mut() = request.headers().clone();
    Box::new(copy)
}

fn convert_to_http1(request: &mut Request<RequestBody>) {
    *request.version_mut() = Version::HTTP_11;

    // A request that is retried may have been converted to HTTP/2, with its host in the URI.
    if let Some(authority) = request.uri().authority()
        && let Some(target) = request.uri().path_and_query()
        && let Ok(host) = authority.as_str().parse()
    {
        *request.uri_mut() = Uri::from(target.clone());
        request.headers_mut().insert(header::HOST, host);
    }

    // Without this header, hyper assumes that a GET of unknown length has no body.
    if request.body().size_hint().exact().is_none() {
        let chunked = HeaderValue::from_static("chunked");
        request
            .headers_mut()
            .insert(header::TRANSFER_ENCODING, chunked);
    }
}

/// Moves the host from its header into the URI.
fn convert_to_http2(request: &mut Request<RequestBody>, upstream: &Upstream) {
    *request.version_mut() = Version::HTTP_2;

    let Some(host) = request.headers_mut().remove(header::HOST) else {
        return;
    };

    let mut parts = std::mem::take(request.uri_mut()).into_parts();
    parts.scheme = Some(upstream.scheme());
    parts.authority = Authority::try_from(host.as_bytes())
        .or_else(|_| Authority::try_from(upstream.authority.as_bytes()))
        .ok();

    // The upstream's authority is valid, so this cannot fail. If it did, hyper would refuse to
    // send the request.
    *request.uri_mut() = Uri::from_parts(parts).unwrap_or_default();
}

fn root_cause(mut error: &(dyn Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }

    error.to_string()
}
