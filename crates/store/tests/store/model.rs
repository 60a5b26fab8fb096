//! Random steps against a naive model: the answers, the stored rows and a node's view must all agree.

use grantway_policy::{Access, Action, Code, Grantee, PolicyData};
use grantway_store::{Actor, Error, Filter, NewConsent, Node, Resolution, Store, Terms};
use grantway_testkit::{Database, on_both_databases};
use jiff::Timestamp;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::Clock;

const RIGHTS: [(&str, Action); 3] = [
    ("A", Action::Read),
    ("A", Action::Write),
    ("B", Action::Read),
];
const PAIRS: usize = 4;

/// A pair, a bit for each of [`RIGHTS`], and seconds until the end.
type Wish = (usize, u8, Option<i64>);

#[derive(Debug, Clone)]
enum Step {
    Ask(Wish),
    Grant(Wish),
    Accept(Index, Option<u8>, Option<i64>),
    Decline(Index),
    Retract(Index),
    Revoke(Index),
    /// Seconds, and whether what has expired is then marked.
    Wait(i64, bool),
}

fn step() -> impl Strategy<Value = Step> {
    let end = || prop::option::of(-1..12_i64);
    let wish = || (0..PAIRS, 0..8_u8, end());
    prop_oneof![
        4 => wish().prop_map(Step::Ask),
        1 => wish().prop_map(Step::Grant),
        4 => (any::<Index>(), prop::option::of(0..8_u8), end()).prop_map(|(which, rights, end)| Step::Accept(which, rights, end)),
        1 => any::<Index>().prop_map(Step::Decline),
        1 => any::<Index>().prop_map(Step::Retract),
        2 => any::<Index>().prop_map(Step::Revoke),
        2 => (1..5_i64, any::<bool>()).prop_map(|(seconds, marks)| Step::Wait(seconds, marks)),
    ]
}

#[derive(Debug, Clone, PartialEq)]
struct Row {
    pair: usize,
    rights: u8,
    end: Option<Timestamp>,
    status: &'static str,
}

#[derive(Default)]
struct Model {
    requests: Vec<Row>,
    consents: Vec<Row>,
}

/// One of the last few, which are the likeliest to be open.
fn recent(which: &Index, count: usize) -> Option<usize> {
    (count > 0).then(|| count - 1 - which.index(count.min(3)))
}

impl Model {
    fn apply(&mut self, step: &Step, clock: &Clock) -> Result<(), Code> {
        let at = |end: &Option<i64>| end.map(|seconds| clock.after(seconds));
        let valid = |pair, rights, end: Option<Timestamp>| match rights == 0
            || end.is_some_and(|end| end <= clock.after(0))
        {
            true => Err(Code::InvalidRequest),
            false => Ok(Row {
                pair,
                rights,
                end,
                status: "pending",
            }),
        };
        let pending = |requests: &[Row], pair| {
            requests
                .iter()
                .position(|row| row.pair == pair && row.status == "pending")
        };
        match step {
            Step::Ask((pair, rights, end)) => {
                let row = valid(*pair, *rights, at(end))?;
                pending(&self.requests, *pair).map_or(Ok(()), |_| Err(Code::Conflict))?;
                self.requests.push(row);
            }
            Step::Grant((pair, rights, end)) => {
                self.give(valid(*pair, *rights, at(end))?);
                if let Some(asked) = pending(&self.requests, *pair)
                    .filter(|asked| self.requests[*asked].rights & !rights == 0)
                {
                    self.requests[asked].status = "accepted";
                }
            }
            Step::Accept(which, rights, end) => {
                let asked = self.open_request(which)?;
                let (rights, end) = (rights.unwrap_or(asked.rights), at(end).or(asked.end));
                if rights & !asked.rights != 0 || asked.end.is_some_and(|limit| end > Some(limit)) {
                    return Err(Code::InvalidRequest);
                }
                let row = valid(asked.pair, rights, end)?;
                asked.status = "accepted";
                self.give(row);
            }
            Step::Decline(which) => self.open_request(which)?.status = "declined",
            Step::Retract(which) => self.open_request(which)?.status = "retracted",
            Step::Revoke(which) => {
                let position = recent(which, self.consents.len()).ok_or(Code::NotFound)?;
                if self.consents[position + 1..]
                    .iter()
                    .any(|row| row.pair == self.consents[position].pair && row.status == "active")
                {
                    return Err(Code::Conflict);
                }
                self.consents
                    .get_mut(position)
                    .filter(|row| row.status == "active")
                    .into_iter()
                    .for_each(|row| row.status = "revoked");
            }
            Step::Wait(seconds, _) => {
                let is_due = |row: &&mut Row| {
                    ["active", "pending"].contains(&row.status)
                        && row.end.is_some_and(|end| end <= clock.after(*seconds))
                };
                self.requests
                    .iter_mut()
                    .chain(&mut self.consents)
                    .filter(is_due)
                    .for_each(|row| row.status = "expired");
            }
        }
        Ok(())
    }

    fn open_request(&mut self, which: &Index) -> Result<&mut Row, Code> {
        let position = recent(which, self.requests.len()).ok_or(Code::NotFound)?;
        self.requests
            .get_mut(position)
            .filter(|row| row.status == "pending")
            .ok_or(Code::Conflict)
    }

    fn give(&mut self, new: Row) {
        self.consents
            .iter_mut()
            .filter(|row| row.pair == new.pair && row.status == "active")
            .for_each(|row| row.status = "revoked");
        self.consents.push(Row {
            status: "active",
            ..new
        });
    }
}

fn access(rights: u8) -> Access {
    RIGHTS
        .into_iter()
        .enumerate()
        .filter(|(bit, _)| rights & (1 << bit) != 0)
        .map(|(_, right)| right)
        .collect()
}

/// Two owners, each with a client and a user of the same name.
fn pair(number: usize) -> (String, Grantee) {
    (
        format!("owner-{}", number / 2),
        if number.is_multiple_of(2) {
            Grantee::Client("x".into())
        } else {
            Grantee::User("x".into())
        },
    )
}

/// The requests and the consents, oldest first, with their ids.
async fn stored(store: &Store) -> [(Vec<String>, Vec<Row>); 2] {
    let row = |id, terms: Terms, status| {
        let pair = (0..PAIRS)
            .find(|number| pair(*number) == (terms.owner.clone(), terms.grantee.clone()))
            .unwrap();
        (
            id,
            Row {
                pair,
                rights: (0..8)
                    .find(|rights| access(*rights) == terms.access)
                    .unwrap(),
                end: terms.expires_at,
                status,
            },
        )
    };
    let requests = store
        .requests(&Filter::default(), None, 1000)
        .await
        .unwrap()
        .map(|own| row(own.id, own.terms, own.status.as_str()));
    let consents = store
        .consents(&Filter::default(), None, 1000)
        .await
        .unwrap()
        .map(|own| row(own.id, own.terms, own.status.as_str()));
    [requests, consents].map(|page| page.items.into_iter().rev().unzip())
}

async fn perform(store: &Store, step: &Step, clock: &Clock) -> Result<(), Error> {
    let ([(requests, _), (consents, _)], actor) = (stored(store).await, Actor::default());
    let id = |ids: &[String], which| {
        recent(which, ids.len()).map_or("none".into(), |position| ids[position].clone())
    };
    let at = |end: &Option<i64>| end.map(|seconds| clock.after(seconds));
    let terms = |(number, rights, end): &Wish| {
        let (owner, grantee) = pair(*number);
        Terms {
            owner,
            grantee,
            access: access(*rights),
            purpose: None,
            statement: None,
            expires_at: at(end),
        }
    };
    let (which, decision) = match step {
        Step::Ask(wish) => return store.ask(terms(wish), actor, true).await.map(drop),
        Step::Grant(wish) => {
            return store
                .grant(
                    NewConsent {
                        terms: terms(wish),
                        scopes: Vec::new(),
                    },
                    &actor,
                )
                .await
                .map(drop);
        }
        Step::Revoke(which) => return store.revoke(&id(&consents, which), &actor).await.map(drop),
        Step::Wait(seconds, marks) => {
            clock.advance(*seconds);
            return if *marks {
                store.expire_consents().await
            } else {
                Ok(())
            };
        }
        Step::Accept(which, rights, end) => (
            which,
            Resolution::Accept {
                access: rights.map(access),
                expires_at: at(end),
                may_replace: true,
            },
        ),
        Step::Decline(which) => (which, Resolution::Decline),
        Step::Retract(which) => (which, Resolution::Retract),
    };
    store
        .decide(&id(&requests, which), decision, &actor)
        .await
        .map(drop)
}

async fn the_store_agrees_with_the_model(database: Database) {
    let (clock, store) = Clock::with_store(&database).await;
    let (node, mut runner, mut statuses) = (
        Node::start(store.clone()).await.unwrap(),
        TestRunner::deterministic(),
        Vec::new(),
    );
    for _ in 0..20 {
        let (steps, mut model) = (
            prop::collection::vec(step(), 40)
                .new_tree(&mut runner)
                .unwrap()
                .current(),
            Model::default(),
        );
        for (done, step) in steps.iter().enumerate() {
            let expected = model.apply(step, &clock);
            let answer = perform(&store, step, &clock)
                .await
                .map_err(|error| grantway_policy::Denial::from(error).code);
            let [(_, requests), (ids, consents)] = stored(&store).await;
            assert_eq!(
                (answer, &requests, &consents),
                (expected, &model.requests, &model.consents),
                "{:?}",
                &steps[..=done]
            );
            let (loaded, live): (_, &dyn PolicyData) = (store.snapshot().await.unwrap(), &node);
            for (number, (bit, (data, action))) in (0..PAIRS).flat_map(|number| {
                RIGHTS
                    .into_iter()
                    .enumerate()
                    .map(move |right| (number, right))
            }) {
                let ((owner, grantee), holds) = (pair(number), |row: &Row| {
                    row.pair == number && row.status == "active" && row.rights & (1 << bit) != 0
                });
                let expected = model
                    .consents
                    .iter()
                    .position(holds)
                    .map(|position| ids[position].as_str().into());
                for facts in [live, &loaded.at(clock.after(0))] {
                    assert_eq!(
                        facts.consent(&owner, grantee.to(), data, action),
                        Ok(expected.clone()),
                        "{:?}",
                        &steps[..=done]
                    );
                }
            }
        }
        statuses.extend(
            model
                .requests
                .iter()
                .chain(&model.consents)
                .map(|row| row.status),
        );
        for owner in ["owner-0", "owner-1"] {
            store.erase(owner).await.unwrap();
        }
    }
    for status in [
        "pending",
        "accepted",
        "declined",
        "retracted",
        "active",
        "revoked",
        "expired",
    ] {
        assert!(
            statuses.contains(&status),
            "no run ended with a row that is {status}"
        );
    }
}

on_both_databases!(the_store_agrees_with_the_model);
