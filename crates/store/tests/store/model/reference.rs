//! A naive implementation of consents and requests, to compare the store with.

use grantway_policy::Code;
use jiff::Timestamp;
use proptest::sample::Index;

use super::steps::{Proposal, Rights, Step, covers, pick_recent};
use crate::support::Clock;

/// A request or a consent.
#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    pub pair: usize,
    pub rights: Rights,
    pub expires_at: Option<Timestamp>,
    pub status: &'static str,
}

impl Row {
    fn new(proposal: Proposal, status: &'static str, clock: &Clock) -> Self {
        Self {
            pair: proposal.pair,
            rights: proposal.rights,
            expires_at: proposal.expires_in.map(|seconds| clock.after(seconds)),
            status,
        }
    }

    fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|expires_at| expires_at <= now)
    }

    fn check(&self, now: Timestamp) -> Result<(), Code> {
        if self.rights == 0 || self.has_expired(now) {
            return Err(Code::InvalidRequest);
        }
        Ok(())
    }
}

/// Both lists are oldest first.
#[derive(Default)]
pub struct Model {
    pub requests: Vec<Row>,
    pub consents: Vec<Row>,
}

impl Model {
    /// Takes the step, or gives the code with which the store must refuse it.
    ///
    /// It does not advance the clock, so call it before the store takes the same step.
    pub fn apply(&mut self, step: Step, clock: &Clock) -> Result<(), Code> {
        match step {
            Step::Ask(proposal) => self.ask(Row::new(proposal, "pending", clock), clock.now())?,
            Step::Grant(proposal) => {
                self.grant(Row::new(proposal, "active", clock), clock.now())?
            }
            Step::Accept {
                request,
                rights,
                expires_in,
            } => {
                let expires_at = expires_in.map(|seconds| clock.after(seconds));
                self.accept(request, rights, expires_at, clock.now())?;
            }
            Step::Decline(request) => self.pick_pending(request)?.status = "declined",
            Step::Retract(request) => self.pick_pending(request)?.status = "retracted",
            Step::Revoke(consent) => self.revoke(consent)?,
            Step::Wait { seconds, .. } => self.expire(clock.after(seconds)),
        }
        Ok(())
    }

    /// The position of the pair's active consent, if it covers the rights.
    pub fn allowing_consent(&self, pair: usize, wanted: Rights) -> Option<usize> {
        find(&self.consents, pair, "active")
            .filter(|position| covers(self.consents[*position].rights, wanted))
    }

    fn ask(&mut self, request: Row, now: Timestamp) -> Result<(), Code> {
        request.check(now)?;
        if find(&self.requests, request.pair, "pending").is_some() {
            return Err(Code::Conflict);
        }

        self.requests.push(request);
        Ok(())
    }

    fn grant(&mut self, consent: Row, now: Timestamp) -> Result<(), Code> {
        consent.check(now)?;

        if let Some(position) = find(&self.requests, consent.pair, "pending")
            && covers(consent.rights, self.requests[position].rights)
        {
            self.requests[position].status = "accepted";
        }
        self.add_consent(consent);
        Ok(())
    }

    fn accept(
        &mut self,
        choice: Index,
        rights: Option<Rights>,
        expires_at: Option<Timestamp>,
        now: Timestamp,
    ) -> Result<(), Code> {
        let request = self.pick_pending(choice)?;
        let consent = Row {
            pair: request.pair,
            rights: rights.unwrap_or(request.rights),
            expires_at: expires_at.or(request.expires_at),
            status: "active",
        };

        let lasts_longer = request.expires_at.is_some() && consent.expires_at > request.expires_at;
        if lasts_longer || !covers(request.rights, consent.rights) {
            return Err(Code::InvalidRequest);
        }
        consent.check(now)?;

        request.status = "accepted";
        self.add_consent(consent);
        Ok(())
    }

    fn revoke(&mut self, choice: Index) -> Result<(), Code> {
        let position = pick_recent(choice, self.consents.len()).ok_or(Code::NotFound)?;

        match find(&self.consents, self.consents[position].pair, "active") {
            Some(active) if active == position => self.consents[position].status = "revoked",
            Some(_newer) => return Err(Code::Conflict),
            None => {}
        }
        Ok(())
    }

    fn expire(&mut self, now: Timestamp) {
        for row in self.requests.iter_mut().chain(&mut self.consents) {
            if matches!(row.status, "active" | "pending") && row.has_expired(now) {
                row.status = "expired";
            }
        }
    }

    fn pick_pending(&mut self, choice: Index) -> Result<&mut Row, Code> {
        let position = pick_recent(choice, self.requests.len()).ok_or(Code::NotFound)?;

        let request = &mut self.requests[position];
        if request.status != "pending" {
            return Err(Code::Conflict);
        }
        Ok(request)
    }

    fn add_consent(&mut self, consent: Row) {
        if let Some(previous) = find(&self.consents, consent.pair, "active") {
            self.consents[previous].status = "revoked";
        }
        self.consents.push(consent);
    }
}

fn find(rows: &[Row], pair: usize, status: &str) -> Option<usize> {
    rows.iter()
        .position(|row| row.pair == pair && row.status == status)
}
