//! Checks a history against the guarantees. It knows nothing of how they are implemented.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::cluster::Fault;
use super::history::{
    Access, Change, Event, NO_RESPONSE, PUBLIC, Recovery, Relayed, kind_of, parse,
};

/// A node abandons a statement on a silent connection after 12 seconds.
const RECOVERY_BOUND: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ViolationKind {
    AcknowledgedChangeLost,
    AllowedAfterRevocation,
    /// A stream carried something that was sent after the revocation's answer.
    RelayedAfterRevocation,
    SlowRecovery,
    ServedButNotLogged,
    DeniedDespiteGrant,
    /// A node that was running did not respond on the public route.
    NoResponseFromRunningNode,
    /// The public route failed, although it needs nothing stored.
    PublicRouteFailed,
    UnexpectedStatus,
}

#[derive(Debug)]
pub struct Violation {
    kind: ViolationKind,
    #[expect(dead_code, reason = "failure messages print it through `Debug`")]
    evidence: String,
}

/// What is known about one right. Each time is the earliest of its kind.
#[derive(Debug, Default, Clone, Copy)]
struct Timeline {
    grant_acknowledged: Option<u64>,
    revocation_attempted: Option<u64>,
    revocation_acknowledged: Option<u64>,
    /// Whether it was stored as active in the end, if it had a row.
    stored_as_active: Option<bool>,
}

impl Timeline {
    fn add(&mut self, change: &Change) {
        if change.is_grant {
            if change.is_acknowledged {
                keep_earliest(&mut self.grant_acknowledged, change.end);
            }
            return;
        }

        keep_earliest(&mut self.revocation_attempted, change.start);
        if change.is_acknowledged {
            keep_earliest(&mut self.revocation_acknowledged, change.end);
        }
    }

    /// Whether the final state agrees with every acknowledged change.
    fn is_stored_as_acknowledged(&self, right: &str) -> bool {
        if self.revocation_acknowledged.is_some() {
            return match self.stored_as_active {
                Some(is_active) => !is_active,
                // A role that is taken away leaves no row.
                None => kind_of(right) == "role",
            };
        }

        if self.grant_acknowledged.is_some() && self.revocation_attempted.is_none() {
            return self.stored_as_active == Some(true);
        }

        // The last change was not acknowledged, so either state is correct.
        true
    }

    fn was_revoked_before(&self, moment: u64) -> bool {
        self.revocation_acknowledged
            .is_some_and(|time| time < moment)
    }

    fn was_active_throughout(&self, access: &Access) -> bool {
        let granted = self.grant_acknowledged;
        let revoking = self.revocation_attempted;
        granted.is_some_and(|time| time < access.start)
            && revoking.is_none_or(|time| access.end < time)
    }
}

fn keep_earliest(earliest: &mut Option<u64>, time: u64) {
    if earliest.is_none_or(|earliest| time < earliest) {
        *earliest = Some(time);
    }
}

/// A time during which a node was killed or frozen.
struct Outage {
    node: usize,
    start: u64,
    end: u64,
}

/// A history, arranged for looking things up.
#[derive(Default)]
struct Index<'a> {
    timelines: HashMap<&'a str, Timeline>,
    accesses: Vec<&'a Access>,
    streams: Vec<&'a Relayed>,
    recoveries: Vec<&'a Recovery>,
    logged_paths: HashSet<&'a str>,
    outages: Vec<Outage>,
}

impl<'a> Index<'a> {
    fn new(events: &'a [Event]) -> Self {
        let mut index = Self::default();

        for event in events {
            match event {
                Event::Change(change) => index.timeline(&change.right).add(change),
                Event::Access(access) => index.accesses.push(access),
                Event::Relayed(relayed) => index.streams.push(relayed),
                Event::Recovery(recovery) => index.recoveries.push(recovery),
                Event::Stored { right, is_open } => {
                    index.timeline(right).stored_as_active = Some(*is_open);
                }
                Event::Heard(_) => {}
                Event::Logged { path } => {
                    index.logged_paths.insert(path);
                }
                &Event::Fault {
                    ref name,
                    node,
                    start,
                    end,
                } => {
                    if name == Fault::Kill.name() || name == Fault::Freeze.name() {
                        index.outages.push(Outage { node, start, end });
                    }
                }
            }
        }
        index
    }

    fn timeline(&mut self, right: &'a str) -> &mut Timeline {
        self.timelines.entry(right).or_default()
    }

    fn node_was_down_during(&self, access: &Access) -> bool {
        self.outages.iter().any(|outage| {
            outage.node == access.node && outage.start <= access.end && access.start <= outage.end
        })
    }

    fn check_public_access(&self, access: &Access) -> Option<ViolationKind> {
        match access.status {
            200 => None,
            NO_RESPONSE if self.node_was_down_during(access) => None,
            NO_RESPONSE => Some(ViolationKind::NoResponseFromRunningNode),
            _ => Some(ViolationKind::PublicRouteFailed),
        }
    }

    fn check_access(&self, access: &Access) -> Option<ViolationKind> {
        if access.right == PUBLIC {
            return self.check_public_access(access);
        }

        let timeline = self.timelines.get(access.right.as_str());
        let timeline = timeline.copied().unwrap_or_default();
        let must_be_logged = kind_of(&access.right) == "consent";
        let is_logged = self.logged_paths.contains(access.path.as_str());

        match access.status {
            200 if timeline.was_revoked_before(access.start) => {
                Some(ViolationKind::AllowedAfterRevocation)
            }
            200 if must_be_logged && !is_logged => Some(ViolationKind::ServedButNotLogged),
            401 | 403 if timeline.was_active_throughout(access) => {
                Some(ViolationKind::DeniedDespiteGrant)
            }
            NO_RESPONSE | 200 | 401 | 403 | 503 => None,
            _ => Some(ViolationKind::UnexpectedStatus),
        }
    }
}

pub fn check(events: &[Event]) -> Vec<Violation> {
    let index = Index::new(events);
    let mut violations = Vec::new();

    for (right, timeline) in &index.timelines {
        if !timeline.is_stored_as_acknowledged(right) {
            violations.push(Violation {
                kind: ViolationKind::AcknowledgedChangeLost,
                evidence: format!("{right}: {timeline:?}"),
            });
        }
    }

    for access in &index.accesses {
        if let Some(kind) = index.check_access(access) {
            let evidence = format!("{access:?}");
            violations.push(Violation { kind, evidence });
        }
    }

    for stream in &index.streams {
        let timeline = index.timelines[stream.right.as_str()];
        if timeline.was_revoked_before(stream.last_sent) {
            violations.push(Violation {
                kind: ViolationKind::RelayedAfterRevocation,
                evidence: format!("{stream:?}, {timeline:?}"),
            });
        }
    }

    for recovery in &index.recoveries {
        if recovery.duration() > RECOVERY_BOUND {
            violations.push(Violation {
                kind: ViolationKind::SlowRecovery,
                evidence: format!("{recovery:?}"),
            });
        }
    }
    violations
}

fn violation_kinds(events: &[Event]) -> Vec<ViolationKind> {
    let violations = check(events);
    violations.iter().map(|violation| violation.kind).collect()
}

/// Corrupts a valid history in four ways, and asserts that the checker detects each.
pub fn assert_detects_tampering(valid: &[Event]) {
    let mut without_log = valid.to_vec();
    without_log.retain(|event| !matches!(event, Event::Logged { .. }));

    let mut without_rows = valid.to_vec();
    without_rows.retain(|event| !matches!(event, Event::Stored { .. }));

    let mut without_denials = valid.to_vec();
    for event in &mut without_denials {
        if let Event::Access(access) = event
            && access.status == 403
        {
            access.status = 200;
        }
    }

    let mut with_endless_streams = valid.to_vec();
    for event in &mut with_endless_streams {
        if let Event::Relayed(relayed) = event {
            relayed.last_sent = u64::MAX;
        }
    }

    for (tampered, expected) in [
        (with_endless_streams, ViolationKind::RelayedAfterRevocation),
        (without_log, ViolationKind::ServedButNotLogged),
        (without_rows, ViolationKind::AcknowledgedChangeLost),
        (without_denials, ViolationKind::AllowedAfterRevocation),
    ] {
        let detected = violation_kinds(&tampered);
        assert!(detected.contains(&expected), "missed {expected:?}");
    }
}

const VALID_HISTORY: &str = r#"
{"event":"change","right":"consent-1","opens":true,"is_answered":true,"start":0,"end":10}
{"event":"access","right":"consent-1","node":0,"path":"/a","status":200,"start":11,"end":12}
{"event":"change","right":"consent-1","opens":false,"is_answered":false,"start":20,"end":30}
{"event":"change","right":"consent-1","opens":false,"is_answered":true,"start":40,"end":50}
{"event":"access","right":"consent-1","node":1,"path":"/b","status":200,"start":49,"end":99}
{"event":"access","right":"consent-1","node":2,"path":"/c","status":403,"start":51,"end":52}
{"event":"access","right":"plain","node":2,"path":"/plain","status":0,"start":51,"end":52}
{"event":"fault","name":"kill","node":2,"start":40,"end":60}
{"event":"relayed","right":"consent-1","channel":"Download","last_sent":48}
{"event":"recovery","node":2,"start":60,"end":30000060}
{"event":"stored","right":"consent-1","is_open":false}
{"event":"logged","path":"/a"}
{"event":"logged","path":"/b"}"#;

#[test]
fn a_valid_history_has_no_violations() {
    let events = parse(VALID_HISTORY.trim());

    assert_eq!(violation_kinds(&events), []);
}

#[test]
fn tampering_with_a_valid_history_is_detected() {
    assert_detects_tampering(&parse(VALID_HISTORY.trim()));
}

#[test]
fn each_kind_of_violation_is_reported_as_itself() {
    use ViolationKind::*;

    for (valid, invalid, expected) in [
        (r#""start":49"#, r#""start":51"#, AllowedAfterRevocation),
        (r#"open":false"#, r#"open":true"#, AcknowledgedChangeLost),
        (r#""/b"}"#, r#""/x"}"#, ServedButNotLogged),
        (r#"200,"start":11"#, r#"403,"start":11"#, DeniedDespiteGrant),
        (r#""status":0"#, r#""status":503"#, PublicRouteFailed),
        (
            r#""kill","node":2"#,
            r#""kill","node":1"#,
            NoResponseFromRunningNode,
        ),
        (r#"sent":48"#, r#"sent":51"#, RelayedAfterRevocation),
        ("30000060", "30000061", SlowRecovery),
        ("403", "500", UnexpectedStatus),
    ] {
        let events = parse(&VALID_HISTORY.trim().replace(valid, invalid));

        assert_eq!(violation_kinds(&events), [expected], "with {invalid}");
    }
}
