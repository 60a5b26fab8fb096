//! Takes random steps in the store and in a naive model. After each, the result, the stored rows
//! and the views must all agree with the model.

mod reference;
mod steps;

use std::collections::HashSet;

use grantway_policy::{Denial, FoundConsent, PolicyData};
use grantway_store::{
    Acceptance, Actor, ConsentFilter, ConsentStatus, Error, Node, RequestStatus, Resolution, Store,
    Terms,
};
use grantway_testkit::{Database, on_both_databases};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use self::reference::{Model, Row};
use self::steps::{
    PAIRS, Proposal, RIGHT_SETS, RIGHTS, Step, any_step, grantee_of, owner_of, pick_recent,
    to_access,
};
use crate::support::{Clock, all_consents};

const RUNS: usize = 20;
const STEPS_PER_RUN: usize = 40;

on_both_databases!(the_store_agrees_with_the_model);

async fn the_store_agrees_with_the_model(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;
    let mut runner = TestRunner::deterministic();
    let any_run = prop::collection::vec(any_step(), STEPS_PER_RUN);

    let mut final_statuses = HashSet::new();
    for _ in 0..RUNS {
        let steps = any_run.new_tree(&mut runner).unwrap().current();
        let model = run_and_compare(&node, &steps, &clock).await;

        let rows = model.requests.iter().chain(&model.consents);
        final_statuses.extend(rows.map(|row| row.status));
        for owner in ["owner-0", "owner-1"] {
            node.store().erase(owner).await.unwrap();
        }
    }

    for status in RequestStatus::NAMES.iter().chain(ConsentStatus::NAMES) {
        assert!(
            final_statuses.contains(status),
            "no run ended with a row that is {status}"
        );
    }
}

async fn run_and_compare(node: &Node, steps: &[Step], clock: &Clock) -> Model {
    let store = node.store();
    let mut model = Model::default();

    for (position, &step) in steps.iter().enumerate() {
        let history = &steps[..=position];

        let expected = model.apply(step, clock);
        let result = perform(store, step, clock).await;
        let result = result.map_err(|error| Denial::from(error).code);
        assert_eq!(result, expected, "the result of the last of {history:?}");

        let requests = stored_requests(store).await;
        let consents = stored_consents(store).await;
        assert_eq!(requests.rows, model.requests, "requests after {history:?}");
        assert_eq!(consents.rows, model.consents, "consents after {history:?}");

        let snapshot = store.snapshot().await.unwrap();
        let loaded = snapshot.at(clock.now());
        assert_view_agrees("live", node, &model, &consents, history);
        assert_view_agrees("loaded", &loaded, &model, &consents, history);
    }
    model
}

fn assert_view_agrees(
    name: &str,
    view: &dyn PolicyData,
    model: &Model,
    consents: &Stored,
    history: &[Step],
) {
    for pair in 0..PAIRS {
        for (bit, (data, action)) in RIGHTS.into_iter().enumerate() {
            let expected_id = model
                .allowing_consent(pair, 1 << bit)
                .map(|position| FoundConsent::whole(&consents.ids[position]));

            assert_eq!(
                view.consent(&owner_of(pair), grantee_of(pair).to(), data, action),
                Ok(expected_id),
                "the {name} view on {action:?} of {data} for pair {pair}, after {history:?}"
            );
        }
    }
}

/// Takes the step in the store.
async fn perform(store: &Store, step: Step, clock: &Clock) -> Result<(), Error> {
    let actor = Actor::default();
    match step {
        Step::Ask(proposal) => {
            store
                .request_consent(to_terms(proposal, clock), actor, true)
                .await?;
        }
        Step::Grant(proposal) => {
            store
                .grant(to_terms(proposal, clock).into(), &actor)
                .await?;
        }
        Step::Accept {
            request,
            rights,
            expires_in,
        } => {
            let accept = Acceptance {
                access: rights.map(to_access),
                expires_at: expires_in.map(|seconds| clock.after(seconds)),
                may_replace: true,
                ..Acceptance::default()
            };
            resolve(store, request, accept.into()).await?;
        }
        Step::Decline(request) => resolve(store, request, Resolution::Decline).await?,
        Step::Retract(request) => resolve(store, request, Resolution::Retract).await?,
        Step::Revoke(consent) => {
            let consents = stored_consents(store).await;
            store.revoke(consents.pick_id(consent), &actor).await?;
        }
        Step::Wait {
            seconds,
            then_mark_expired,
        } => {
            clock.advance(seconds);
            if then_mark_expired {
                store.expire_consents().await?;
            }
        }
    }
    Ok(())
}

async fn resolve(store: &Store, request: Index, resolution: Resolution) -> Result<(), Error> {
    let requests = stored_requests(store).await;
    let id = requests.pick_id(request);
    store
        .resolve_request(id, resolution, &Actor::default())
        .await?;
    Ok(())
}

fn to_terms(proposal: Proposal, clock: &Clock) -> Terms {
    Terms {
        owner: owner_of(proposal.pair),
        grantee: grantee_of(proposal.pair),
        access: to_access(proposal.rights),
        only: Default::default(),
        purpose: None,
        statement: None,
        expires_at: proposal.expires_in.map(|seconds| clock.after(seconds)),
    }
}

/// The store's requests or consents in the model's form, oldest first.
#[derive(Default)]
struct Stored {
    ids: Vec<String>,
    rows: Vec<Row>,
}

impl Stored {
    fn push(&mut self, id: String, terms: &Terms, status: &'static str) {
        let pair = (0..PAIRS)
            .find(|&pair| owner_of(pair) == terms.owner && grantee_of(pair) == terms.grantee)
            .expect("no step names this owner and grantee");
        let rights = (0..RIGHT_SETS)
            .find(|&rights| to_access(rights) == terms.access)
            .expect("no step names this access");

        self.ids.push(id);
        self.rows.push(Row {
            pair,
            rights,
            expires_at: terms.expires_at,
            status,
        });
    }

    fn pick_id(&self, choice: Index) -> &str {
        match pick_recent(choice, self.ids.len()) {
            Some(position) => &self.ids[position],
            None => "no-such-id",
        }
    }
}

async fn stored_requests(store: &Store) -> Stored {
    let page = store
        .requests(&ConsentFilter::default(), None, 1000)
        .await
        .unwrap();

    let mut stored = Stored::default();
    for request in page.items.into_iter().rev() {
        stored.push(request.id, &request.terms, request.status.as_str());
    }
    stored
}

async fn stored_consents(store: &Store) -> Stored {
    let mut stored = Stored::default();
    for consent in all_consents(store).await.into_iter().rev() {
        stored.push(consent.id, &consent.terms, consent.status.as_str());
    }
    stored
}
