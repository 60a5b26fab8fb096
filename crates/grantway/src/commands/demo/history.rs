//! A month of Alice's sharing, for the portal to show. It is lived through on a clock that is set back.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use grantway_guard::Guard;
use grantway_policy::{Account, Action, Decision, DecisionInput, Grantee, Identity};
use grantway_store::{Actor, Node, RequestInfo, Resolution, Store, Terms};
use jiff::{SignedDuration, Timestamp};

use crate::output::{Failure, Outcome};

pub const OWNER: &str = "alice";
const DAYS: i64 = 30;

struct Past<'a> {
    guard: &'a Guard,
    node: Node,
}

/// Gives the password of her account.
pub async fn write(guard: &Guard) -> Result<String, Failure> {
    let settings = guard
        .store_settings()
        .ok_or_else(|| Failure::new("the rules have no store"))?;
    let (now, hours_ago) = (Timestamp::now(), Arc::new(AtomicI64::new(DAYS * 24)));
    let reading = hours_ago.clone();
    let clock = move || {
        let hours = reading.load(Ordering::Relaxed);
        now - SignedDuration::from_mins(hours * 60 + hours * hours % 47)
    };
    let store = Store::open_with_clock(&settings.location, Arc::new(clock)).await?;
    let past = Past {
        guard,
        node: Node::start(store.clone()).await?,
    };
    for hour in 0..DAYS * 24 {
        hours_ago.store(DAYS * 24 - hour, Ordering::Relaxed);
        past.live(hour / 24, hour % 24).await?;
    }
    let password: String = grantway_store::new_secret()?
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(12)
        .collect();
    let hash = grantway_issuer::hash_password(&password).map_err(Failure::new)?;
    store
        .set_password(OWNER, hash, true, &Actor::default())
        .await?;
    past.node.stop().await;
    Ok(password)
}

fn service(client: &str) -> Identity {
    let mut caller = Identity::default();
    (caller.account, caller.subject, caller.client) =
        (Account::Service, Some(client.into()), Some(client.into()));
    caller.scopes = [
        "notes:read",
        "calendar:read",
        "calendar:write",
        "photos:read",
    ]
    .map(Into::into)
    .into();
    caller
}

impl Past<'_> {
    async fn live(&self, day: i64, hour: i64) -> Outcome {
        use Action::{Read, Write};
        let (store, alice) = (
            self.node.store(),
            Actor {
                subject: Some(OWNER.into()),
                client: None,
            },
        );
        let accept = async |id: String| {
            store
                .decide(
                    &id,
                    Resolution::Accept {
                        access: None,
                        expires_at: None,
                        may_replace: true,
                    },
                    &alice,
                )
                .await
        };
        match (day, hour) {
            (0, 0) => {
                let all = [("Notes", Read), ("Calendar", Read), ("Photos", Read)];
                accept(
                    self.ask("backup", &all, "Keep a copy of everything", None, None)
                        .await?,
                )
                .await?;
            }
            (2, 5) => {
                accept(
                    self.ask(
                        "album",
                        &[("Photos", Read)],
                        "Make an album of the autumn",
                        None,
                        None,
                    )
                    .await?,
                )
                .await?;
            }
            (6, 3) => {
                let calendar = [("Calendar", Read), ("Calendar", Write)];
                accept(
                    self.ask("planner", &calendar, "Plan your week", None, Some(180))
                        .await?,
                )
                .await?;
            }
            (17, 9) => drop(
                store
                    .revoke_between(OWNER, &Grantee::Client("album".into()), &alice)
                    .await?,
            ),
            (28, 4) => {
                let statement = "We put the photos that you pick on twelve pages, and delete our copies once the calendar is posted.";
                let wanted = [("Calendar", Read), ("Photos", Read)];
                self.ask(
                    "album",
                    &wanted,
                    "Print a wall calendar with your family's birthdays",
                    Some(statement),
                    Some(45),
                )
                .await?;
            }
            (29, 20) => {
                let statement = "We look for dates in your notes and suggest appointments. The notes themselves are not stored.";
                let wanted = [("Notes", Read), ("Calendar", Read), ("Calendar", Write)];
                self.ask(
                    "planner",
                    &wanted,
                    "Turn your to-do lists into appointments",
                    Some(statement),
                    Some(365),
                )
                .await?;
            }
            _ => {}
        }
        let is_busy = |every: i64| (day * 7 + hour * (hour + day)) % every == 0;
        let habits = [
            ("backup", "GET", "notes", hour == 10),
            ("backup", "GET", "calendar", hour == 10),
            ("backup", "GET", "photos", hour == 10 && day % 7 == 1),
            (
                "album",
                "GET",
                "photos",
                (3..19).contains(&day) && is_busy(9),
            ),
            (
                "planner",
                "GET",
                "calendar",
                day > 6 && hour > 11 && (is_busy(3) || hour == 22),
            ),
            (
                "planner",
                "POST",
                "calendar/events",
                day > 6 && hour > 11 && is_busy(11),
            ),
            ("planner", "GET", "notes", (day, hour) == (29, 19)),
        ];
        for (client, method, what, _) in habits.into_iter().filter(|habit| habit.3) {
            self.call(client, method, &format!("/users/{OWNER}/{what}"))
                .await?;
        }
        Ok(())
    }

    /// Gives the request's id.
    async fn ask(
        &self,
        client: &str,
        access: &[(&str, Action)],
        purpose: &str,
        statement: Option<&str>,
        days: Option<i64>,
    ) -> Result<String, Failure> {
        let store = self.node.store();
        let terms = Terms {
            owner: OWNER.into(),
            grantee: Grantee::Client(client.into()),
            access: access.iter().copied().collect(),
            purpose: Some(purpose.into()),
            statement: statement.map(Into::into),
            expires_at: days.map(|days| store.now() + SignedDuration::from_hours(days * 24)),
        };
        Ok(store
            .ask(terms, Actor::from(&service(client)), true)
            .await?
            .id)
    }

    /// The rules decide, and the log gets what it would have got.
    async fn call(&self, client: &str, method: &str, path: &str) -> Outcome {
        let (caller, routed) = (service(client), self.guard.route(method, path)?);
        let visit = RequestInfo {
            caller: &caller,
            action: routed.action(),
            method,
            path,
        };
        match routed.decide(DecisionInput::new(Some(&caller), &self.node)) {
            Ok(Decision::Allowed(allowed)) => self.node.record(visit, &allowed.records).await?,
            Ok(_) => {}
            Err(denial) => denial
                .missing_consent
                .iter()
                .for_each(|wanted| self.node.count_refusal(visit, &wanted.0)),
        }
        Ok(self.node.flush().await?)
    }
}
