//! A child process that runs beside a test.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use grantway_testkit::eventually;

/// A child whose output is kept, and which is killed when the test ends.
pub struct Process {
    child: Child,
    lines: Arc<Mutex<Vec<String>>>,
}

impl Process {
    pub fn start(mut command: Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();

        let lines = Arc::new(Mutex::new(Vec::new()));
        collect_lines(child.stdout.take().unwrap(), lines.clone());
        collect_lines(child.stderr.take().unwrap(), lines.clone());
        Self { child, lines }
    }

    /// What it has written so far, to standard output and standard error.
    pub fn lines(&self) -> Vec<String> {
        self.lines.lock().unwrap().clone()
    }

    /// Waits for a line that contains `text`.
    pub async fn line_with(&self, text: &str) -> String {
        self.lines_with(text, 1).await.swap_remove(0)
    }

    /// Waits for at least `count` lines that contain `text`. Fails at once if it prints an error.
    pub async fn lines_with(&self, text: &str, count: usize) -> Vec<String> {
        let mut matching = Vec::new();
        eventually(text, async || {
            let mut lines = self.lines();
            let has_failed = lines.iter().any(|line| line.starts_with("error"));
            assert!(
                !has_failed,
                "while waiting for `{text}`:\n{}",
                lines.join("\n")
            );

            lines.retain(|line| line.contains(text));
            matching = lines;
            matching.len() >= count
        })
        .await;
        matching
    }

    /// `name` is a signal without its prefix, such as `TERM`.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        let status = Command::new("sh").args(["-c", &kill]).status().unwrap();
        assert!(status.success(), "`{kill}` failed");
    }

    /// Waits for an exit that is about to happen.
    pub async fn exit(&mut self) -> ExitStatus {
        eventually("the process exits", async || {
            self.child.try_wait().unwrap().is_some()
        })
        .await;
        self.child.wait().unwrap()
    }

    /// Waits for its exit however long that takes, and asserts success.
    pub async fn succeeds(mut self) {
        while self.child.try_wait().unwrap().is_none() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }

        let status = self.exit().await;
        assert!(status.success(), "{status}:\n{}", self.lines().join("\n"));
    }

    /// The files that it has mapped, among them its shared libraries.
    pub fn memory_map(&self) -> String {
        std::fs::read_to_string(format!("/proc/{}/maps", self.child.id())).unwrap()
    }

    /// Its peak resident memory, on a system that reports it.
    pub fn peak_megabytes(&self) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let (_, rest) = status.split_once("VmHWM:")?;
        let kilobytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
        Some(kilobytes / 1024)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn collect_lines(pipe: impl Read + Send + 'static, lines: Arc<Mutex<Vec<String>>>) {
    std::thread::spawn(move || {
        for line in BufReader::new(pipe).lines().map_while(Result::ok) {
            lines.lock().unwrap().push(line);
        }
    });
}
