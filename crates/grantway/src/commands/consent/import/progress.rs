//! Shows how far an import has come.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::terminal::eprintln;

const LINE_INTERVAL: Duration = Duration::from_secs(2);

/// A smaller import is over before anyone could stop it.
const MIN_LINES_FOR_NOTE: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Reading,
    Checking,
    Importing,
}

impl Phase {
    fn name(self) -> &'static str {
        match self {
            Self::Reading => "reading",
            Self::Checking => "checking",
            Self::Importing => "importing",
        }
    }
}

/// A bar on a terminal, and elsewhere a line from time to time.
pub(super) struct Progress {
    bar: ProgressBar,
    phase: Option<Phase>,
    /// `None` on a terminal.
    last_line_at: Option<Instant>,
}

impl Default for Progress {
    fn default() -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {human_pos} of {human_len}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());

        Self {
            bar: ProgressBar::no_length().with_style(style),
            phase: None,
            last_line_at: (!io::stderr().is_terminal()).then(Instant::now),
        }
    }
}

impl Progress {
    pub(super) fn show(&mut self, phase: Phase, done: usize, total: usize) {
        if self.phase != Some(phase) {
            self.begin(phase, total);
        }
        self.bar.set_position(done as u64);

        if self
            .last_line_at
            .is_some_and(|at| at.elapsed() >= LINE_INTERVAL)
        {
            self.last_line_at = Some(Instant::now());
            eprintln!("{}: {done} of {total}", phase.name());
        }
    }

    /// Removes the bar, and returns the last phase that was reached.
    pub(super) fn finish(self) -> Option<Phase> {
        self.bar.finish_and_clear();
        self.phase
    }

    fn begin(&mut self, phase: Phase, total: usize) {
        self.phase = Some(phase);
        self.bar.set_length(total as u64);
        self.bar.set_message(phase.name());

        if phase == Phase::Importing && total >= MIN_LINES_FOR_NOTE {
            self.bar.suspend(|| {
                eprintln!(
                    "the file is stored, and will be imported even if this command is stopped"
                );
            });
        }
    }
}
