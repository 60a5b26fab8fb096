//! The log line of a request. It holds no header and no query, since those carry secrets.

use std::net::IpAddr;
use std::time::Duration;

use grantway_guard::{Denial, Verified};
use http::{Method, StatusCode};

/// What has been learnt about a request so far.
#[derive(Default)]
pub(crate) struct Learnt {
    pub(crate) route: Option<std::sync::Arc<str>>,
    pub(crate) caller: Option<Verified>,
    pub(crate) denial: Option<Denial>,
}

pub(crate) struct Line<'a> {
    pub(crate) method: &'a Method,
    pub(crate) path: &'a str,
    pub(crate) peer: IpAddr,
    pub(crate) status: StatusCode,
    pub(crate) elapsed: Duration,
}

impl Line<'_> {
    pub(crate) fn write(&self, learnt: &Learnt) {
        let (route, caller, denial) =
            (learnt.route.as_deref(), learnt.caller.as_ref(), learnt.denial.as_ref());
        macro_rules! line {
            ($level:ident, $message:literal) => {
                tracing::$level!(
                    method = self.method.as_str().get(..16).unwrap_or(self.method.as_str()),
                    path = redact(self.path),
                    status = self.status.as_u16(),
                    code = denial.map(|denial| denial.code.as_str()),
                    reason = denial.map(|denial| denial.why()),
                    route,
                    subject = caller.and_then(|caller| caller.subject.as_deref()),
                    client = caller.and_then(|caller| caller.client.as_deref()),
                    peer = %self.peer,
                    ms = self.elapsed.as_micros() as f64 / 1000.0,
                    $message
                )
            };
        }
        match denial {
            Some(_) if self.status.is_server_error() => line!(warn, "failed"),
            Some(_) => line!(info, "denied"),
            None => line!(info, "served"),
        }
    }
}

/// Leaves out what may be a token: path parameters, and segments that are longer than a UUID.
fn redact(path: &str) -> String {
    let shown = |segment: &str| match segment.split_once(';').map_or((segment, ""), |(name, _)| (name, ";…"))
    {
        (name, _) if name.len() > 36 => "…".to_owned(),
        (name, cut) => format!("{name}{cut}"),
    };
    path.splitn(32, '/').map(shown).collect::<Vec<_>>().join("/")
}
