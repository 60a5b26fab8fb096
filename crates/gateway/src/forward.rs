//! Sends a permitted request to its upstream, and hands back the reply.

use std::error::Error;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use grantway_guard::{Code, ConsentWatch, Denial, Forwarding};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderValue, Request, Response, StatusCode, Uri, Version, header};
use hyper::body::{Body, Incoming};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;

use crate::config::Config;
use crate::connect::connect;
use crate::context::Connection;
use crate::headers;
use crate::idle::Idle;
use crate::pool::{Lease, Pool, Sender};
use crate::reply::{Download, Reply};
use crate::upload::{Progress, Turn, Upload, broken_body, silent_client};
use crate::upstream::Upstream;

pub(crate) async fn forward(
    mut head: Box<Parts>,
    mut upload: Upload,
    forwarding: &Forwarding,
    config: &Config,
    connection: &Arc<Connection>,
) -> Result<Response<Reply>, Denial> {
    let no_upstream = || bad_gateway("this route has no `upstream`");
    let upstream = config.upstream_for(forwarding).ok_or_else(no_upstream)?;
    let pool = upstream
        .pool(connection.worker.number)
        .ok_or_else(no_upstream)?;
    let upgrade = headers::asks_for_websocket(&head)
        .then(|| head.extensions.remove::<OnUpgrade>())
        .flatten();
    headers::clean_request(&mut head, &connection.peer, config, &upstream.authority);
    forwarding.add_headers(&mut head.headers);
    if upgrade.is_some() {
        headers::add_websocket(&mut head.headers);
    }
    head.extensions.clear();
    let too_long = || {
        Denial::new(
            Code::UriTooLong,
            "the path is too long under the upstream's base path",
        )
    };
    head.uri = upstream
        .target(std::mem::take(&mut head.uri))
        .ok_or_else(too_long)?
        .into();
    let mut exchange = Exchange {
        config,
        upstream,
        pool,
        http1_only: upgrade.is_some(),
        idle: Idle::new(config.timeouts.idle.0),
        progress: upload.start(forwarding.watch()),
    };
    let answer = exchange
        .run(Box::new(Request::from_parts(*head, upload)))
        .await;
    forwarding.confirm()?;
    let (mut response, lease) = answer?;
    let watch = forwarding.watch().cloned();

    let switches = response.status() == StatusCode::SWITCHING_PROTOCOLS;
    let upgrade = upgrade.filter(|_| switches && headers::names_websocket(response.headers()));
    headers::clean_reply(response.headers_mut());
    *response.version_mut() = Version::HTTP_11;
    match upgrade {
        Some(client) => {
            headers::add_websocket(response.headers_mut());
            connection.worker.tasks.spawn(tunnel(
                client,
                hyper::upgrade::on(&mut response),
                watch,
                connection.clone(),
            ));
            Ok(response.map(|_| Reply::Whole(Default::default())))
        }
        None if switches => Err(bad_gateway(
            "it switched to a protocol that was not asked for",
        )),
        None => Ok(response.map(|body| {
            Reply::Stream(Download::new(
                body,
                lease,
                exchange.idle,
                exchange.progress,
                watch,
            ))
        })),
    }
}

/// Holds the connection, so that a socket goes on counting against `limits.connections`.
async fn tunnel(
    client: OnUpgrade,
    upstream: OnUpgrade,
    mut watch: Option<ConsentWatch>,
    _connection: Arc<Connection>,
) {
    let Ok((client, upstream)) = tokio::try_join!(client, upstream) else {
        return;
    };
    let (mut client, mut upstream) = (TokioIo::new(client), TokioIo::new(upstream));
    // Either side may hang up at any time, which is no fault to report.
    tokio::select! {
        biased;
        () = poll_fn(|cx| watch.as_mut().map_or(Poll::Pending, |watch| watch.poll_ended(cx))) => {}
        _ = tokio::io::copy_bidirectional(&mut client, &mut upstream) => {}
    }
}

struct Exchange<'a> {
    config: &'a Config,
    upstream: &'a Upstream,
    pool: &'a Pool,
    http1_only: bool,
    idle: Idle,
    progress: Option<Progress>,
}

type Answer = (Response<Incoming>, Option<Lease>);

enum Failure {
    /// With the request, if none of it was written.
    Connection(hyper::Error, Option<Box<Request<Upload>>>),
    Silence,
}

impl Exchange<'_> {
    /// A pooled connection may have been closed a moment ago. The request then gets a new one, if
    /// none of it was written or if sending it twice can have no effect.
    async fn run(&mut self, mut request: Box<Request<Upload>>) -> Result<Answer, Denial> {
        let repeatable = request.method().is_safe() && request.body().is_end_stream();
        if let Some((pooled, timer)) = self.pool.take(repeatable, self.http1_only) {
            self.idle.reuse(timer);
            let spare = repeatable.then(|| Box::new(copy(&request)));
            request = match (self.send(pooled, request).await, spare) {
                (Ok(answer), _) => return Ok(answer),
                (Err(Failure::Connection(_, Some(unsent))), _) => unsent,
                (Err(Failure::Connection(error, None)), Some(spare)) if !error.is_parse() => spare,
                (Err(failure), _) => return Err(self.denial(failure)),
            };
        }
        // Boxed, so that the future of every request does not carry a TLS handshake.
        let connecting = Box::pin(tokio::time::timeout(
            self.config.timeouts.connect.0,
            connect(self.upstream, self.http1_only),
        ));
        let sender = match connecting.await {
            Ok(connected) => connected
                .map_err(|error| bad_gateway(&format!("cannot connect: {}", cause(&error))))?,
            Err(_) => {
                return Err(Denial::new(
                    Code::GatewayTimeout,
                    "the upstream took no connection in time (`timeouts.connect`)",
                ));
            }
        };
        self.pool.share(&sender);
        self.send(sender, request)
            .await
            .map_err(|failure| self.denial(failure))
    }

    async fn send(
        &mut self,
        sender: Sender,
        mut request: Box<Request<Upload>>,
    ) -> Result<Answer, Failure> {
        let (outcome, lease) = match sender {
            Sender::Http1(mut sender) => {
                as_http1(&mut request);
                (
                    self.unless_silent(sender.try_send_request(*request)).await,
                    Some(self.pool.lease(sender)),
                )
            }
            Sender::Http2(mut sender) => {
                as_http2(&mut request, self.upstream);
                let outcome = self.unless_silent(sender.try_send_request(*request)).await;
                if outcome.is_none() {
                    self.pool.unshare();
                }
                (outcome, None)
            }
        };
        match outcome.ok_or(Failure::Silence)? {
            Ok(response) => Ok((response, lease)),
            Err(mut error) => {
                let unsent = error.take_message().map(Box::new);
                Err(Failure::Connection(error.into_error(), unsent))
            }
        }
    }

    async fn unless_silent<T>(&mut self, answer: impl Future<Output = T>) -> Option<T> {
        let mut answer = pin!(answer);
        let answer = poll_fn(|cx| match answer.as_mut().poll(cx) {
            Poll::Ready(answer) => Poll::Ready(Some(answer)),
            Poll::Pending => self
                .idle
                .poll_expired(cx, || self.progress.as_ref().map(|upload| upload.get().0))
                .map(|()| None),
        });
        let answer = answer.await;
        self.idle.moved();
        answer
    }

    fn denial(&self, failure: Failure) -> Denial {
        match (failure, self.progress.as_ref().map(|upload| upload.get().1)) {
            (_, Some(Turn::Broken)) => broken_body(),
            (Failure::Silence, Some(Turn::Client)) => silent_client(),
            (Failure::Silence, _) => Denial::new(
                Code::GatewayTimeout,
                "the upstream did not answer in time (`timeouts.idle`)",
            ),
            (Failure::Connection(error, _), _) => bad_gateway(&cause(&error)),
        }
    }
}

fn copy(request: &Request<Upload>) -> Request<Upload> {
    let mut copy = Request::new(Upload::default());
    *copy.method_mut() = request.method().clone();
    *copy.uri_mut() = request.uri().clone();
    *copy.headers_mut() = request.headers().clone();
    copy
}

fn as_http1(request: &mut Request<Upload>) {
    *request.version_mut() = Version::HTTP_11;
    // An unsent request may come back in the shape of HTTP/2.
    if let Some((authority, target)) = request
        .uri()
        .authority()
        .zip(request.uri().path_and_query())
        && let (Ok(host), target) = (authority.as_str().parse(), target.clone())
    {
        request.headers_mut().insert(header::HOST, host);
        *request.uri_mut() = target.into();
    }
    // Left to itself, hyper takes a GET of unknown length to have no body.
    if request.body().size_hint().exact().is_none() {
        request.headers_mut().insert(
            header::TRANSFER_ENCODING,
            HeaderValue::from_static("chunked"),
        );
    }
}

fn as_http2(request: &mut Request<Upload>, upstream: &Upstream) {
    *request.version_mut() = Version::HTTP_2;
    let Some(host) = request.headers_mut().remove(header::HOST) else {
        return;
    };
    let mut parts = std::mem::take(request.uri_mut()).into_parts();
    parts.scheme = Some(upstream.scheme());
    parts.authority = [&host, &upstream.authority]
        .into_iter()
        .find_map(|host| Authority::try_from(host.as_bytes()).ok());
    // Without an authority, which cannot happen, hyper refuses to send the request.
    *request.uri_mut() = Uri::from_parts(parts).unwrap_or_default();
}

fn bad_gateway(why: &str) -> Denial {
    Denial::new(Code::BadGateway, "the upstream gave no valid answer")
        .because(format_args!("the upstream failed: {why}"))
}

fn cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source())
        .last()
        .map(ToString::to_string)
        .unwrap_or_default()
}
