//! A month of Alice's consents and access log, for the portal to show.
//!
//! The month is simulated hour by hour, on a store whose clock is set back.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use grantway_api::{ResourceLists, wording};
use grantway_guard::Guard;
use grantway_issuer::hash_password;
use grantway_policy::Action::{Read, Write};
use grantway_policy::{
    Account, Action, Bounds, Decision, DecisionInput, Grantee, Identity, Only, Resource,
    ResourceIds,
};
use grantway_store::{Acceptance, Actor, ConsentRequest, Node, RequestInfo, Store, Terms, Way};
use jiff::{SignedDuration, Timestamp};

use crate::error::{CommandError, CommandResult};

pub const OWNER: &str = "alice";

const TOTAL_HOURS: i64 = 30 * 24;
const PASSWORD_LENGTH: usize = 12;
const CLIENT_SCOPES: [&str; 4] = [
    "notes:read",
    "calendar:read",
    "calendar:write",
    "photos:read",
];

/// A consent request that a client sends to Alice.
struct SampleRequest {
    client: &'static str,
    access: &'static [(&'static str, Action)],
    purpose: &'static str,
    statement: Option<&'static str>,
    lifetime_days: Option<i64>,
}

const BACKUP: SampleRequest = SampleRequest {
    client: "backup",
    access: &[("Notes", Read), ("Calendar", Read), ("Photos", Read)],
    purpose: "Keep a copy of everything",
    statement: None,
    lifetime_days: None,
};

const AUTUMN_ALBUM: SampleRequest = SampleRequest {
    client: "album",
    access: &[("Photos", Read)],
    purpose: "Make an album of the autumn",
    statement: None,
    lifetime_days: None,
};

const WEEK_PLANNER: SampleRequest = SampleRequest {
    client: "planner",
    access: &[("Calendar", Read), ("Calendar", Write)],
    purpose: "Plan your week",
    statement: None,
    lifetime_days: Some(180),
};

const WALL_CALENDAR: SampleRequest = SampleRequest {
    client: "album",
    access: &[("Calendar", Read), ("Photos", Read)],
    purpose: "Print a wall calendar with your family's birthdays",
    statement: Some(
        "We put the photos that you pick on twelve pages, \
         and delete our copies once the calendar is posted.",
    ),
    lifetime_days: Some(45),
};

const TO_DO_PLANNER: SampleRequest = SampleRequest {
    client: "planner",
    access: &[("Notes", Read), ("Calendar", Read), ("Calendar", Write)],
    purpose: "Turn your to-do lists into appointments",
    statement: Some(
        "We look for dates in your notes and suggest appointments. \
         The notes themselves are not stored.",
    ),
    lifetime_days: Some(365),
};

/// Writes the history and Alice's account to the database, and returns her password.
pub async fn create(guard: &Guard) -> CommandResult<String> {
    let Some(settings) = guard.store_settings() else {
        return Err(CommandError::message("the rules have no store"));
    };

    let hours_ago = Arc::new(AtomicI64::new(TOTAL_HOURS));
    let clock = past_clock(hours_ago.clone());
    let store = Store::open_with_clock(&settings.location, Arc::new(clock)).await?;
    let simulation = Simulation {
        guard,
        node: Node::start(store.clone()).await?,
    };

    for elapsed_hours in 0..TOTAL_HOURS {
        hours_ago.store(TOTAL_HOURS - elapsed_hours, Ordering::Relaxed);

        let day = elapsed_hours / 24;
        let hour = elapsed_hours % 24;
        simulation.change_consents(day, hour).await?;
        simulation.make_api_calls(day, hour).await?;
    }

    let password = create_account(&store).await?;
    simulation.node.stop().await;
    Ok(password)
}

fn past_clock(hours_ago: Arc<AtomicI64>) -> impl Fn() -> Timestamp {
    let now = Timestamp::now();

    move || {
        let hours = hours_ago.load(Ordering::Relaxed);
        // Keeps the events from all falling on the same minute of the hour.
        let extra_minutes = hours * hours % 47;

        now - SignedDuration::from_mins(hours * 60 + extra_minutes)
    }
}

/// Returns the new account's password.
async fn create_account(store: &Store) -> CommandResult<String> {
    let password: String = grantway_store::new_secret()?
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(PASSWORD_LENGTH)
        .collect();

    let hash = hash_password(&password).map_err(CommandError::message)?;
    store
        .set_password(OWNER, hash, true, &Actor::default())
        .await?;

    Ok(password)
}

struct Simulation<'a> {
    guard: &'a Guard,
    node: Node,
}

impl Simulation<'_> {
    async fn change_consents(&self, day: i64, hour: i64) -> CommandResult {
        match (day, hour) {
            (0, 0) => self.request_and_accept_one_album(&BACKUP).await?,
            (2, 5) => self.request_and_accept(&AUTUMN_ALBUM).await?,
            (6, 3) => self.request_and_accept(&WEEK_PLANNER).await?,
            (17, 9) => self.revoke("album").await?,
            // The last two requests are left for the user to answer.
            (28, 4) => {
                self.request(&WALL_CALENDAR).await?;
            }
            (29, 20) => {
                self.request(&TO_DO_PLANNER).await?;
            }
            _ => {}
        }

        Ok(())
    }

    async fn make_api_calls(&self, day: i64, hour: i64) -> CommandResult {
        // Looks irregular, but is the same in every run.
        let one_hour_in = |hours: i64| (day * 7 + hour * (hour + day)) % hours == 0;

        if hour == 10 {
            self.call("backup", "GET", "notes").await?;
            self.call("backup", "GET", "calendar").await?;
            if day % 7 == 1 {
                self.call("backup", "GET", "albums/holidays/photos").await?;
            }
        }

        // The album goes on calling for a while after its consent is revoked.
        if (3..19).contains(&day) && one_hour_in(9) {
            self.call("album", "GET", "photos").await?;
        }

        if day > 6 && hour > 11 {
            if one_hour_in(3) || hour == 22 {
                self.call("planner", "GET", "calendar").await?;
            }
            if one_hour_in(11) {
                self.call("planner", "POST", "calendar/events").await?;
            }
        }

        // The planner is denied the notes, an hour before it asks for them.
        if day == 29 && hour == 19 {
            self.call("planner", "GET", "notes").await?;
        }

        Ok(())
    }

    async fn request(&self, sample: &SampleRequest) -> CommandResult<ConsentRequest> {
        let store = self.node.store();
        let expires_at = sample
            .lifetime_days
            .map(|days| store.now() + SignedDuration::from_hours(days * 24));

        let terms = Terms {
            owner: OWNER.into(),
            grantee: Grantee::Client(sample.client.into()),
            access: sample.access.iter().copied().collect(),
            only: Only::default(),
            purpose: Some(sample.purpose.into()),
            statement: sample.statement.map(Into::into),
            expires_at,
        };
        let requester = Actor::from(&service_identity(sample.client));

        Ok(store.request_consent(terms, requester, true).await?)
    }

    async fn request_and_accept(&self, sample: &SampleRequest) -> CommandResult {
        let request = self.request(sample).await?;
        self.accept(&request, Only::default(), &ResourceLists::new())
            .await
    }

    async fn request_and_accept_one_album(&self, sample: &SampleRequest) -> CommandResult {
        let album = Resource {
            id: "holidays".into(),
            name: Some("Holidays".into()),
        };
        let bounds = Bounds {
            resources: Some(ResourceIds::from_iter([album.id.clone()])),
            ..Bounds::default()
        };

        let request = self.request(sample).await?;
        let only = Only([("Photos".into(), bounds.into())].into());
        self.accept(&request, only, &[("Photos".into(), vec![album])].into())
            .await
    }

    async fn accept(
        &self,
        request: &ConsentRequest,
        only: Only,
        lists: &ResourceLists,
    ) -> CommandResult {
        let mut acceptance = Acceptance {
            only,
            may_replace: true,
            ..Acceptance::default()
        };
        let terms = acceptance.apply_to(&request.terms)?;
        acceptance.wording = Some(wording(
            self.guard.policy(),
            &terms,
            Way::Request,
            "en",
            lists,
        ));

        let store = self.node.store();
        store
            .resolve_request(&request.id, acceptance.into(), &owner())
            .await?;
        Ok(())
    }

    async fn revoke(&self, client: &str) -> CommandResult {
        let store = self.node.store();
        let grantee = Grantee::Client(client.into());

        store.revoke_between(OWNER, &grantee, &owner()).await?;
        Ok(())
    }

    /// Decides a request for one of Alice's resources, and logs it as the gateway would.
    async fn call(&self, client: &str, method: &str, resource: &str) -> CommandResult {
        let caller = service_identity(client);
        let path = format!("/users/{OWNER}/{resource}");
        let routed = self.guard.policy().route(method, &path)?;
        let request = RequestInfo {
            caller: &caller,
            action: routed.action(),
            method,
            path: &path,
        };

        match routed.decide(DecisionInput::new(Some(&caller), &self.node)) {
            Ok(Decision::Allowed(allowed)) => {
                self.node.log_access(request, &allowed.records).await?
            }
            Ok(_) => {}
            Err(denial) => {
                if let Some((record, _)) = denial.missing_consent.as_deref() {
                    self.node.count_refusal(request, record);
                }
            }
        }

        self.node.flush_refusals().await?;
        Ok(())
    }
}

fn owner() -> Actor {
    Actor {
        subject: Some(OWNER.into()),
        client: None,
    }
}

fn service_identity(client: &str) -> Identity {
    let mut identity = Identity::default();
    identity.account = Account::Service;
    identity.subject = Some(client.into());
    identity.client = Some(client.into());
    identity.scopes = CLIENT_SCOPES.into_iter().map(Into::into).collect();

    identity
}
