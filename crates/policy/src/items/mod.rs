//! Deciding for each item of a request or a reply.

use std::collections::VecDeque;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::eval::evaluator::Evaluator;
use crate::json::{Document, Found, JsonError, Pointers, Shape};
use crate::rules::items::Items;
use crate::rules::value::Location;
use crate::{Allowed, Code, Denial, Filtered};

/// An item that names no owner, and waits for a kept one to refer to it.
struct Orphan<'j> {
    position: usize,
    bytes: Range<usize>,
    values: Vec<Found<'j>>,
}

impl Items {
    /// Calls `each` for every item at the first place that is present.
    pub(crate) fn each<'j>(
        &self,
        evaluator: Evaluator,
        document: Document<'j>,
        mut each: impl FnMut(Range<usize>, &[Found<'j>]),
    ) -> Result<Option<Shape>, JsonError> {
        let pointers = &evaluator.request.endpoint.item_pointers;
        self.places
            .iter()
            .find_map(|(_, place)| document.items(place, pointers, &mut each).transpose())
            .transpose()
    }

    pub(crate) fn id_of<'v>(&self, evaluator: Evaluator, values: &'v [Found]) -> Option<&'v str> {
        values
            .get(
                evaluator
                    .request
                    .endpoint
                    .item_pointers
                    .slot(self.id.as_ref()?)?,
            )?
            .text()
    }

    /// Decides on one item, and notes its id for the log.
    fn judge(&self, evaluator: Evaluator, values: &[Found]) -> Result<Allowed, Denial> {
        let evaluator = Evaluator {
            item: Some(values),
            ..evaluator
        };
        let id = self.id_of(evaluator, values);
        evaluator
            .evaluate()
            .map(|allowed| noting(allowed, id))
            .map_err(|failure| evaluator.denial(failure))
    }

    pub(crate) fn all_in_body(
        &self,
        evaluator: Evaluator,
        body: &[u8],
        max_depth: u8,
    ) -> Result<Allowed, Denial> {
        let (mut outcome, mut count) = (Ok(Allowed::default()), 0);
        let document = Document::new(body, max_depth).map_err(bad_body)?;
        let shape = self.each(evaluator, document, |_, values| {
            count += 1;
            self.add(&mut outcome, evaluator, values);
        });
        match shape.map_err(bad_body)? {
            Some(Shape::List(_)) if count > 0 => outcome.map(merged),
            _ => Err(Denial::new(
                Code::InvalidRequest,
                "the body must hold a list of one or more items",
            )),
        }
    }

    /// Adds an item to several that must all pass.
    fn add(&self, outcome: &mut Result<Allowed, Denial>, evaluator: Evaluator, values: &[Found]) {
        if let Ok(all) = outcome
            && let Err(denial) = self.judge(evaluator, values).map(|one| {
                all.merge(Allowed {
                    tenant: None,
                    ..one
                })
            })
        {
            *outcome = Err(denial);
        }
    }

    /// The one item in a reply, which must pass. One that fails looks like one that is not there.
    fn single(&self, evaluator: Evaluator, values: &[Found]) -> Result<Allowed, Denial> {
        self.judge(evaluator, values)
            .map_err(|denial| match denial.code {
                Code::Unavailable => denial,
                _ => Denial {
                    missing_consent: denial.missing_consent.clone(),
                    ..Denial::not_found().because(format!("the item fails: {denial}"))
                },
            })
    }

    pub(crate) fn filter(
        &self,
        evaluator: Evaluator,
        reply: &[u8],
        max_depth: u8,
    ) -> Result<Allowed, Denial> {
        let document = Document::new(reply, max_depth).map_err(bad_reply)?;
        let (mut all, mut kept, mut owners) = (Allowed::default(), Vec::new(), VecDeque::new());
        let (mut orphans, mut first, mut count) =
            (HashMap::<Box<str>, Vec<Orphan>>::default(), None, 0);
        let shape = self.each(evaluator, document, |bytes, values| {
            let position = count;
            count += 1;
            first.get_or_insert_with(|| values.to_vec());
            let (evaluator, id) = (
                Evaluator {
                    item: Some(values),
                    ..evaluator
                },
                self.id_of(evaluator, values),
            );
            if let Ok(one) = evaluator.evaluate() {
                if self.linked {
                    let owner = one
                        .records
                        .first()
                        .map(|used| used.owner.clone())
                        .or_else(|| item_owner(evaluator).map(Into::into));
                    owners.extend(owner.map(|owner| (bytes.clone(), owner)));
                }
                all.merge(noting(one, id));
                kept.push((position, bytes));
            } else if let Some(id) = id.filter(|_| self.linked && has_no_owner(evaluator)) {
                orphans.entry(id.into()).or_default().push(Orphan {
                    position,
                    bytes,
                    values: values.to_vec(),
                });
            }
        });
        let shape = shape.map_err(bad_reply)?;
        // An item may have a key that is named like the list's. If the whole could be an item and reads as one, it must pass too.
        if self.places.len() > 1
            && self.places.iter().any(|(place, _)| place.is_empty())
            && reply.trim_ascii_start().starts_with(b"{")
        {
            let whole = document
                .values(&evaluator.request.endpoint.item_pointers)
                .map_err(bad_reply)?;
            let as_item = Evaluator {
                item: Some(&whole),
                ..evaluator
            };
            if item_owner(as_item).is_some()
                && as_item.data_types().is_none_or(|types| !types.is_empty())
            {
                all.merge(self.single(evaluator, &whole)?);
            }
        }
        let list = match (shape, first) {
            (Some(Shape::List(list)), _) => list,
            (Some(Shape::Single), Some(values)) => return self.single(evaluator, &values),
            _ => {
                return Err(bad_reply(
                    "has no list or item where `items.response` points",
                ));
            }
        };
        while let Some((bytes, owner)) = owners.pop_front().filter(|_| !orphans.is_empty()) {
            let adopt = |text: &str| {
                let Some(waiting) = orphans.get_mut(text) else {
                    return;
                };
                waiting.retain(|orphan| {
                    let Ok(one) = Evaluator {
                        item: Some(&orphan.values),
                        assumed_owner: Some(&owner),
                        ..evaluator
                    }
                    .evaluate() else {
                        return true;
                    };
                    all.merge(noting(one, Some(text)));
                    kept.push((orphan.position, orphan.bytes.clone()));
                    owners.push_back((orphan.bytes.clone(), owner.clone()));
                    false
                });
            };
            document.part(bytes).texts(adopt).map_err(bad_reply)?;
        }
        if evaluator
            .principal
            .is_some_and(|principal| principal.lacked_data())
            && kept.len() < count
        {
            return Err(Denial::store_unavailable());
        }
        Ok(Allowed {
            filtered: Some(rewrite(document, list, kept)),
            ..merged(all)
        })
    }

    /// A write or delete: the stored item must pass, and so must what the body would make of it.
    pub(crate) fn change(
        &self,
        evaluator: Evaluator,
        stored: &[u8],
        body: &[u8],
        max_depth: u8,
    ) -> Result<Allowed, Denial> {
        let mut before = Vec::new();
        let shape = Document::new(stored, max_depth)
            .and_then(|stored| self.each(evaluator, stored, |_, values| before = values.to_vec()));
        let mut outcome = match shape.map_err(bad_reply)? {
            Some(Shape::Single) => Ok(self.single(evaluator, &before)?),
            Some(Shape::List(_)) => {
                return Err(Denial::new(
                    Code::Forbidden,
                    "only a single item can be changed here",
                ));
            }
            _ => return Err(bad_reply("has no item where `items.response` points")),
        };
        if body.is_empty() {
            return outcome;
        }
        // A list here may be a JSON Patch, which can change the owner without naming it where the rules look.
        if !body.trim_ascii_start().starts_with(b"{") {
            return Err(Denial::new(
                Code::InvalidRequest,
                "the body must be a JSON object",
            ));
        }
        let document = Document::new(body, max_depth).map_err(bad_body)?;
        let whole = Pointers::new([""]);
        for place in self.places.iter().map(|(_, place)| place).chain([&whole]) {
            let each = |_, named: &[Found]| {
                let after = named
                    .iter()
                    .zip(&before)
                    .map(|(new, old)| if *new == Found::Absent { old } else { new });
                self.add(&mut outcome, evaluator, &after.cloned().collect::<Vec<_>>());
            };
            document
                .items(place, &evaluator.request.endpoint.item_pointers, each)
                .map_err(bad_body)?;
        }
        // The log names the stored item, whatever id the body claims.
        let once = |allowed| {
            let mut allowed = noting(allowed, self.id_of(evaluator, &before));
            let mut seen = HashSet::default();
            allowed.records.retain(|used| seen.insert(used.clone()));
            allowed
        };
        outcome.map(once)
    }
}

fn noting(mut allowed: Allowed, id: Option<&str>) -> Allowed {
    allowed
        .records
        .iter_mut()
        .for_each(|used| used.item = id.map(Into::into));
    allowed
}

/// Items without an id would all make the same record.
fn merged(mut allowed: Allowed) -> Allowed {
    let mut seen = HashSet::default();
    allowed
        .records
        .retain(|used| used.item.is_some() || seen.insert(used.clone()));
    allowed
}

fn item_owner<'a>(evaluator: Evaluator<'a>) -> Option<&'a str> {
    evaluator
        .request
        .endpoint
        .item_owners()
        .find_map(|value| evaluator.value(value).text())
}

/// An owner that is there but unreadable, such as a list, is not the same as none.
fn has_no_owner(evaluator: Evaluator) -> bool {
    let endpoint = evaluator.request.endpoint;
    let is_unreadable = |place: &Location| match place {
        Location::Item(at) => {
            endpoint
                .item_pointers
                .slot(at)
                .and_then(|slot| evaluator.item?.get(slot))
                == Some(&Found::Other)
        }
        _ => false,
    };
    item_owner(evaluator).is_none()
        && !endpoint
            .item_owners()
            .any(|value| is_unreadable(&value.location))
}

/// The list is always written anew, so that not even its white space tells of a dropped item.
fn rewrite(
    document: Document,
    list: Range<usize>,
    mut kept: Vec<(usize, Range<usize>)>,
) -> Filtered {
    kept.sort_unstable_by_key(|(position, _)| *position);
    let bytes = |range| document.part(range).text().as_bytes();
    let items = kept
        .iter()
        .map(|(_, item)| bytes(item.clone()))
        .collect::<Vec<_>>()
        .join(&b',');
    let reply = [
        bytes(0..list.start + 1),
        &items,
        bytes(list.end - 1..document.text().len()),
    ]
    .concat();
    Filtered {
        reply,
        kept: kept.into_iter().map(|(position, _)| position).collect(),
    }
}

pub(crate) fn bad_body(error: JsonError) -> Denial {
    Denial::new(Code::InvalidRequest, format!("the body {error}"))
}

fn bad_reply(why: impl std::fmt::Display) -> Denial {
    Denial::unfilterable(format_args!("it {why}"))
}
