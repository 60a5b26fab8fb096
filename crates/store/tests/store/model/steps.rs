//! The random steps, and the small world in which they happen.

use grantway_policy::{Access, Action, Grantee};
use proptest::prelude::*;
use proptest::sample::Index;

/// The number of pairs of an owner and a grantee.
pub const PAIRS: usize = 4;

pub const RIGHTS: [(&str, Action); 3] = [
    ("A", Action::Read),
    ("A", Action::Write),
    ("B", Action::Read),
];

/// A subset of [`RIGHTS`], with one bit for each.
pub type Rights = u8;

/// The number of such subsets.
pub const RIGHT_SETS: Rights = 1 << RIGHTS.len();

/// Terms that may be invalid: they may have no rights, or have expired.
#[derive(Debug, Clone, Copy)]
pub struct Proposal {
    pub pair: usize,
    pub rights: Rights,
    /// In seconds.
    pub expires_in: Option<i64>,
}

/// An [`Index`] chooses a request or consent through [`pick_recent`].
#[derive(Debug, Clone, Copy)]
pub enum Step {
    Ask(Proposal),
    Grant(Proposal),
    Accept {
        request: Index,
        rights: Option<Rights>,
        expires_in: Option<i64>,
    },
    Decline(Index),
    Retract(Index),
    Revoke(Index),
    Wait {
        seconds: i64,
        then_mark_expired: bool,
    },
}

pub fn any_step() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => any_proposal().prop_map(Step::Ask),
        1 => any_proposal().prop_map(Step::Grant),
        4 => any_accept(),
        1 => any::<Index>().prop_map(Step::Decline),
        1 => any::<Index>().prop_map(Step::Retract),
        2 => any::<Index>().prop_map(Step::Revoke),
        2 => any_wait(),
    ]
}

fn any_expiry() -> impl Strategy<Value = Option<i64>> {
    prop::option::of(-1..12_i64)
}

prop_compose! {
    fn any_proposal()(
        pair in 0..PAIRS,
        rights in 0..RIGHT_SETS,
        expires_in in any_expiry(),
    ) -> Proposal {
        Proposal { pair, rights, expires_in }
    }
}

prop_compose! {
    fn any_accept()(
        request in any::<Index>(),
        rights in prop::option::of(0..RIGHT_SETS),
        expires_in in any_expiry(),
    ) -> Step {
        Step::Accept { request, rights, expires_in }
    }
}

prop_compose! {
    fn any_wait()(seconds in 1..5_i64, then_mark_expired in any::<bool>()) -> Step {
        Step::Wait { seconds, then_mark_expired }
    }
}

/// The position of one of the last three of `count` rows, which are the likeliest to be open.
pub fn pick_recent(choice: Index, count: usize) -> Option<usize> {
    if count == 0 {
        return None;
    }
    Some(count - 1 - choice.index(count.min(3)))
}

pub fn covers(rights: Rights, wanted: Rights) -> bool {
    wanted & !rights == 0
}

pub fn to_access(rights: Rights) -> Access {
    (0..RIGHTS.len())
        .filter(|bit| covers(rights, 1 << bit))
        .map(|bit| RIGHTS[bit])
        .collect()
}

/// There are two owners.
pub fn owner_of(pair: usize) -> String {
    format!("owner-{}", pair / 2)
}

/// Each owner has two grantees: a client and a user with the same id.
pub fn grantee_of(pair: usize) -> Grantee {
    if pair.is_multiple_of(2) {
        Grantee::Client("x".into())
    } else {
        Grantee::User("x".into())
    }
}
