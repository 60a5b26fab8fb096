//! `grantway demo`.

use std::process::Command;

use crate::commands::PRESETS;
use crate::harness::{Folder, Process};

/// A `curl` line that the demo prints, and the status that the comment above it promises.
#[derive(Debug)]
struct Step {
    command: String,
    status: String,
}

fn printed_steps(demo: &Process) -> Vec<Step> {
    let mut lines = demo.lines();
    // The log is written by a thread of its own, so its lines can come between any two others.
    lines.retain(|line| !line.starts_with('{'));

    let mut steps = Vec::new();
    for (comment, command) in lines.iter().zip(lines.iter().skip(1)) {
        if command.contains("curl -i") {
            let status = comment.trim_start_matches("# ").split(':').next().unwrap();
            steps.push(Step {
                command: command.clone(),
                status: status.to_owned(),
            });
        }
    }
    steps
}

fn assert_gives_its_status(step: &Step) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &step.command]).env("no_proxy", "*");

    let response = String::from_utf8(shell.output().unwrap().stdout).unwrap();

    let status_line = format!("HTTP/1.1 {}", step.status);
    assert!(
        response.starts_with(&status_line),
        "{step:?} gave:\n{response}"
    );
}

async fn assert_exits_and_cleans_up(mut demo: Process, folder: &Folder) {
    demo.signal("INT");

    let status = demo.exit().await;
    assert!(status.success(), "{status}:\n{}", demo.lines().join("\n"));
    let entries = std::fs::read_dir(folder.path("")).unwrap();
    let left: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(left, ["keys.json"], "the demo left files behind");
}

#[tokio::test]
#[ignore = "needs curl; scripts/test runs it"]
async fn each_printed_line_gives_the_status_that_it_promises() {
    for preset in PRESETS {
        let folder = Folder::new();
        let demo = Process::start(folder.command(&["demo", preset, "--port", "0"]));
        demo.line_with("Ctrl-C").await;

        let steps = printed_steps(&demo);

        for status in ["200", "401", "403"] {
            let is_shown = steps.iter().any(|step| step.status == status);
            assert!(is_shown, "{preset} shows no {status}: {steps:?}");
        }
        for step in &steps {
            assert_gives_its_status(step);
        }
        if preset == "basic" {
            demo.line_with("hears consent.revoked about alice").await;
        }
        assert_exits_and_cleans_up(demo, &folder).await;
    }
}
