//! An owner's access log as a CSV or JSON file.

use axum::response::IntoResponse;
use grantway_api::{LogEntryResponse, Pagination};
use grantway_config::escape_cell;
use grantway_guard::Denial;
use grantway_policy::Grantee;
use grantway_store::LogEntry;
use http::{StatusCode, header};
use jiff::Timestamp;

use super::query::ActivityQuery;
use crate::context::{PageContext, PageResult};

const MAX_ENTRIES: usize = 200_000;
const MAX_BYTES: usize = 128 * 1024 * 1024;
const ENTRIES_PER_QUERY: u32 = 1000;

/// Without this at the start of a file, Excel does not read it as UTF-8.
const BYTE_ORDER_MARK: char = '\u{feff}';

const CSV_COLUMNS: [&str; 20] = [
    "id",
    "at",
    "event",
    "subject",
    "client",
    "grantee",
    "consent",
    "access",
    "data",
    "action",
    "item",
    "method",
    "path",
    "count",
    "last_at",
    "owner",
    "client_name",
    "data_title",
    "resource",
    "narrowed",
];

pub(crate) async fn csv(context: &PageContext) -> PageResult {
    download(context, Format::Csv).await
}

pub(crate) async fn json(context: &PageContext) -> PageResult {
    download(context, Format::Json).await
}

/// Responds with all the matching entries, newest first.
///
/// If they are too many, it responds with a page that says so. A file is never truncated.
async fn download(context: &PageContext, format: Format) -> PageResult {
    let query: ActivityQuery = context.call.query()?;
    let filter = query.to_filter(context)?;
    let _slot = context.portal.download_slots.acquire().await;

    let mut file = format.prefix().into_bytes();
    let mut entry_count = 0;
    let mut pagination = Pagination {
        before: None,
        limit: ENTRIES_PER_QUERY,
    };

    loop {
        let page = context
            .call
            .access_log(None, Some(&context.owner), &filter, pagination)
            .await?;
        entry_count += page.items.len();
        format.append(context, &mut file, page.items)?;

        if page.next.is_none() {
            break;
        }
        if entry_count >= MAX_ENTRIES || file.len() >= MAX_BYTES {
            let back_url = query.url(context, "activity");
            let link = Some((back_url.as_str(), "back"));
            return Ok(context.notice(StatusCode::UNPROCESSABLE_ENTITY, "too-long", link));
        }
        pagination.before = page.next;
    }

    file.extend_from_slice(format.suffix().as_bytes());
    let headers = [
        (header::CONTENT_TYPE, format.content_type()),
        (header::CONTENT_DISPOSITION, format.content_disposition()),
    ];
    Ok((headers, file).into_response())
}

#[derive(Clone, Copy)]
enum Format {
    Csv,
    Json,
}

impl Format {
    fn content_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::Json => "application/json",
        }
    }

    fn content_disposition(self) -> &'static str {
        match self {
            Self::Csv => r#"attachment; filename="activity.csv""#,
            Self::Json => r#"attachment; filename="activity.json""#,
        }
    }

    /// What comes before the first entry.
    fn prefix(self) -> String {
        match self {
            Self::Csv => format!("{BYTE_ORDER_MARK}{}\r\n", CSV_COLUMNS.join(",")),
            Self::Json => "[".into(),
        }
    }

    /// What comes after the last entry.
    fn suffix(self) -> &'static str {
        match self {
            Self::Csv => "",
            Self::Json => "\n]\n",
        }
    }

    fn append(
        self,
        context: &PageContext,
        file: &mut Vec<u8>,
        entries: Vec<LogEntry>,
    ) -> Result<(), Denial> {
        match self {
            Self::Csv => append_csv(context, file, entries).map_err(write_failed),
            Self::Json => append_json(file, entries).map_err(write_failed),
        }
    }
}

fn write_failed(error: impl ToString) -> Denial {
    Denial::store_unavailable().because(error)
}

fn append_json(file: &mut Vec<u8>, entries: Vec<LogEntry>) -> serde_json::Result<()> {
    for entry in entries {
        let is_first = file == b"[";
        if !is_first {
            file.push(b',');
        }

        file.push(b'\n');
        serde_json::to_writer(&mut *file, &LogEntryResponse::from(entry))?;
    }

    Ok(())
}

fn append_csv(
    context: &PageContext,
    file: &mut Vec<u8>,
    entries: Vec<LogEntry>,
) -> csv::Result<()> {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(file);

    for entry in entries {
        writer.write_record(csv_cells(context, entry))?;
    }

    writer.flush()?;
    Ok(())
}

/// In the order of [`CSV_COLUMNS`].
fn csv_cells(context: &PageContext, entry: LogEntry) -> [String; CSV_COLUMNS.len()] {
    // An owner's decision is made in another app than the one that it is about, or in none.
    let client = match &entry.grantee {
        Some(Grantee::Client(id)) => Some(id.as_str()),
        _ => entry.actor.client.as_deref(),
    };
    let client_name = client.and_then(|id| context.labels().client_name(id));
    let data_type = entry.data.as_deref();
    let data_title = data_type.map(|name| context.labels().data_type_title(name));

    let zone = context.time_zone();
    let local_time = |at: Timestamp| at.display_with_offset(zone.to_offset(at)).to_string();

    let cells = [
        Some(entry.id.to_string()),
        Some(local_time(entry.at)),
        Some(entry.event.as_str().into()),
        entry.actor.subject,
        entry.actor.client,
        entry.grantee.map(|grantee| grantee.to_string()),
        entry.consent,
        entry.access.map(|access| access.to_string()),
        entry.data,
        entry.action.map(|action| action.to_string()),
        entry.item,
        entry.method,
        entry.path,
        Some(entry.count.to_string()),
        entry.last_at.map(local_time),
        Some(entry.owner),
        client_name,
        data_title,
        entry.resource,
        Some(entry.narrowed.join(", ")),
    ];
    cells.map(|cell| escape_cell(&cell.unwrap_or_default()))
}
