//! The demo keeps its word.

use std::process::Command;

use crate::commands::PRESETS;
use crate::harness::{Folder, Process};

#[tokio::test]
#[ignore = "needs curl; scripts/test runs it"]
async fn each_printed_line_gives_the_status_that_it_promises() {
    for preset in PRESETS {
        let folder = Folder::new();
        let mut demo = Process::start(folder.command(&["demo", preset, "--port", "0"]));
        demo.line_with("Ctrl-C").await;
        let (mut lines, mut seen) = (demo.lines(), Vec::new());
        // The log is written by a thread of its own, so its lines can come between any two.
        lines.retain(|line| !line.starts_with('{'));
        for pair in lines.windows(2).filter(|pair| pair[1].contains("curl -i")) {
            let promised = pair[0].trim_start_matches("# ").split(':').next().unwrap();
            let output = Command::new("sh")
                .args(["-c", &pair[1]])
                .env("no_proxy", "*")
                .output()
                .unwrap();
            let reply = String::from_utf8(output.stdout).unwrap();
            assert!(
                reply.starts_with(&format!("HTTP/1.1 {promised}")),
                "{pair:?} gave {reply}"
            );
            seen.push(promised);
        }
        assert!(
            ["200", "401", "403"]
                .iter()
                .all(|status| seen.contains(status)),
            "{lines:?}"
        );
        demo.signal("INT");
        assert!(demo.exit().await.success());
        assert_eq!(
            std::fs::read_dir(folder.path("")).unwrap().count(),
            1,
            "only `keys.json` is left"
        );
    }
}
