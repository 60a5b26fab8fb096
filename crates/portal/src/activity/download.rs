//! The activity as a file.

use axum::response::{IntoResponse, Response};
use grantway_api::LogRecord;
use grantway_guard::Denial;
use grantway_store::LogEntry;
use http::{StatusCode, header};

use crate::activity::Narrowing;
use crate::visit::{Answer, Visit};

const MAX_RECORDS: usize = 200_000;
const MAX_BYTES: usize = 128 << 20;
const COLUMNS: [&str; 18] = [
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
];

/// Adds each record to the file, newest first, or gives the page that says that they are too many. No file is ever cut short.
async fn fill(
    visit: &Visit,
    file: &mut Vec<u8>,
    mut add: impl FnMut(&mut Vec<u8>, Vec<LogEntry>) -> Result<(), Denial>,
) -> Result<Option<Response>, Denial> {
    let narrowing: Narrowing = visit.call.query()?;
    let (filter, mut before, mut count) = (narrowing.filter(visit)?, None, 0);
    let _turn = visit.portal.downloads.acquire().await;
    loop {
        let page = visit
            .call
            .log(None, Some(&visit.owner), &filter, (before, 1000))
            .await?;
        (before, count) = (page.next, count + page.items.len());
        add(file, page.items)?;
        if before.is_none() {
            return Ok(None);
        }
        if count >= MAX_RECORDS || file.len() >= MAX_BYTES {
            let back = narrowing.link(visit, "activity");
            return Ok(Some(visit.notice(
                StatusCode::UNPROCESSABLE_ENTITY,
                "too-long",
                Some((&back, "back")),
            )));
        }
    }
}

fn attachment(kind: &'static str, disposition: &'static str, file: Vec<u8>) -> Response {
    (
        [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_DISPOSITION, disposition),
        ],
        file,
    )
        .into_response()
}

fn unwritable(error: impl ToString) -> Denial {
    Denial::store_unavailable().because(error)
}

pub(crate) async fn json(visit: &Visit) -> Answer {
    let mut file = Vec::from("[");
    let add = |file: &mut Vec<u8>, entries: Vec<LogEntry>| {
        entries.into_iter().try_for_each(|entry| {
            file.extend(if file.len() > 1 { ",\n" } else { "\n" }.bytes());
            serde_json::to_writer(&mut *file, &LogRecord::from(entry)).map_err(unwritable)
        })
    };
    Ok(fill(visit, &mut file, add).await?.unwrap_or_else(|| {
        file.extend(b"\n]\n");
        attachment(
            "application/json",
            r#"attachment; filename="activity.json""#,
            file,
        )
    }))
}

pub(crate) async fn csv(visit: &Visit) -> Answer {
    // Without the byte order mark, Excel does not take it for UTF-8.
    let mut file = format!("\u{feff}{}\r\n", COLUMNS.join(",")).into_bytes();
    let add = |file: &mut Vec<u8>, entries: Vec<LogEntry>| {
        let mut writer = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer(file);
        entries
            .into_iter()
            .try_for_each(|entry| writer.write_record(cells(visit, entry)))
            .map_err(unwritable)?;
        writer.flush().map_err(unwritable)
    };
    let too_long = fill(visit, &mut file, add).await?;
    Ok(too_long.unwrap_or_else(|| {
        attachment(
            "text/csv; charset=utf-8",
            r#"attachment; filename="activity.csv""#,
            file,
        )
    }))
}

fn cells(visit: &Visit, entry: LogEntry) -> [String; COLUMNS.len()] {
    let name = entry
        .actor
        .client
        .as_deref()
        .and_then(|client| visit.client_name(client));
    let title = entry.data.as_deref().map(|data| visit.title(data));
    let cells = [
        Some(entry.id.to_string()),
        Some(entry.at.to_string()),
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
        entry.last_at.map(|at| at.to_string()),
        Some(entry.owner),
        name,
        title,
    ];
    cells.map(|cell| inert(&cell.unwrap_or_default()))
}

/// Puts an apostrophe before whatever a spreadsheet could run as a formula. Where lists are separated by
/// semicolons or tabs, it starts a cell after those too, whatever the quotes.
fn inert(text: &str) -> String {
    let (mut safe, mut starts_cell) = (String::with_capacity(text.len()), true);
    for c in text.chars() {
        if starts_cell && "=+-@＝＋－＠".contains(c) {
            safe.push('\'');
        }
        safe.push(c);
        starts_cell = ";\t\r\n".contains(c) || (starts_cell && (c.is_whitespace() || c == '"'));
    }
    safe
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_cell_starts_a_formula() {
        for (text, safe) in [
            ("=1+1", "'=1+1"),
            (" \t@SUM(A1)", " \t'@SUM(A1)"),
            ("/a;=cmd|x;\"-2", "/a;'=cmd|x;\"'-2"),
            ("＋1", "'＋1"),
            ("2030-01-01 a@b", "2030-01-01 a@b"),
        ] {
            assert_eq!(super::inert(text), safe);
        }
    }
}
