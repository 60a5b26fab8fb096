//! Holds a history against the promises. It knows nothing of how they are kept.

use std::collections::{HashMap, HashSet};

use super::history::{Event, read};

#[derive(Default, Clone, Copy)]
struct Life {
    /// When each was first answered.
    opened: Option<u64>,
    closed: Option<u64>,
    /// When closing was first tried.
    closing: Option<u64>,
    stored_open: Option<bool>,
}

pub fn check(events: &[Event]) -> Vec<String> {
    let (mut lives, mut logged) = (HashMap::<&str, Life>::new(), HashSet::new());
    let earliest =
        |known: &mut Option<u64>, time: u64| *known = Some(known.unwrap_or(time).min(time));
    for event in events {
        match event {
            Event::Change {
                right,
                opens,
                is_answered,
                start,
                end,
            } => {
                let life = lives.entry(right).or_default();
                if *is_answered {
                    earliest(
                        if *opens {
                            &mut life.opened
                        } else {
                            &mut life.closed
                        },
                        *end,
                    );
                }
                if !opens {
                    earliest(&mut life.closing, *start);
                }
            }
            Event::Stored { right, is_open } => {
                lives.entry(right).or_default().stored_open = Some(*is_open)
            }
            Event::Logged { path } => drop(logged.insert(path)),
            Event::Access { .. } | Event::Fault { .. } => {}
        }
    }
    let mut violations = Vec::new();
    for (right, life) in &lives {
        // A role that is taken away leaves no row.
        let is_kept = match (life.opened, life.closing, life.closed) {
            (_, _, Some(_)) => {
                life.stored_open == Some(false)
                    || (life.stored_open.is_none() && right.starts_with("role"))
            }
            (Some(_), None, _) => life.stored_open == Some(true),
            _ => true,
        };
        violations.extend((!is_kept).then(|| format!("an answered change is lost: {right}")));
    }
    let outages = Vec::from_iter(events.iter().filter_map(|event| match event {
        Event::Fault {
            name,
            node,
            start,
            end,
        } if name == "kill" || name == "freeze" => Some((*node, *start, *end)),
        _ => None,
    }));
    let was_down = |node, from, to| {
        outages
            .iter()
            .any(|(victim, start, end)| *victim == node && *start <= to && from <= *end)
    };
    for event in events {
        let Event::Access {
            right,
            node,
            path,
            status,
            start,
            end,
        } = event
        else {
            continue;
        };
        let life = lives.get(&**right).copied().unwrap_or_default();
        let was_open =
            life.opened.is_some_and(|at| at < *start) && life.closing.is_none_or(|at| *end < at);
        let violation = match status {
            200 if life.closed.is_some_and(|at| at < *start) => {
                "allowed after an answered revocation"
            }
            200 if right.starts_with("consent") && !logged.contains(path) => {
                "served, and missing from the log"
            }
            401 | 403 if was_open => "refused although its grant was answered",
            0 if right == "plain" && !was_down(*node, *start, *end) => {
                "not answered by a node that was running"
            }
            0 | 200 => continue,
            _ if right == "plain" => "refused although it needs nothing stored",
            401 | 403 | 503 => continue,
            _ => "answered with a status that nothing explains",
        };
        violations.push(format!("{violation}: {event:?}"));
    }
    violations
}

/// Spoils a good history in three ways, each of which the checker must notice.
pub fn finds_each_kind_of_tampering(good: &[Event]) {
    let finds = |bad: Vec<Event>, violation: &str| {
        assert!(
            check(&bad).iter().any(|found| found.starts_with(violation)),
            "{violation}"
        )
    };
    let without =
        |goes: fn(&Event) -> bool| good.iter().filter(|event| !goes(event)).cloned().collect();
    finds(
        without(|event| matches!(event, Event::Logged { .. })),
        "served, and missing",
    );
    finds(
        without(|event| matches!(event, Event::Stored { .. })),
        "an answered change is lost",
    );
    let mut lenient = good.to_vec();
    for event in &mut lenient {
        if let Event::Access {
            status: status @ 403,
            ..
        } = event
        {
            *status = 200;
        }
    }
    finds(lenient, "allowed after");
}

#[test]
fn the_checker_fails_a_bad_history() {
    let good = r#"{"event":"change","right":"consent-1","opens":true,"is_answered":true,"start":0,"end":10}
{"event":"access","right":"consent-1","node":0,"path":"/a","status":200,"start":11,"end":12}
{"event":"change","right":"consent-1","opens":false,"is_answered":false,"start":20,"end":30}
{"event":"change","right":"consent-1","opens":false,"is_answered":true,"start":40,"end":50}
{"event":"access","right":"consent-1","node":1,"path":"/b","status":200,"start":49,"end":99}
{"event":"access","right":"consent-1","node":2,"path":"/c","status":403,"start":51,"end":52}
{"event":"access","right":"plain","node":2,"path":"/plain","status":0,"start":51,"end":52}
{"event":"fault","name":"kill","node":2,"start":40,"end":60}
{"event":"stored","right":"consent-1","is_open":false}
{"event":"logged","path":"/a"}
{"event":"logged","path":"/b"}"#;
    assert_eq!(check(&read(good)), [""; 0]);
    finds_each_kind_of_tampering(&read(good));
    for (from, to, violation) in [
        (
            r#""start":49"#,
            r#""start":51"#,
            "allowed after an answered revocation",
        ),
        (
            r#""is_open":false"#,
            r#""is_open":true"#,
            "an answered change is lost",
        ),
        (
            r#""logged","path":"/b""#,
            r#""logged","path":"/x""#,
            "served, and missing from the log",
        ),
        (
            r#"200,"start":11"#,
            r#"403,"start":11"#,
            "refused although its grant was answered",
        ),
        (
            r#""status":0"#,
            r#""status":503"#,
            "refused although it needs nothing stored",
        ),
        (
            r#""kill","node":2"#,
            r#""kill","node":1"#,
            "not answered by a node that was running",
        ),
        ("403", "500", "answered with a status that nothing explains"),
    ] {
        let found = check(&read(&good.replace(from, to)));
        assert!(
            found.len() == 1 && found[0].starts_with(violation),
            "{to}: {found:?}"
        );
    }
}
