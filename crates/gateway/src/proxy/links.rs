//! Rewrites the links in a response's headers that lead to the upstream, so that they lead here.

use grantway_policy::Endpoint;
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Response, header};

use super::RequestContext;
use super::headers::{X_FORWARDED_HOST, X_FORWARDED_PROTO, public_origin, requested_host};
use crate::upstream::Upstream;

/// Marks a response that Grantway has written, whose links are right already.
#[derive(Clone, Copy)]
pub(super) struct OwnLinks;

/// What a request says of the address that its caller used.
pub(super) struct CallerOrigin {
    host: Option<HeaderValue>,
    /// The scheme and the host that a trusted proxy has given.
    forwarded: (Option<HeaderValue>, Option<HeaderValue>),
}

impl CallerOrigin {
    pub(super) fn of(context: RequestContext, head: &Parts) -> Self {
        let is_trusted = context
            .config
            .is_trusted_proxy(context.connection.peer.address);
        let forwarded = |name| {
            is_trusted
                .then(|| head.headers.get(name).cloned())
                .flatten()
        };

        Self {
            host: requested_host(head),
            forwarded: (forwarded(X_FORWARDED_PROTO), forwarded(X_FORWARDED_HOST)),
        }
    }

    pub(super) fn rewrite_links<B>(
        self,
        context: RequestContext,
        endpoint: &Endpoint,
        response: &mut Response<B>,
    ) {
        let has_links = response.headers().keys().any(is_link);
        if !has_links || response.extensions().get::<OwnLinks>().is_some() {
            return;
        }

        let prefix = endpoint.stripped_prefix();
        if let Some(upstream) = context.config.upstream_for(endpoint.upstream()) {
            let rewriter = LinkRewriter {
                upstream,
                prefix: prefix.map_or("", |prefix| &prefix.text),
                public_url: &self
                    .url(context)
                    .unwrap_or_else(|| context.config.guard.public_url().into()),
            };
            rewriter.rewrite(response.headers_mut());
        }
    }

    fn url(self, context: RequestContext) -> Option<String> {
        let RequestContext { config, connection } = context;
        if let Some(url) = &config.public_url
            && !config.guard.policy().has_hosts()
        {
            return Some(url.text.clone());
        }

        let (scheme, host) = public_origin(&connection.peer, config, self.host);
        let scheme = self.forwarded.0.unwrap_or(scheme);
        let host = self.forwarded.1.or(host)?;

        // Each proxy on the way may have added its own.
        let first =
            |list: &HeaderValue| Some(list.to_str().ok()?.split(',').next()?.trim().to_owned());
        Some(format!("{}://{}", first(&scheme)?, first(&host)?))
    }
}

fn is_link(name: &HeaderName) -> bool {
    matches!(
        *name,
        header::LOCATION | header::CONTENT_LOCATION | header::LINK
    )
}

struct LinkRewriter<'a> {
    upstream: &'a Upstream,
    /// What `strip_prefix` has taken off. It may be empty.
    prefix: &'a str,
    /// The scheme and host that the caller used, and the path of `public_url`.
    public_url: &'a str,
}

impl LinkRewriter<'_> {
    fn rewrite(&self, headers: &mut HeaderMap) {
        for (name, value) in headers.iter_mut().filter(|(name, _)| is_link(name)) {
            let Ok(text) = str::from_utf8(value.as_bytes()) else {
                continue;
            };

            let rewritten = if name == header::LINK {
                Some(self.rewrite_list(text))
            } else {
                self.rewrite_url(text)
            };
            if let Some(Ok(rewritten)) = rewritten.map(HeaderValue::try_from) {
                *value = rewritten;
            }
        }
    }

    /// In a `Link`, each URL stands between `<` and `>`.
    fn rewrite_list(&self, list: &str) -> String {
        let mut rewritten = String::new();

        let mut rest = list;
        while let Some((before, inside)) = rest.split_once('<')
            && let Some((url, after)) = inside.split_once('>')
        {
            let new_url = self.rewrite_url(url);
            rewritten.extend([before, "<", new_url.as_deref().unwrap_or(url), ">"]);
            rest = after;
        }
        rewritten + rest
    }

    /// `None` for a link that is right as it is.
    fn rewrite_url(&self, url: &str) -> Option<String> {
        let Some((origin, host, target)) = split_origin(url) else {
            // Two slashes would make the rest a host.
            let path = self.public_path(url).filter(|_| url.starts_with('/'))?;
            return (!path.starts_with("//") && !path.starts_with("/\\")).then_some(path);
        };

        if self.is_public_host(host) {
            return Some(format!("{origin}{}", self.public_path(target)?));
        }
        if !self.is_upstream_host(host) {
            return None;
        }

        let path = self.public_path(target);
        Some(format!(
            "{}{}",
            self.public_url,
            path.as_deref().unwrap_or(target)
        ))
    }

    /// The path without the upstream's base path, and with the prefix. `None` if it is outside
    /// the base path, or if the upstream knows of the prefix and has added it.
    fn public_path(&self, target: &str) -> Option<String> {
        let rest = strip_segments(target, &self.upstream.base_path)?;
        if self.upstream.base_path.is_empty() && strip_segments(rest, self.prefix).is_some() {
            return None;
        }

        let has_path = !self.prefix.is_empty() || rest.starts_with('/');
        Some(format!(
            "{}{rest}",
            if has_path { self.prefix } else { "/" }
        ))
    }

    fn is_public_host(&self, host: &str) -> bool {
        split_origin(self.public_url).is_some_and(|(_, public, _)| is_same_host(public, host))
    }

    /// The scheme does not count: a server that reads `X-Forwarded-Proto` puts it before its own host.
    fn is_upstream_host(&self, host: &str) -> bool {
        let addresses = self.upstream.addresses.iter();
        addresses
            .filter_map(|address| address.authority.to_str().ok())
            .any(|authority| is_same_host(authority, host))
    }
}

/// A URL's start up to its path, the host in that, and the rest. `None` for a relative one.
fn split_origin(url: &str) -> Option<(&str, &str, &str)> {
    let (scheme, after_scheme) = url.split_once("//")?;
    if !["", "http:", "https:", "ws:", "wss:"]
        .iter()
        .any(|known| scheme.eq_ignore_ascii_case(known))
    {
        return None;
    }

    let host_end = after_scheme
        .find(['/', '?', '#'])
        .unwrap_or(after_scheme.len());
    let (host, target) = after_scheme.split_at_checked(host_end)?;
    Some((url.strip_suffix(target)?, host, target))
}

fn is_same_host(a: &str, b: &str) -> bool {
    let without_default_port = |host| str::trim_end_matches(host, ":80").trim_end_matches(":443");
    without_default_port(a).eq_ignore_ascii_case(without_default_port(b))
}

/// `/api` starts `/api/users` and `/api?page=2`, but not `/apis`.
fn strip_segments<'t>(target: &'t str, start: &str) -> Option<&'t str> {
    let rest = target.strip_prefix(start)?;
    (rest.is_empty() || rest.starts_with(['/', '?', '#'])).then_some(rest)
}
