//! `grantway routes`

use grantway_config::Source;
use grantway_policy::{Action, Endpoint, Policy};
use serde_json::{Value, json};

use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::{BOLD, DIM, OutputFormat, print_json};
use crate::terminal::println;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    format: OutputFormat,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    let (config, rules) = file.load_valid()?;
    let policy = config.guard().policy();

    if args.format.json {
        let to_json = |endpoint| endpoint_json(endpoint, policy, &rules);
        print_json(&policy.endpoints().map(to_json).collect());
    } else {
        print_routes(policy, &rules);
    }

    Ok(())
}

fn endpoint_json(endpoint: &Endpoint, policy: &Policy, rules: &Source) -> Value {
    json!({
        "route": endpoint.route(),
        "host": endpoint.host(),
        "method": endpoint.method().unwrap_or("*"),
        "action": endpoint.action(),
        "grants": endpoint.grants(),
        "limits": endpoint.limits(),
        "data": endpoint.data(),
        "resource": endpoint.resource(),
        "period": endpoint.period(),
        "items": endpoint.items(),
        "allow_in_query": endpoint.allow_in_query(),
        "upstream": upstream_url(endpoint, policy),
        "strip_prefix": stripped_prefix(endpoint),
        "token_from": token_sources(endpoint),
        "rate_limit": endpoint.rate_limit().map(ToString::to_string),
        "line": rules.line(endpoint.span()),
    })
}

fn print_routes(policy: &Policy, rules: &Source) {
    let mut previous_route = None;

    for endpoint in policy.endpoints() {
        let route = format!(
            "{}{}",
            endpoint.host().unwrap_or_default(),
            endpoint.route()
        );
        if previous_route.as_ref() != Some(&route) {
            let location = rules.locate(endpoint.span());
            println!("{BOLD}{route}{BOLD:#}  {DIM}{location}{DIM:#}");
            previous_route = Some(route);
        }

        print_endpoint(endpoint, policy);
    }

    if previous_route.is_none() {
        println!("There are no routes, so every request is refused.");
    }
}

fn print_endpoint(endpoint: &Endpoint, policy: &Policy) {
    let grants = endpoint.grants();
    let first_grant = grants.first().map_or("nobody", String::as_str);
    print_row(endpoint.method().unwrap_or("any"), "admits", first_grant);

    for grant in grants.iter().skip(1) {
        print_row("", "or", grant);
    }
    for limit in endpoint.limits() {
        print_row("", "needs", &limit);
    }
    if let Some(data) = endpoint.data() {
        print_row("", "data", &data);
    }
    if let Some(resource) = endpoint.resource() {
        print_row("", "part", &format!("resource: {resource}"));
    }
    if let Some(period) = endpoint.period() {
        print_row("", "part", &format!("period: {period}"));
    }
    if let Some(items) = endpoint.items() {
        print_row("", "items", &items);
    }
    if let Some(parameters) = endpoint.allow_in_query() {
        print_row("", "query", &format!("only {parameters}"));
    }

    let default_action = endpoint.method().map(Action::of_method);
    if let Some(action) = endpoint.action()
        && Some(action) != default_action
    {
        print_row("", "action", &action.to_string());
    }

    if let Some(url) = upstream_url(endpoint, policy) {
        print_row("", "via", &url);
    }
    if let Some(prefix) = stripped_prefix(endpoint) {
        print_row("", "strips", prefix);
    }
    for header in endpoint.forwarding().iter().flat_map(|each| &each.headers) {
        print_row("", "sets", &header.name);
    }
    if !endpoint.token_sources().is_empty() {
        print_row("", "token", &token_sources(endpoint).join(", "));
    }
    if let Some(limit) = endpoint.rate_limit() {
        print_row("", "rate", &limit.to_string());
    }
}

fn print_row(method: &str, label: &str, text: &str) {
    println!("  {method:<8} {DIM}{label:>6}{DIM:#} {text}");
}

/// `None` if the endpoint uses the default upstream.
fn upstream_url(endpoint: &Endpoint, policy: &Policy) -> Option<String> {
    let index = endpoint.upstream()?;
    let upstream = policy.upstreams().get(index)?;

    Some(Vec::from_iter(upstream.iter().map(|url| url.as_str())).join(", "))
}

fn stripped_prefix(endpoint: &Endpoint) -> Option<&str> {
    Some(&endpoint.stripped_prefix()?.text)
}

fn token_sources(endpoint: &Endpoint) -> Vec<String> {
    endpoint
        .token_sources()
        .iter()
        .map(ToString::to_string)
        .collect()
}
