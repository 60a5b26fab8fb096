//! The way of a request: path, route, token, decision.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use grantway_config::{Diagnostic, Diagnostics, Fields, Limits};
use grantway_policy::{Code, Denial, Policy};
use grantway_token::{Verified, Verifier};
use http::HeaderMap;

use crate::{Permit, credentials};

/// One configuration's rules and trusted issuers.
pub struct Guard {
    policy: Policy,
    verifier: Verifier,
    limits: Limits,
}

/// A denial, with what had been learnt about the request by then.
#[derive(Debug)]
#[non_exhaustive]
pub struct Refusal {
    pub denial: Denial,
    pub route: Option<Arc<str>>,
    pub caller: Option<Verified>,
}

impl From<Denial> for Box<Refusal> {
    fn from(denial: Denial) -> Self {
        Self::new(Refusal { denial, route: None, caller: None })
    }
}

impl Guard {
    /// Takes its keys from the file, and leaves the others.
    pub fn load(file: &mut Fields, folder: &Path, limits: Limits, found: &mut Diagnostics) -> Option<Self> {
        let policy = Policy::load(file, found);
        let verifier = Verifier::load(file, folder, &limits, policy.as_ref(), found);
        let (policy, verifier) = (policy?, verifier?);
        if verifier.issuers().next().is_none()
            && let Some(endpoint) = policy.endpoints().find(|endpoint| endpoint.needs_token())
        {
            found.push(
                Diagnostic::warning("no issuer is trusted, so no token is valid")
                    .label(endpoint.span(), "this needs one")
                    .help("add `trust: [{ issuer: https://login.example, audience: my-api }]`"),
            );
        }
        Some(Self { policy, verifier, limits })
    }

    /// Starts to keep keys fresh, carrying on from the configuration that this one replaces.
    pub fn start(&mut self, earlier: Option<&Self>) {
        if let Some(earlier) = earlier {
            self.verifier.take_over(&earlier.verifier);
        }
        self.verifier.start();
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub fn verifier(&self) -> &Verifier {
        &self.verifier
    }

    /// Finds the endpoint for a request's method, and its path and query as they came.
    pub fn route<'a>(&'a self, method: &str, target: &'a str) -> Result<grantway_policy::Routed<'a>, Denial> {
        if target.len() > self.limits.uri.0 {
            let detail = format!("the path and query are longer than {} (`limits.uri`)", self.limits.uri);
            return Err(Denial::new(Code::UriTooLong, detail));
        }
        self.policy.route(method, target)
    }

    /// Decides on a request.
    pub async fn check(
        &self,
        method: &str,
        target: &str,
        headers: &HeaderMap,
    ) -> Result<Permit, Box<Refusal>> {
        let routed = self.route(method, target)?;
        let refuse = |denial, caller| {
            Box::new(Refusal { denial, route: Some(routed.endpoint().route().clone()), caller })
        };
        let caller = match credentials::bearer(headers).map_err(|denial| refuse(denial, None))? {
            Some(token) => Some(
                self.verifier
                    .verify(token, SystemTime::now())
                    .await
                    .map_err(|why| refuse(why.into(), None))?,
            ),
            None => None,
        };
        match routed.decide(caller.as_deref()) {
            Ok(allowed) => Ok(Permit::new(routed.endpoint(), caller, allowed)),
            Err(denial) => Err(refuse(denial, caller)),
        }
    }
}
