//! `owners_query`: works out whose rows the upstream is asked for.

use std::sync::Arc;

use crate::eval::evaluator::Evaluator;
use crate::eval::failure::Failure;
use crate::items::item::Ownership;
use crate::routing::query;
use crate::rules::grant::GrantKind;
use crate::rules::owners_query::OwnersQuery;
use crate::{Allowed, Code, Denial, Principal};

/// The owners whose items a caller could get, and the query that asks the upstream for those.
#[derive(Debug)]
pub struct OwnersFilter {
    /// Sorted, and never empty.
    owners: Vec<Arc<str>>,
    query: String,
    /// Whether an owner's consent has a bound that is read from the items. The upstream then pages
    /// through rows that are not shared.
    pub(super) names_partial_owner: bool,
}

impl OwnersFilter {
    pub fn owners(&self) -> &[Arc<str>] {
        &self.owners
    }

    /// The whole query for the upstream, in place of the caller's.
    pub fn query(&self) -> &str {
        &self.query
    }

    /// Fails for a list's item that the upstream would not have returned had it used the filter.
    pub(super) fn check_obeyed(&self, item: Evaluator) -> Result<(), Denial> {
        let problem = match item.ownership() {
            Ownership::None => return Ok(()),
            Ownership::Owner(owner) if self.contains(owner) => return Ok(()),
            Ownership::Owner(_) => {
                "the upstream ignored `owners_query`: it returned an item of an owner who was not \
                 asked for"
            }
            Ownership::Unreadable => {
                "the upstream returned an item whose owner cannot be read: each item must be an \
                 object, with a string or a whole number where the rules look for its owner"
            }
        };

        Err(Denial::new(Code::BadGateway, problem))
    }

    fn contains(&self, owner: &str) -> bool {
        let found = self.owners.binary_search_by(|each| (**each).cmp(owner));
        found.is_ok()
    }
}

/// Builds the filter, and collects the records of the consents that it relies on.
///
/// `None` for a caller who is let in whatever the item. `max_length` is `limits.owners_query`.
pub(crate) fn build_filter(
    setting: &OwnersQuery,
    evaluator: Evaluator,
    max_length: usize,
) -> Result<Option<(OwnersFilter, Allowed)>, Denial> {
    let evaluator = evaluator.for_item(&[]);
    if evaluator.evaluate().is_ok() {
        return Ok(None);
    }
    let Some(principal) = evaluator.principal else {
        return Err(evaluator.denial(Failure::NoGrant));
    };

    let caller_query = CallerQuery::parse(&evaluator.request.query, setting)?;
    let was_named = caller_query.owners.is_some();
    let mut owners = match caller_query.owners {
        Some(named) => named,
        None => candidates(setting, evaluator, principal, max_length)?,
    };
    owners.sort_unstable();
    owners.dedup();

    // A caller who asks for one owner is told how to request that owner's consent.
    if let [owner] = owners.as_slice()
        && was_named
        && let Err(failure @ Failure::MissingConsent { .. }) =
            evaluator.for_any_item_of(owner).evaluate()
    {
        return Err(evaluator.denial(failure));
    }

    let mut consents = retain_allowed(&mut owners, evaluator)?;

    if !owners.iter().all(|owner| setting.can_carry(owner)) {
        let problem = "the id of an owner who shares with this caller cannot be put in a query";
        return Err(too_many_owners(setting, problem));
    }
    let mut query = setting.encode(&owners);
    if query.len() > max_length {
        return Err(too_many_owners(setting, TOO_LONG));
    }

    // Ours comes first, since some backends ignore all but the first thousand parameters.
    for pair in caller_query.other_pairs {
        query.push('&');
        query.push_str(pair);
    }

    let filter = OwnersFilter {
        owners,
        query,
        names_partial_owner: std::mem::take(&mut consents.is_pending),
    };
    Ok(Some((filter, consents)))
}

/// A caller's query, with its own value of the parameter taken off.
struct CallerQuery<'q> {
    /// `None` if the caller named no owner.
    owners: Option<Vec<Arc<str>>>,
    /// As they came.
    other_pairs: Vec<&'q str>,
}

impl<'q> CallerQuery<'q> {
    fn parse(query: &'q str, setting: &OwnersQuery) -> Result<Self, Denial> {
        let mut parsed = Self {
            owners: None,
            other_pairs: Vec::new(),
        };

        for pair in query::pairs(query) {
            if !query::is_spelling_of(&pair.name, &setting.name) {
                parsed.other_pairs.push(pair.raw);
                continue;
            }

            // Backends ignore an empty filter, and forms send one for a field left blank.
            if pair.value.is_empty() {
                continue;
            }

            let Some(named) = setting.parse(&pair.value) else {
                let problem = format!("must name owners as in `{}`", setting.example());
                return Err(query::invalid_parameter(&setting.name, &problem));
            };
            let owners = parsed.owners.get_or_insert_default();
            owners.extend(
                named
                    .into_iter()
                    .filter(|owner| !owner.is_empty())
                    .map(Arc::from),
            );
        }

        Ok(parsed)
    }
}

/// Everyone whose items could pass: the caller itself, its tenants, and who has given it consent.
fn candidates(
    setting: &OwnersQuery,
    evaluator: Evaluator,
    principal: &Principal,
    max_length: usize,
) -> Result<Vec<Arc<str>>, Denial> {
    let caller = principal.caller;
    let mut owners: Vec<Arc<str>> = Vec::new();

    if let Some(subject) = caller.subject.as_deref() {
        owners.push(subject.into());
    }
    owners.extend(caller.tenants.iter().map(|tenant| Arc::from(&**tenant)));

    // A user's token uses its client's consents only for its own data, which is listed already.
    let Some(grantee) = principal.grantees(None).next() else {
        return Ok(owners);
    };
    if evaluator.rules().find_grant(GrantKind::Consent).is_none() {
        return Ok(owners);
    }

    // An owner takes at least two bytes, so one more than this many can never fit.
    let max_owners = max_length / 2;

    for data_type in evaluator.data_types().unwrap_or_default() {
        if evaluator.data_scope(data_type).is_err() {
            continue;
        }

        let consenting = principal.look_up(|data| {
            data.consenting_owners(grantee, &data_type.name, evaluator.action, max_owners + 1)
        });
        if consenting.len() > max_owners {
            return Err(too_many_owners(setting, TOO_LONG));
        }
        owners.extend(consenting);
    }

    Ok(owners)
}

/// Keeps the owners whose items pass, and returns what that relies on. It is a denial if none do.
fn retain_allowed(owners: &mut Vec<Arc<str>>, evaluator: Evaluator) -> Result<Allowed, Denial> {
    let mut consents = Allowed::default();
    let mut breach = None;
    owners.retain(|owner| match evaluator.for_any_item_of(owner).evaluate() {
        Ok(mut allowed) => {
            consents.records.append(&mut allowed.records);
            consents.is_pending |= allowed.is_pending;
            true
        }
        Err(failure) => {
            if let Failure::MissingConsent {
                breach: Some(broken),
                ..
            } = failure
            {
                breach = Some(broken);
            }
            false
        }
    });

    if evaluator.lacked_data() {
        return Err(Denial::store_unavailable());
    }

    // Backends ignore an empty filter, so the upstream must not be asked.
    if owners.is_empty() {
        let mut detail = String::from("none of the owners shares this data with the caller");
        if let Some(breach) = breach {
            detail += &format!(". One consent is for only a part: {breach}");
        }
        return Err(Denial::new(Code::ConsentRequired, detail));
    }

    Ok(consents)
}

const TOO_LONG: &str = "more owners share with this caller than one query can name \
                        (`limits.owners_query`)";

fn too_many_owners(setting: &OwnersQuery, problem: &str) -> Denial {
    let detail = format!(
        "{problem}: name fewer owners, as in `{}`",
        setting.example()
    );
    Denial::new(Code::TooManyOwners, detail)
}
