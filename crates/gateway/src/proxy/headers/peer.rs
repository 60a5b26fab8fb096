//! Which client a request comes from, behind any proxies.

use std::net::IpAddr;

use http::HeaderMap;

use super::rewrite::X_FORWARDED_FOR;
use super::split_values;
use crate::config::Config;

/// The nearest address that is not a trusted proxy's. Any further one could be made up.
pub(crate) fn client_address(peer: IpAddr, headers: &HeaderMap, config: &Config) -> IpAddr {
    if !config.is_trusted_proxy(peer) {
        return peer;
    }

    let mut nearest_first = listed_addresses(headers).into_iter().rev();
    let client = nearest_first
        .find(|listed| !listed.is_some_and(|address| config.is_trusted_proxy(address)));
    client.flatten().unwrap_or(peer)
}

/// The address that a proxy which asks for a decision has added.
pub(crate) fn last_forwarded_for(headers: &HeaderMap) -> Option<IpAddr> {
    listed_addresses(headers).pop().flatten()
}

fn listed_addresses(headers: &HeaderMap) -> Vec<Option<IpAddr>> {
    let parse = |text| str::from_utf8(text).ok()?.parse().ok();
    split_values(headers, X_FORWARDED_FOR, b',')
        .map(parse)
        .collect()
}
