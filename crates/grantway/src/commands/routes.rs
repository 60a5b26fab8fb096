//! `grantway routes`

use anstream::println;
use grantway_policy::{Action, Endpoint};
use serde_json::json;

use crate::load::ConfigFile;
use crate::output::{BOLD, DIM, Outcome, print_json};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let (config, source) = file.load().valid()?;
    let policy = config.guard().policy();
    let upstream =
        |endpoint: &Endpoint| Some(policy.upstreams().get(endpoint.upstream()?)?.value.clone());
    let endpoints: Vec<_> = policy.endpoints().collect();
    if args.json {
        let entry = |endpoint: &Endpoint| {
            json!({
                "route": endpoint.route(),
                "method": endpoint.method().unwrap_or("*"),
                "action": endpoint.action(),
                "grants": endpoint.grants(),
                "limits": endpoint.limits(),
                "data": endpoint.data(),
                "items": endpoint.items(),
                "upstream": upstream(endpoint),
                "line": source.line(endpoint.span()),
            })
        };
        print_json(&endpoints.into_iter().map(entry).collect());
        return Ok(());
    }
    if endpoints.is_empty() {
        println!("There are no routes, so every request is refused.");
    }
    for route in endpoints.chunk_by(|a, b| a.route() == b.route()) {
        for (position, endpoint) in route.iter().enumerate() {
            if position == 0 {
                println!(
                    "{BOLD}{}{BOLD:#}  {DIM}{}{DIM:#}",
                    endpoint.route(),
                    source.locate(endpoint.span())
                );
            }
            let mut method = endpoint.method().unwrap_or("any");
            for (word, text) in lines(endpoint, upstream(endpoint)) {
                println!(
                    "  {:<8} {DIM}{word:>6}{DIM:#} {text}",
                    std::mem::take(&mut method)
                );
            }
        }
    }
    Ok(())
}

fn lines(endpoint: &Endpoint, upstream: Option<String>) -> Vec<(&'static str, String)> {
    let grants = Some(endpoint.grants())
        .filter(|grants| !grants.is_empty())
        .unwrap_or(vec!["nobody".into()]);
    let unusual = |action: &Action| endpoint.method().map(Action::of_method) != Some(*action);
    let mut lines: Vec<_> = ["admits"]
        .into_iter()
        .chain(std::iter::repeat("or"))
        .zip(grants)
        .collect();
    lines.extend(endpoint.limits().into_iter().map(|limit| ("needs", limit)));
    lines.extend(endpoint.data().map(|data| ("data", data)));
    lines.extend(endpoint.items().map(|items| ("items", items)));
    lines.extend(
        endpoint
            .action()
            .filter(unusual)
            .map(|action| ("action", action.to_string())),
    );
    lines.extend(upstream.map(|url| ("via", url)));
    lines
}
