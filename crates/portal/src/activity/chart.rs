//! Use over time, as a row of bars for each grantee.

use std::cmp::Reverse;

use grantway_guard::Denial;
use grantway_policy::Grantee;
use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};

use crate::visit::Visit;
use crate::words::Who;

const USUAL_DAYS: i32 = 30;
const MAX_BARS: i32 = 45;
const MAX_ROWS: usize = 8;
/// Of the drawing, in its own units. Each bar has a slot of ten.
const HEIGHT: i64 = 40;

pub(crate) struct Chart {
    pub(crate) first: String,
    pub(crate) last: String,
    pub(crate) width: usize,
    pub(crate) rows: Vec<Row>,
    /// Whether some that were used less are left out.
    pub(crate) is_cut: bool,
}

pub(crate) struct Row {
    pub(crate) who: Who,
    pub(crate) total: String,
    /// Says what the tallest bar is, since each row has its own scale.
    pub(crate) peak: String,
    pub(crate) bars: Vec<Bar>,
}

pub(crate) struct Bar {
    pub(crate) x: usize,
    pub(crate) y: i64,
    pub(crate) height: i64,
    pub(crate) says: String,
}

impl Chart {
    /// `None` if nothing was used in those days.
    pub(crate) async fn of(
        visit: &Visit,
        (from, to): (Option<Date>, Option<Date>),
        only: Option<&Grantee>,
    ) -> Result<Option<Self>, Denial> {
        let (t, zone) = (visit.t, visit.zone());
        let last = to.unwrap_or_else(|| zone.to_datetime(Timestamp::now()).date());
        let first = from.unwrap_or_else(|| last.saturating_sub((USUAL_DAYS - 1).days()));
        let (end, days_in_bar) = (
            last.saturating_add(1.day()),
            (last - first).get_days().max(0) / MAX_BARS + 1,
        );
        let starts: Vec<_> = first
            .series(days_in_bar.days())
            .take_while(|day| *day < end)
            .collect();
        let edges: Vec<_> = starts
            .iter()
            .chain([&end])
            .filter_map(|day| zone.to_timestamp((*day).into()).ok())
            .collect();
        let uses = visit.call.store()?.uses(&visit.owner, &edges).await?;
        let mut uses: Vec<_> = uses
            .into_iter()
            .filter(|(grantee, _)| only.is_none_or(|only| only == grantee))
            .collect();
        uses.sort_by_cached_key(|(grantee, counts)| {
            (Reverse(counts.iter().sum::<i64>()), grantee.to_string())
        });
        let says = |start: Date, count| {
            let period = if days_in_bar == 1 {
                t.day(start)
            } else {
                t.with("chart.from", t.day(start))
            };
            format!("{} ({period})", t.count("uses", count))
        };
        let row = |(grantee, counts): &(Grantee, Vec<i64>)| {
            let (most, busiest) = counts
                .iter()
                .copied()
                .zip(starts.iter().copied())
                .max()
                .unwrap_or((1, first));
            let bar = |(slot, (count, start)): (usize, (&i64, &Date))| {
                let height = (count.saturating_mul(HEIGHT) / most.max(1)).max(2);
                (*count > 0).then(|| Bar {
                    x: slot * 10 + 1,
                    y: HEIGHT - height,
                    height,
                    says: says(*start, *count),
                })
            };
            Row {
                who: visit.who(grantee),
                total: t.count("uses", counts.iter().sum()),
                peak: t.with("chart.peak", says(busiest, most)),
                bars: counts
                    .iter()
                    .zip(&starts)
                    .enumerate()
                    .filter_map(bar)
                    .collect(),
            }
        };
        Ok((!uses.is_empty()).then(|| Self {
            first: t.day(first),
            last: t.day(last),
            width: starts.len() * 10,
            rows: uses.iter().take(MAX_ROWS).map(row).collect(),
            is_cut: uses.len() > MAX_ROWS,
        }))
    }
}
