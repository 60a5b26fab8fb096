//! The `X-Grantway-*` headers, which tell a backend who is calling.

use std::borrow::Cow;

use grantway_policy::{Allowed, Identity};
use grantway_token::Verified;
use http::{HeaderMap, HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

const SUBJECT: HeaderName = HeaderName::from_static("x-grantway-subject");
const CLIENT: HeaderName = HeaderName::from_static("x-grantway-client");
const TENANT: HeaderName = HeaderName::from_static("x-grantway-tenant");
const CONSENT: HeaderName = HeaderName::from_static("x-grantway-consent");
const ACCOUNT: HeaderName = HeaderName::from_static("x-grantway-account");

/// Characters that could end a header, be trimmed off it, split a list, or look like an escape.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b',').add(b'%');

/// The length of the longest valid tenant name when every byte of it is escaped.
const MAX_TENANTS_LENGTH: usize = 3 * 384;
const MAX_CONSENTS: usize = 6;

pub(crate) fn add(headers: &mut HeaderMap, caller: &Verified, allowed: &Allowed) {
    let [subject, client] = caller.header_values(escaped_value).clone();
    let values = [
        (SUBJECT, subject),
        (CLIENT, client),
        (TENANT, tenant_value(caller, allowed)),
        (CONSENT, consent_value(allowed)),
    ];

    for (name, value) in values {
        if let Some(value) = value {
            headers.insert(name, value);
        }
    }

    headers.insert(ACCOUNT, HeaderValue::from_static(caller.account.as_str()));
}

/// The tenant that a directive matched, or else all of the caller's.
fn tenant_value(caller: &Identity, allowed: &Allowed) -> Option<HeaderValue> {
    if let Some(matched) = &allowed.tenant {
        return escaped_value(matched);
    }

    match caller.tenants.as_slice() {
        [] => None,
        [only] => escaped_value(only),
        tenants => {
            let escaped: Vec<_> = tenants.iter().map(|tenant| escape(tenant)).collect();
            let list = escaped.join(",");
            if list.len() > MAX_TENANTS_LENGTH {
                return None;
            }

            HeaderValue::from_str(&list).ok()
        }
    }
}

/// A list that is too long is left out, since a part of it would mislead.
fn consent_value(allowed: &Allowed) -> Option<HeaderValue> {
    match allowed.consent_ids().as_slice() {
        [] => None,
        [only] => HeaderValue::from_str(only).ok(),
        ids if ids.len() > MAX_CONSENTS => None,
        ids => HeaderValue::from_str(&ids.join(",")).ok(),
    }
}

fn escaped_value(name: &str) -> Option<HeaderValue> {
    HeaderValue::from_str(&escape(name)).ok()
}

pub(crate) fn escape(name: &str) -> Cow<'_, str> {
    utf8_percent_encode(name, ESCAPED).into()
}
