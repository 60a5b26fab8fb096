//! The activity tab: an owner's access log, with filters, a chart and downloads.

mod chart;
pub(crate) mod download;
mod query;
mod row;

use askama::Template;
use grantway_api::Pagination;
use grantway_guard::Denial;
use grantway_pages::{GranteeLabel, Language};
use grantway_store::{LogEntry, LogFilter};

use self::chart::Chart;
use self::query::{ActivityQuery, EVENT_KINDS};
use self::row::LogRow;
use crate::context::{PageContext, PageResult};

const PAGE_SIZE: u32 = 50;

#[derive(Template)]
#[template(path = "activity.html")]
struct ActivityPage<'a> {
    t: Language,
    /// For the filter form, if it must name the owner.
    owner: Option<&'a str>,
    form_url: String,
    query: &'a ActivityQuery,
    grantee_options: Vec<GranteeLabel>,
    kind_options: Vec<KindOption>,
    /// The URL of the page without filters, if this page has any.
    reset_url: Option<String>,
    chart: Option<Chart>,
    days: Vec<Day>,
    time_zone: &'a str,
    older_url: Option<String>,
    csv_url: String,
    json_url: String,
}

struct KindOption {
    value: &'static str,
    text: &'static str,
    is_selected: bool,
}

struct Day {
    date: String,
    rows: Vec<LogRow>,
}

pub(crate) async fn show(context: &PageContext) -> PageResult {
    let query: ActivityQuery = context.call.query()?;
    let filter = query.to_filter(context)?;
    let pagination = Pagination {
        before: query.before,
        limit: PAGE_SIZE,
    };

    let owner = context.owner.as_str();
    let (log, chart) = tokio::try_join!(
        context
            .call
            .access_log(None, Some(owner), &filter, pagination),
        load_chart(context, &query, &filter),
    )?;

    let body = ActivityPage {
        t: context.language,
        owner: context.owners_are_tenants().then_some(owner),
        form_url: context.url("activity", &[]),
        query: &query,
        grantee_options: grantee_options(context, &filter, &log.items).await?,
        kind_options: kind_options(context, &query),
        reset_url: query.has_filters().then(|| context.url("activity", &[])),
        chart,
        days: group_by_day(context, &log.items),
        time_zone: context.time_zone().iana_name().unwrap_or("UTC"),
        older_url: log.next.map(|cursor| query.next_page_url(context, cursor)),
        csv_url: query.url(context, "activity.csv"),
        json_url: query.url(context, "activity.json"),
    };

    let title = context.language.text("activity");
    let page = context.page("activity", title).await?;
    Ok(page.render(&body).map(Into::into))
}

/// Only the first page has a chart.
async fn load_chart(
    context: &PageContext,
    query: &ActivityQuery,
    filter: &LogFilter,
) -> Result<Option<Chart>, Denial> {
    if query.before.is_some() {
        return Ok(None);
    }

    Chart::load(context, query.date_range()?, filter.party.as_ref()).await
}

fn group_by_day(context: &PageContext, entries: &[LogEntry]) -> Vec<Day> {
    let mut days: Vec<Day> = Vec::new();

    for entry in entries {
        let date = context.labels().format_date(entry.at);
        let row = LogRow::new(context, entry);

        match days.last_mut() {
            Some(day) if day.date == date => day.rows.push(row),
            _ => days.push(Day {
                date,
                rows: vec![row],
            }),
        }
    }

    days
}

/// Everyone who has asked this owner or been granted something, ordered by name.
///
/// The client or user that the page is filtered by is an option too, if it has any entries.
async fn grantee_options(
    context: &PageContext,
    filter: &LogFilter,
    entries: &[LogEntry],
) -> Result<Vec<GranteeLabel>, Denial> {
    let mut grantees = context.call.store()?.grantees(&context.owner).await?;
    if let Some(selected) = &filter.party
        && !entries.is_empty()
        && !grantees.contains(selected)
    {
        grantees.push(selected.clone());
    }

    let mut options: Vec<_> = grantees
        .iter()
        .map(|grantee| context.labels().grantee_label(grantee))
        .collect();
    options.sort_by_key(|label| label.name.to_lowercase());
    Ok(options)
}

fn kind_options(context: &PageContext, query: &ActivityQuery) -> Vec<KindOption> {
    EVENT_KINDS
        .iter()
        .map(|kind| KindOption {
            value: kind.name,
            text: context.language.text(&format!("kind.{}", kind.name)),
            is_selected: kind.name == query.kind,
        })
        .collect()
}
