//! Random rules, consents, bodies and responses, for every method.
//!
//! Every item carries a mark that names its owner, such as `MARK-bob`, so a plain search of what is
//! served tells whose data left. Members beside the items carry `MARK-beside`. A second mark, such as
//! `PART-bob-m1-2025`, names the item's meter and year too.

use grantway_policy::{Action, Allowed, Decision};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::TestCaseResult;
use serde_json::{Value, json};

use super::{Exchange, decide, logged_owners, served};
use crate::stored::{Consents, Narrowed};
use crate::{policy, seeded};

const OWNERS: [&str; 3] = ["ann", "bob", "cy"];
const METHODS: [&str; 6] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];
const METERS: [&str; 2] = ["m1", "m2"];
const YEARS: [i32; 2] = [2024, 2025];
const BESIDE: &str = "MARK-beside";

#[derive(Debug, Clone)]
struct Rules {
    pointers: Vec<&'static str>,
    in_body: bool,
    keep: Option<&'static str>,
    linked: bool,
    owners_query: bool,
    has_resource: bool,
    has_period: bool,
}

impl Rules {
    fn text(&self) -> String {
        let mut items = json!({ "id": "/id" });

        if self.in_body {
            items["body"] = json!(self.pointers);
        } else {
            items["response"] = json!(self.pointers);
            items["linked"] = json!(self.linked);
            if let Some(keep) = self.keep {
                items["keep"] = serde_json::from_str(keep).unwrap();
            }
            if self.owners_query {
                items["owners_query"] = json!("owner");
            }
        }

        let mut route = json!({ "data": "A", "consent": { "item": "/owner" }, "items": items });
        if self.owners_query {
            route["allow_in_query"] = json!([]);
        }
        if self.has_resource {
            route["resource"] = json!({ "item": "/meter" });
        }
        if self.has_period {
            route["period"] = json!({ "item": "/at" });
        }
        json!({ "data_types": { "A": {} }, "routes": { "/r": route } }).to_string()
    }
}

fn rules() -> impl Strategy<Value = Rules> {
    let pointers = subsequence(vec!["/data", "/included", "/page/rows"], 1..=3);
    let pointers = (pointers, any::<bool>()).prop_map(|(mut pointers, whole)| {
        if whole {
            pointers.push("");
        }
        pointers
    });
    let keep = select(vec![None, Some("[]"), Some("[]"), Some(r#"["/count"]"#)]);
    let rarely = || prop::bool::weighted(0.2);

    (
        pointers.prop_shuffle(),
        rarely(),
        keep,
        any::<bool>(),
        rarely(),
        [prop::bool::weighted(0.8), prop::bool::weighted(0.8)],
    )
        .prop_map(
            |(pointers, in_body, keep, linked, owners_query, [has_resource, has_period])| Rules {
                pointers,
                in_body,
                keep,
                linked,
                owners_query,
                has_resource,
                has_period,
            },
        )
}

fn consents() -> impl Strategy<Value = Narrowed> {
    let pairs = OWNERS
        .iter()
        .flat_map(|owner| Action::ALL.map(|action| (owner.to_string(), action)));
    let consents = subsequence(pairs.collect::<Vec<_>>(), 2..=9).prop_map(Consents);

    let bounds = select(vec![
        json!({ "resources": ["m1"] }),
        json!({ "from": "2025-01-01T00:00:00Z" }),
        json!({ "resources": ["m2"], "until": "2025-01-01T00:00:00Z" }),
    ]);
    let bounds = prop::array::uniform3(prop::option::weighted(0.35, bounds));

    (consents, bounds).prop_map(|(consents, bounds)| {
        let of_owner = |(owner, bounds): (_, Option<Value>)| {
            Some((owner, serde_json::from_value(bounds?).unwrap()))
        };
        let bounds = OWNERS
            .into_iter()
            .zip(bounds)
            .filter_map(of_owner)
            .collect();
        Narrowed { consents, bounds }
    })
}

/// Some owners are in a form that the rules cannot read. Ids are few, so that references hit.
fn item() -> impl Strategy<Value = Value> {
    let is_readable = prop::bool::weighted(0.9);

    let part = (
        select(&METERS[..]),
        select(&YEARS[..]),
        prop::bool::weighted(0.9),
    );

    (select(&OWNERS[..]), is_readable, 0..4, 0..4, part).prop_map(
        |(owner, is_readable, id, refers, part)| {
            let (meter, year, is_part_readable) = part;
            json!({
                "id": id,
                "owner": if is_readable { json!(owner) } else { json!([owner]) },
                "refers": refers,
                "meter": if is_part_readable { json!(meter) } else { json!([meter]) },
                "at": if is_part_readable { json!(format!("{year}-06-01")) } else { json!(year) },
                "part": format!("PART-{owner}-{meter}-{year}"),
                "mark": format!("MARK-{owner}"),
            })
        },
    )
}

fn list() -> impl Strategy<Value = Value> {
    prop::collection::vec(item(), 0..4).prop_map(Value::from)
}

/// A document that has items only where the rules look for them.
fn document(rules: &Rules) -> impl Strategy<Value = Value> + use<> {
    let pointers = rules.pointers.clone();
    let place = || prop::option::weighted(0.6, prop_oneof![item(), list()]);

    (
        [place(), place(), place()],
        prop::option::weighted(0.3, item()),
        list(),
        0..10,
    )
        .prop_map(move |([data, included, rows], whole, whole_list, form)| {
            let may_be_whole = pointers.contains(&"");
            if may_be_whole && form == 0 {
                return whole_list;
            }

            let mut document = match whole {
                Some(item) if may_be_whole => item,
                _ => json!({ "count": 3, "facets": BESIDE }),
            };
            for (pointer, value) in [
                ("/data", data),
                ("/included", included),
                ("/page/rows", rows),
            ] {
                match (pointer, value) {
                    _ if !pointers.contains(&pointer) => {}
                    ("/page/rows", Some(rows)) => document["page"] = json!({ "rows": rows }),
                    (_, Some(value)) => document[pointer.trim_start_matches('/')] = value,
                    (_, None) => {}
                }
            }
            document
        })
}

#[derive(Debug)]
struct Case {
    rules: Rules,
    consents: Narrowed,
    method: &'static str,
    body: Value,
    /// The response to a read, and the stored item before a change.
    stored: Value,
    mutation_response: Value,
}

fn case() -> impl Strategy<Value = Case> {
    rules().prop_flat_map(|rules| {
        let documents = [document(&rules), document(&rules), document(&rules)];
        let parts = (
            Just(rules),
            consents(),
            select(&METHODS[..]),
            documents,
            any::<bool>(),
        );

        parts.prop_map(
            |(rules, consents, method, [body, stored, mutation_response], has_body)| Case {
                body: if has_body || rules.in_body {
                    body
                } else {
                    json!({})
                },
                rules,
                consents,
                method,
                stored,
                mutation_response,
            },
        )
    })
}

fn marked_owners(text: &str) -> Vec<&'static str> {
    OWNERS
        .into_iter()
        .filter(|owner| text.contains(&format!("MARK-{owner}")))
        .collect()
}

/// The owners of the stored item: of the whole, and of each object that is not in a list.
fn owners_of_stored_item(stored: &Value) -> Vec<&'static str> {
    let pointers = ["/mark", "/data/mark", "/included/mark", "/page/rows/mark"];
    let marks = pointers
        .iter()
        .filter_map(|pointer| stored.pointer(pointer));
    marks
        .flat_map(|mark| marked_owners(mark.as_str().unwrap()))
        .collect()
}

impl Case {
    fn check(&self) -> TestCaseResult {
        let policy = policy(&self.rules.text());
        let request = format!("{} /r", self.method);
        let body = self.body.to_string();
        let stored = self.stored.to_string();
        let exchange = Exchange::new(&policy, &request)
            .with_data(&self.consents)
            .with_body(&body);

        let Ok(Decision::Allowed(allowed)) = exchange.with_response(&stored).decide() else {
            return Ok(());
        };

        let action = Action::of_method(self.method);
        if action != Action::Read || self.rules.in_body {
            self.check_within_bounds(&body)?;
        }
        if self.rules.in_body {
            return self.check_consented_and_logged(&marked_owners(&body), action, &allowed);
        }
        if action == Action::Read {
            return self.check_served(&stored, &allowed, &[]);
        }

        let mut reached = owners_of_stored_item(&self.stored);
        prop_assert!(
            !reached.is_empty(),
            "a change to no single item was allowed"
        );
        for pointer in ["/part", "/data/part", "/included/part", "/page/rows/part"] {
            let part = self.stored.pointer(pointer).and_then(Value::as_str);
            self.check_within_bounds(part.unwrap_or_default())?;
        }
        reached.extend(marked_owners(&body));
        self.check_consented_and_logged(&reached, action, &allowed)?;

        let response = self.mutation_response.to_string();
        let of_response = exchange
            .with_response(&response)
            .decide_mutation_response(&allowed);
        self.check_served(&response, &of_response, &logged_owners(&allowed))
    }

    /// `changed` are the owners whose item may be echoed, since its change was allowed and logged.
    fn check_served(&self, response: &str, allowed: &Allowed, changed: &[&str]) -> TestCaseResult {
        let served = served(allowed).unwrap_or(response);
        let is_json = served.is_empty() || serde_json::from_str::<Value>(served).is_ok();
        prop_assert!(is_json, "the filter broke the JSON: {served}");

        if self.rules.keep.is_some() {
            prop_assert!(
                !served.contains(BESIDE),
                "a member outside `keep` was served: {served}"
            );
        }

        self.check_within_bounds(served)?;

        let mut read = marked_owners(served);
        read.retain(|owner| !changed.contains(owner));
        self.check_consented_and_logged(&read, Action::Read, allowed)
    }

    fn check_within_bounds(&self, text: &str) -> TestCaseResult {
        for (owner, bounds) in &self.consents.bounds {
            for (meter, year) in METERS
                .into_iter()
                .flat_map(|meter| YEARS.map(|year| (meter, year)))
            {
                let is_inside = bounds
                    .resources
                    .as_ref()
                    .is_none_or(|all| all.contains(meter))
                    && (bounds.from.is_none() || year == 2025)
                    && (bounds.until.is_none() || year == 2024);

                let mark = format!("PART-{owner}-{meter}-{year}");
                prop_assert!(
                    is_inside || !text.contains(&mark),
                    "{mark} is outside {bounds}"
                );
            }
        }
        Ok(())
    }

    fn check_consented_and_logged(
        &self,
        owners: &[&str],
        action: Action,
        allowed: &Allowed,
    ) -> TestCaseResult {
        for owner in owners {
            prop_assert!(
                self.consents.consents.allows(owner, action),
                "{owner} has not allowed `{action}`"
            );
            prop_assert!(
                logged_owners(allowed).contains(owner),
                "{owner} has no record of `{action}`"
            );
        }

        Ok(())
    }
}

/// Any JSON, with the words that the rules look for in all the wrong places.
fn any_json() -> impl Strategy<Value = Value> {
    let word = || select(&["A", "ann", "bob", "m", "owner", "type", "\"\\é"][..]);
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<i32>().prop_map(Value::from),
        word().prop_map(Value::from)
    ];

    leaf.prop_recursive(3, 12, 3, move |inner| {
        let list = prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from);
        let object =
            prop::collection::vec((word(), inner.clone()), 0..3).prop_map(Value::from_iter);
        let item = (word(), inner.clone(), inner).prop_map(
            |(owner, x, m)| json!({ "x": x, "type": "A", "m": { "m": m, "owner": owner } }),
        );
        prop_oneof![list, object, item]
    })
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn only_what_was_consented_to_is_read_or_changed_and_all_of_it_is_logged(case in case()) {
        case.check()?;
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_filter_agrees_with_one_on_a_parsed_tree(
        items in prop::collection::vec(any_json(), 0..8),
    ) {
        let response = format!("{:#}", Value::from(items.clone()));
        let is_anns = |item: &Value| item["type"] == "A" && item["m"]["owner"] == "ann";
        let expected: Value = items.into_iter().filter(is_anns).collect();

        let outcome = decide("GET /items", None, Some(&response));

        let (filtered, _logged) = outcome.rsplit_once(' ').unwrap();
        prop_assert_eq!(serde_json::from_str::<Value>(filtered).unwrap(), expected);
    }
}
