//! Compares a redirect URI with those that are registered.

const LOOPBACK_ORIGINS: [&str; 2] = ["http://127.0.0.1", "http://[::1]"];

/// A native app listens on whatever port it gets, so a loopback address may have any (RFC 8252).
pub(crate) fn is_registered(uri: &str, registered: &[String]) -> bool {
    let loopback = without_loopback_port(uri);

    registered.iter().any(|known| {
        known == uri || (loopback.is_some() && without_loopback_port(known) == loopback)
    })
}

/// What comes before the port and after it. `None` unless the host is a loopback address.
fn without_loopback_port(uri: &str) -> Option<(&str, &str)> {
    let origin = LOOPBACK_ORIGINS
        .into_iter()
        .find(|origin| uri.starts_with(origin))?;
    let after_host = uri.strip_prefix(origin)?;
    let (port, rest) =
        after_host.split_at_checked(after_host.find(['/', '?']).unwrap_or(after_host.len()))?;

    let is_port = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()) && digits.parse::<u16>().is_ok()
    };
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some((origin, rest))
}

#[cfg(test)]
mod tests {
    use super::is_registered;

    #[test]
    fn only_the_port_of_a_loopback_address_may_differ() {
        let registered = [
            "http://127.0.0.1/cb",
            "http://[::1]:1/six",
            "http://localhost:1/cb",
            "https://app.example/cb",
        ]
        .map(String::from);

        for (uri, expected) in [
            ("http://127.0.0.1:5000/cb", true),
            ("http://[::1]/six", true),
            ("http://127.0.0.1:5000/cb/more", false),
            ("http://127.0.0.1:5000/six", false),
            ("http://127.0.0.1:1@app.example/cb", false),
            ("http://127.0.0.1.app.example/cb", false),
            ("http://127.0.0.10/cb", false),
            ("http://127.0.0.1:+1/cb", false),
            ("http://127.0.0.1:65536/cb", false),
            ("http://localhost:2/cb", false),
            ("https://app.example:8443/cb", false),
        ] {
            assert_eq!(is_registered(uri, &registered), expected, "{uri}");
        }
    }
}
