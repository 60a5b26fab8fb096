//! The chart of accesses over time, with a row of bars for each grantee.

use std::cmp::Reverse;

use grantway_guard::Denial;
use grantway_pages::{GranteeLabel, Language};
use grantway_policy::Grantee;
use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};

use super::query::DateRange;
use crate::context::PageContext;

const DEFAULT_DAYS: i32 = 30;
const MAX_BARS: i32 = 45;
const MAX_ROWS: usize = 8;

// In the units of the SVG's `viewBox`. `activity.html` repeats the row's height.
const ROW_HEIGHT: i64 = 40;
const MIN_BAR_HEIGHT: i64 = 2;
const SLOT_WIDTH: usize = 10;
const BAR_MARGIN: usize = 1;

pub(super) struct Chart {
    pub(super) first_day: String,
    pub(super) last_day: String,
    pub(super) width: usize,
    pub(super) rows: Vec<ChartRow>,
    /// True if the grantees with the fewest accesses are left out.
    pub(super) is_truncated: bool,
}

pub(super) struct ChartRow {
    pub(super) grantee: GranteeLabel,
    pub(super) total: String,
    /// Describes the tallest bar, since each row has its own scale.
    pub(super) peak: String,
    pub(super) bars: Vec<Bar>,
}

pub(super) struct Bar {
    pub(super) x: usize,
    pub(super) y: i64,
    pub(super) height: i64,
    pub(super) tooltip: String,
}

impl Chart {
    /// Returns `None` if there was no access in the range.
    pub(super) async fn load(
        context: &PageContext,
        range: DateRange,
        only_grantee: Option<&Grantee>,
    ) -> Result<Option<Self>, Denial> {
        let axis = TimeAxis::new(range, context.labels().today());
        let store = context.call.store()?;
        let counts_by_grantee = store
            .usage_histogram(&context.owner, &axis.edges(context))
            .await?;

        let mut series: Vec<_> = counts_by_grantee.into_iter().collect();
        if let Some(only_grantee) = only_grantee {
            series.retain(|(grantee, _)| grantee == only_grantee);
        }
        if series.is_empty() {
            return Ok(None);
        }

        series.sort_by_cached_key(|(grantee, counts)| {
            let total: i64 = counts.iter().sum();
            (Reverse(total), grantee.to_string())
        });
        let rows = series
            .iter()
            .take(MAX_ROWS)
            .map(|(grantee, counts)| ChartRow::new(context, &axis, grantee, counts))
            .collect();

        Ok(Some(Self {
            first_day: context.language.format_date(axis.first_day),
            last_day: context.language.format_date(axis.last_day),
            width: axis.bar_starts.len() * SLOT_WIDTH,
            rows,
            is_truncated: series.len() > MAX_ROWS,
        }))
    }
}

impl ChartRow {
    /// `counts` has the number of accesses for each of the axis's bars.
    fn new(context: &PageContext, axis: &TimeAxis, grantee: &Grantee, counts: &[i64]) -> Self {
        let language = context.language;
        let starts = axis.bar_starts.iter().copied();
        let counts_and_starts = counts.iter().copied().zip(starts);

        let tallest = counts_and_starts.clone().max();
        let (peak_count, peak_start) = tallest.unwrap_or((1, axis.first_day));
        let peak = axis.describe_bar(language, peak_start, peak_count);

        let mut bars = Vec::new();
        for (slot, (count, start)) in counts_and_starts.enumerate() {
            if count <= 0 {
                continue;
            }

            let scaled = count.saturating_mul(ROW_HEIGHT) / peak_count.max(1);
            let height = scaled.max(MIN_BAR_HEIGHT);
            bars.push(Bar {
                x: slot * SLOT_WIDTH + BAR_MARGIN,
                y: ROW_HEIGHT - height,
                height,
                tooltip: axis.describe_bar(language, start, count),
            });
        }

        Self {
            grantee: context.labels().grantee_label(grantee),
            total: language.plural("uses", counts.iter().sum()),
            peak: language.format("chart.peak", peak),
            bars,
        }
    }
}

/// The days that the chart covers, divided into at most [`MAX_BARS`] bars.
struct TimeAxis {
    first_day: Date,
    last_day: Date,
    days_per_bar: i32,
    /// The first day of each bar.
    bar_starts: Vec<Date>,
}

impl TimeAxis {
    fn new(range: DateRange, today: Date) -> Self {
        let last_day = range.last.unwrap_or(today);
        let default_first_day = last_day.saturating_sub((DEFAULT_DAYS - 1).days());
        let first_day = range.first.unwrap_or(default_first_day);

        let days_per_bar = (last_day - first_day).get_days().max(0) / MAX_BARS + 1;
        let bar_starts = first_day
            .series(days_per_bar.days())
            .take_while(|day| *day <= last_day)
            .collect();

        Self {
            first_day,
            last_day,
            days_per_bar,
            bar_starts,
        }
    }

    /// The start of each bar, and the end of the last one.
    fn edges(&self, context: &PageContext) -> Vec<Timestamp> {
        let day_after = self.last_day.saturating_add(1.day());

        self.bar_starts
            .iter()
            .chain([&day_after])
            .filter_map(|day| context.labels().start_of_day(*day))
            .collect()
    }

    fn describe_bar(&self, language: Language, start: Date, count: i64) -> String {
        let period = if self.days_per_bar == 1 {
            language.format_date(start)
        } else {
            language.format("chart.from", language.format_date(start))
        };

        format!("{} ({period})", language.plural("uses", count))
    }
}
