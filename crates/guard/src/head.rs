//! A request's head, as routing and authentication read it.

use std::net::IpAddr;

use grantway_policy::{Code, Denial, RequestHead, canonical_host, is_same_header};
use http::HeaderMap;
use http::header::CONNECTION;

#[derive(Clone, Copy)]
pub struct HttpHead<'a> {
    pub headers: &'a HeaderMap,
    /// The host in the request's URL, if that has one.
    pub authority: Option<&'a str>,
    /// The headers that name the host. Which can be believed depends on the front end.
    pub host_headers: &'static [&'static str],
    /// The client's, if it is known.
    pub address: Option<IpAddr>,
}

impl HttpHead<'_> {
    /// Every host that the request names, as it is written.
    pub(crate) fn named_hosts(&self) -> impl Iterator<Item = &str> {
        let values = self
            .host_headers
            .iter()
            .flat_map(|name| self.headers.get_all(*name));
        let in_headers = values.map(|value| value.to_str().unwrap_or_default());
        self.authority.into_iter().chain(in_headers)
    }

    /// The hosts that proxies on the way have noted, which an upstream may go by.
    fn forwarded_hosts(&self) -> impl Iterator<Item = &str> {
        let items = |name| {
            let values = self.headers.get_all(name).into_iter();
            values.flat_map(|value| value.to_str().unwrap_or("host=").split([',', ';']))
        };

        let in_forwarded = items("forwarded").filter_map(|parameter| {
            let (name, value) = parameter.split_once('=')?;
            name.trim().eq_ignore_ascii_case("host").then_some(value)
        });
        let hosts = items("x-forwarded-host").chain(in_forwarded);
        hosts.map(|host| host.trim().trim_matches('"'))
    }

    fn is_listed_in_connection(&self, name: &str) -> bool {
        self.headers.get_all(CONNECTION).iter().any(|list| {
            let list = String::from_utf8_lossy(list.as_bytes()).to_ascii_lowercase();
            list.split(',')
                .any(|listed| is_same_header(listed.trim(), name))
        })
    }
}

impl RequestHead for HttpHead<'_> {
    fn host(&self) -> Result<Option<String>, Denial> {
        let mut hosts = self.named_hosts().map(canonical_host);
        let first = hosts.next().flatten();

        let forwarded = self.forwarded_hosts().map(canonical_host);
        if hosts.chain(forwarded).any(|other| other != first) {
            return Err(Denial::new(
                Code::InvalidRequest,
                "the request names two different hosts",
            ));
        }
        Ok(first)
    }

    fn header(&self, name: &str) -> Result<Option<String>, Denial> {
        let refuse = |problem| {
            Err(Denial::new(
                Code::InvalidRequest,
                format!("the header `{name}` {problem}"),
            ))
        };

        let spellings = self
            .headers
            .iter()
            .filter(|(given, _)| is_same_header(given.as_str(), name));
        if spellings.count() > 1 {
            return refuse("is given more than once");
        }
        if self.is_listed_in_connection(name) {
            return refuse("is listed in `Connection`");
        }

        match self.headers.get(name).map(|value| value.to_str()) {
            None => Ok(None),
            Some(Ok(value)) => Ok(Some(value.trim().into())),
            Some(Err(_)) => refuse("is not ASCII"),
        }
    }
}
