//! The alert rules in `examples/`, run by promtool on what a gateway really exposes.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{CommandOutput, Folder, HOOK_SECRET, repository};
use crate::signing::{issue_token, start_issuer};

/// Each metric, and the alert that fires once its value flips.
const ALERTS: [(&str, &str); 10] = [
    ("up", "GrantwayDown"),
    ("grantway_store_is_current", "GrantwayDatabaseUnavailable"),
    (
        "grantway_access_log_is_writable",
        "GrantwayAccessLogUnwritable",
    ),
    ("grantway_has_signing_key", "GrantwayNoSigningKey"),
    ("grantway_can_sign", "GrantwayCannotSign"),
    ("grantway_issuer_has_keys", "GrantwayIssuerHasNoKeys"),
    ("grantway_chore_is_failing", "GrantwayChoreFailing"),
    ("grantway_reload_is_refused", "GrantwayReloadRefused"),
    ("grantway_events_waiting", "GrantwayEventsWaiting"),
    ("grantway_events_failed", "GrantwayEventsFailed"),
];

fn promtool(folder: &Folder, args: &[&str]) -> CommandOutput {
    let mut command = Command::new("promtool");
    command.args(args).current_dir(folder.path(""));
    CommandOutput::of(command)
}

/// A test in which the series is healthy for twenty minutes, and then the opposite.
fn rule_test(series: &str, healthy: u8, alert: &str) -> Value {
    let firing = "count by (alertname) (ALERTS{alertstate='firing'})";
    let only_this_alert = json!([{ "labels": format!("{{alertname='{alert}'}}"), "value": 1 }]);

    json!({
        "interval": "1m",
        "input_series": [{ "series": series, "values": format!("{healthy}+0x20 {}+0x20", 1 - healthy) }],
        "promql_expr_test": [
            { "expr": firing, "eval_time": "20m", "exp_samples": [] },
            { "expr": firing, "eval_time": "40m", "exp_samples": only_this_alert },
        ],
    })
}

#[tokio::test]
#[ignore = "needs Debian's prometheus; scripts/test runs it"]
async fn each_alert_is_silent_on_a_healthy_node_and_fires_when_its_metric_flips() {
    let gateway = start_issuer(Folder::new(), "", "").await;
    issue_token(&gateway, "RS256").await;
    let webhook =
        format!("webhooks: {{ a: {{ url: 'http://127.0.0.1:1', secret: {HOOK_SECRET} }} }}");
    gateway
        .reload_with("listen:", &format!("{webhook}\nlisten:"))
        .await;
    let page = gateway.metrics_with("grantway_events_waiting{").await;
    let scraped = format!("up{{job='grantway'}} 1\n{page}");

    let tests = ALERTS.map(|(metric, alert)| {
        let sample = scraped.lines().find(|line| line.starts_with(metric));
        let (series, value) = sample.expect(metric).rsplit_once(' ').unwrap();
        rule_test(series, value.parse().unwrap(), alert)
    });
    let rules = repository().join("examples/prometheus-alerts.yaml");
    let folder = &gateway.folder;
    folder.write(
        "tests.yaml",
        json!({ "rule_files": [rules], "tests": tests }).to_string(),
    );

    let checked = promtool(folder, &["check", "rules", rules.to_str().unwrap()]);
    checked.expect(0, &[&format!("{} rules found", ALERTS.len())]);
    promtool(folder, &["test", "rules", "tests.yaml"]).expect(0, &["SUCCESS"]);
}
