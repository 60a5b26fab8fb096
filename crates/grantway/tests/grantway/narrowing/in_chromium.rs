//! An owner's way on a phone, in front of Django REST Framework.

use serde_json::json;

use crate::harness::{Gateway, token};
use crate::oidc::start_script;
use crate::user_agent::{PASSWORD, add_user};

const RULES: &str = "apis: [consent, portal]
operator: { name: Valley Grid, time_zone: Europe/Paris }
portal: { clients: { app: { name: Heat Pump Advisor } } }
data_types:
  Reading:
    title: Meter readings
    description: Electricity used, by the day
    resources: { title: Meters, list: '/meters/?owner={owner}', id: /id, name: /label }
routes:
  /usage:
    GET:
      data: Reading
      consent: { item: /owner }
      resource: { item: /meter }
      period: { item: /at }
      allow_in_query: [page]
      items: { response: /results, id: /id, keep: [], owners_query: owner__in }
  /homes/:home/total: { data: Reading, consent: home }";

#[tokio::test]
#[ignore = "needs Chromium, Node.js and Python with Django REST Framework; scripts/test runs it"]
async fn an_owner_shares_one_of_two_meters_for_one_year() {
    let backend = start_script("python3", "python/django_readings.py", &[]);
    let line = backend.line_with("listening ").await;
    let address = line.trim_start_matches("listening ");
    let gateway = Gateway::in_front_of(address.parse().unwrap(), RULES).await;
    add_user(&gateway, "ann");

    let gateway_url = format!("http://{}", gateway.address);
    let backend_url = format!("http://{address}");
    let app = token(json!({ "sub": "app", "client_id": "app" }));
    start_script(
        "node",
        "node/narrow.mjs",
        &[&gateway_url, &backend_url, PASSWORD, &app],
    )
    .succeeds()
    .await;
}
