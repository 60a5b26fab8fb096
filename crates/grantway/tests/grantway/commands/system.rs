//! Shell completions and the systemd unit.

use std::process::Command;

use crate::harness::{CommandOutput, Folder, assert_lacks, repository};

#[test]
fn bash_completes_a_command() {
    let folder = Folder::new();
    let script = folder.run(&["completions", "bash"]).expect(0, &[]).text;
    folder.write("complete", script);
    let typed = "source complete; COMP_WORDS=(grantway exp); COMP_CWORD=1; \
        _grantway grantway exp grantway; echo $COMPREPLY";
    let mut bash = Command::new("bash");
    bash.args(["-c", typed]).current_dir(folder.path(""));

    let completed = CommandOutput::of(bash);

    assert_eq!(completed.text, "explain\n");
}

#[test]
fn zsh_gets_a_completion_script() {
    let ran = Folder::new().run(&["completions", "zsh"]);

    ran.expect(0, &["#compdef grantway"]);
}

#[test]
#[ignore = "needs systemd-analyze; scripts/test runs it"]
fn systemd_accepts_the_unit_without_a_warning() {
    let folder = Folder::new();
    let unit = std::fs::read_to_string(repository().join("examples/grantway.service")).unwrap();
    let unit = unit.replace("/usr/local/bin/grantway", env!("CARGO_BIN_EXE_grantway"));
    folder.write("grantway.service", unit);
    let mut verify = Command::new("systemd-analyze");
    verify.arg("verify").arg(folder.path("grantway.service"));

    let verified = CommandOutput::of(verify).expect(0, &[]);

    assert_lacks(&verified.text, "grantway.service");
}
