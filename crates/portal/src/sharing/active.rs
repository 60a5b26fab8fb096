//! The grantees that have an owner's consent, or act for one of the owner's people.

use std::collections::HashSet;

use grantway_api::{ResourceLists, people_of};
use grantway_config::escape_controls;
use grantway_guard::Denial;
use grantway_pages::{GranteeLabel, Labels, Names, Tag, non_blank};
use grantway_policy::Grantee;
use grantway_store::{AuthorizationRecord, Consent, Wording};
use jiff::Timestamp;

use crate::context::PageContext;
use crate::receipt;

const PAGE_SIZE: usize = 10;

/// With more data types than this, the table is shown as cards on a screen of any width.
const MAX_COLUMNS: usize = 5;

/// A card names no more data types or people than this, and shows no more of a statement. The
/// grantee's own page has the rest.
const MAX_TYPES_IN_CARD: usize = 6;
const MAX_PEOPLE_IN_CARD: usize = 3;
const MAX_STATEMENT_CHARS: usize = 240;

/// One page of them.
pub(super) struct ActiveList {
    pub(super) column_titles: Vec<String>,
    pub(super) fits_in_table: bool,
    pub(super) rows: Vec<ActiveRow>,
    pub(super) is_searchable: bool,
    pub(super) pager: Option<Pager>,
}

pub(super) struct Pager {
    /// As in "2 / 5".
    pub(super) position: String,
    pub(super) previous_url: Option<String>,
    pub(super) next_url: Option<String>,
}

pub(super) struct ActiveRow {
    pub(super) grantee: GranteeLabel,
    pub(super) period: String,
    /// A line for each bound of each data type that is shared in part.
    pub(super) bounds: Vec<String>,
    pub(super) receipt_url: Option<String>,
    pub(super) purpose: Option<String>,
    pub(super) statement: Option<String>,
    pub(super) delegation: Option<Delegation>,
    /// One for each column.
    pub(super) cells: Vec<Cell>,
    pub(super) more_types: Option<String>,
    pub(super) last_use: Option<LastUse>,
    pub(super) edit_url: String,
}

/// For whom a client acts, and with what rights.
pub(super) struct Delegation {
    pub(super) people: String,
    pub(super) rights: Vec<String>,
}

pub(super) struct Cell {
    /// The column's title, which is repeated in each cell when the rows are shown as cards.
    pub(super) title: String,
    pub(super) actions: Vec<Tag>,
}

pub(super) struct LastUse {
    pub(super) when: String,
    pub(super) activity_url: String,
}

/// All by which one grantee can reach the owner's data.
struct Reach<'a> {
    grantee: &'a Grantee,
    consent: Option<&'a Consent>,
    /// It has the names of the consent's resources.
    wording: Option<&'a Wording>,
    authorizations: Vec<&'a AuthorizationRecord>,
    last_use: Option<Timestamp>,
}

async fn load_authorizations(context: &PageContext) -> Result<Vec<AuthorizationRecord>, Denial> {
    let people = people_of(context.call.guard(), &context.owner)?;
    Ok(context.call.store()?.authorizations(&people).await?)
}

fn is_for(authorization: &AuthorizationRecord, grantee: &Grantee) -> bool {
    matches!(grantee, Grantee::Client(id) if *id == authorization.client)
}

/// Whether the grantee acts for any of the owner's people.
pub(crate) async fn is_authorized(
    context: &PageContext,
    grantee: &Grantee,
) -> Result<bool, Denial> {
    let authorizations = load_authorizations(context).await?;
    Ok(authorizations.iter().any(|each| is_for(each, grantee)))
}

impl ActiveList {
    pub(super) async fn load(
        context: &PageContext,
        search: &str,
        page: usize,
    ) -> Result<Self, Denial> {
        let store = context.call.store()?;
        let labels = context.labels();

        let authorizations = load_authorizations(context).await?;
        let mut grantees = store.active_grantees(&context.owner).await?;
        grantees.extend(
            authorizations
                .iter()
                .map(|each| Grantee::Client(each.client.clone())),
        );

        let mut seen = HashSet::new();
        grantees.retain(|grantee| seen.insert(grantee.clone()));
        let is_searchable = grantees.len() > PAGE_SIZE || !search.is_empty();
        if !search.is_empty() {
            grantees.retain(|grantee| matches_search(labels, grantee, search));
        }

        let page_count = grantees.len().div_ceil(PAGE_SIZE).max(1);
        let page = page.clamp(1, page_count);
        let grantees: Vec<_> = grantees
            .into_iter()
            .skip((page - 1) * PAGE_SIZE)
            .take(PAGE_SIZE)
            .collect();

        let mut filter = context.owner_filter(&["active"])?;
        filter.among = Some(grantees.clone());
        let consents = store.consents(&filter, None, PAGE_SIZE as u32).await?.items;
        let last_uses = store.last_uses(&context.owner).await?;

        let narrowed = consents
            .iter()
            .filter(|consent| !consent.terms.only.is_empty());
        let wordings = store
            .wordings(&Vec::from_iter(narrowed.map(|consent| consent.id.as_str())))
            .await?;

        let columns =
            labels.ordered_data_types(consents.iter().map(|consent| &consent.terms.access));
        let rows = grantees.iter().map(|grantee| {
            let consent = consents
                .iter()
                .find(|consent| consent.terms.grantee == *grantee);
            let reach = Reach {
                grantee,
                consent,
                wording: consent.and_then(|consent| wordings.get(&consent.id)),
                authorizations: authorizations
                    .iter()
                    .filter(|each| is_for(each, grantee))
                    .collect(),
                last_use: last_uses.get(grantee).copied(),
            };
            reach.row(context, &columns)
        });

        Ok(Self {
            rows: rows.collect(),
            column_titles: columns
                .iter()
                .map(|name| labels.data_type_title(name))
                .collect(),
            fits_in_table: columns.len() <= MAX_COLUMNS,
            is_searchable,
            pager: (page_count > 1).then(|| Pager::new(context, search, page, page_count)),
        })
    }
}

fn matches_search(labels: Labels, grantee: &Grantee, search: &str) -> bool {
    let label = labels.grantee_label(grantee);
    let search = search.to_lowercase();

    label.name.to_lowercase().contains(&search) || label.id.to_lowercase().contains(&search)
}

impl Pager {
    fn new(context: &PageContext, search: &str, page: usize, page_count: usize) -> Self {
        let url = |page: usize| {
            context.url(
                "sharing",
                &[("search", search), ("page", &page.to_string())],
            )
        };

        Self {
            position: context
                .language
                .format("page", format!("{page} / {page_count}")),
            previous_url: (page > 1).then(|| url(page - 1)),
            next_url: (page < page_count).then(|| url(page + 1)),
        }
    }
}

impl Reach<'_> {
    fn row(&self, context: &PageContext, columns: &[&str]) -> ActiveRow {
        let labels = context.labels();
        let grantee = labels.grantee_label(self.grantee);
        let grantee_parameter = [("who", grantee.key.as_str())];
        let terms = self.consent.map(|consent| &consent.terms);

        let mut cells = self.cells(labels, columns);
        let shared_types = terms.map_or(0, |terms| terms.access.0.len());
        let mut more_types = None;
        if shared_types > MAX_TYPES_IN_CARD + 1 {
            cells.retain(|cell| !cell.actions.is_empty());
            cells.truncate(MAX_TYPES_IN_CARD);
            more_types = Some(
                context
                    .language
                    .format("more-types", shared_types - MAX_TYPES_IN_CARD),
            );
        }

        let last_use = self.last_use.map(|at| LastUse {
            when: format_last_use(labels, at),
            activity_url: context.url("activity", &grantee_parameter),
        });
        let statement = terms.and_then(|terms| non_blank(terms.statement.as_deref()));

        ActiveRow {
            period: self.period(labels),
            bounds: self.bounds(labels),
            receipt_url: self.consent.map(|consent| receipt::url(context, consent)),
            purpose: terms.and_then(|terms| terms.purpose.clone()),
            statement: statement.map(shorten),
            delegation: self.delegation(context),
            cells,
            more_types,
            last_use,
            edit_url: context.url("share", &grantee_parameter),
            grantee,
        }
    }

    fn cells(&self, labels: Labels, columns: &[&str]) -> Vec<Cell> {
        let to_cell = |data_type: &&str| Cell {
            title: labels.data_type_title(data_type),
            actions: match self.consent {
                Some(consent) => labels.action_tags(&consent.terms.access, data_type),
                None => Vec::new(),
            },
        };
        columns.iter().map(to_cell).collect()
    }

    fn bounds(&self, labels: Labels) -> Vec<String> {
        let Some(consent) = self.consent else {
            return Vec::new();
        };

        let mut lists = ResourceLists::new();
        for data in self.wording.iter().flat_map(|wording| &wording.data) {
            lists.insert(
                data.data_type.clone(),
                data.resources.clone().unwrap_or_default(),
            );
        }

        let mut lines = Vec::new();
        for label in labels.terms_labels(&consent.terms, &lists, Names::Few) {
            if !label.bounds.is_empty() {
                lines.push(format!("{} · {}", label.title, label.bounds.join(" · ")));
            }
        }
        lines
    }

    /// Since when, and until when.
    fn period(&self, labels: Labels) -> String {
        let language = labels.language;
        let starts = self
            .authorizations
            .iter()
            .filter_map(|each| each.created_at);
        let start = starts
            .chain(self.consent.map(|consent| consent.created_at))
            .min();

        let mut parts = Vec::new();
        parts.extend(start.map(|at| language.format("since", labels.format_date(at))));
        if let Some(consent) = self.consent {
            parts.push(labels.format_expiry(&consent.terms));
        } else if let Some(end) = self.authorizations.iter().map(|each| each.expires_at).max() {
            parts.push(language.format("until", labels.format_date(end)));
        }
        parts.join(" · ")
    }

    fn delegation(&self, context: &PageContext) -> Option<Delegation> {
        let mut subjects: Vec<_> = self
            .authorizations
            .iter()
            .map(|each| each.subject.as_str())
            .collect();
        subjects.sort_unstable();
        subjects.dedup();

        let people = match subjects.as_slice() {
            [] => return None,
            [only] if context.session.identity.subject.as_deref() == Some(only) => {
                context.language.text("acts-for-you").into()
            }
            _ => {
                if subjects.len() > MAX_PEOPLE_IN_CARD {
                    subjects.truncate(MAX_PEOPLE_IN_CARD);
                    subjects.push("…");
                }
                context
                    .language
                    .format("acts-for", escape_controls(&subjects.join(", ")))
            }
        };

        let scopes = self.authorizations.iter().flat_map(|each| &each.scopes);
        Some(Delegation {
            people,
            rights: context.labels().describe_scopes(scopes),
        })
    }
}

fn shorten(statement: &str) -> String {
    let mut shortened: String = statement.chars().take(MAX_STATEMENT_CHARS).collect();
    if shortened.len() < statement.len() {
        shortened.push('…');
    }
    shortened
}

fn format_last_use(labels: Labels, at: Timestamp) -> String {
    let day = labels.local_date(at);
    let today = labels.today();

    if day == today {
        labels.language.format("today-at", labels.format_time(at))
    } else if today.yesterday().is_ok_and(|yesterday| day == yesterday) {
        labels
            .language
            .format("yesterday-at", labels.format_time(at))
    } else {
        labels.format_date(at)
    }
}
