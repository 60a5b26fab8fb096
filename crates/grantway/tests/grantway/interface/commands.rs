//! Commands, flags, arguments and their enumerated values, as `--help` lists them.

use super::assert_all_offered;
use crate::harness::Folder;

#[test]
fn every_released_command_flag_and_value_is_offered() {
    let folder = Folder::new();

    let offered = describe_command(&folder, "grantway");

    assert_all_offered("commands.txt", &offered);
}

/// The fixture's lines for a command such as `grantway consent`, and for all commands under it.
fn describe_command(folder: &Folder, command: &str) -> Vec<String> {
    let mut args: Vec<&str> = command.split(' ').skip(1).collect();
    args.push("--help");
    let help = folder.run(&args).expect(0, &[]).text;
    let mut lines = vec![command.to_owned()];

    for (index, entry) in entries(&help, "Arguments:").iter().enumerate() {
        let argument = format!("{command} <{}>", index + 1);
        lines.extend(with_values(&argument, entry));
    }

    for entry in entries(&help, "Options:") {
        let mut words = entry.split_whitespace();
        let long = words.find(|word| word.starts_with("--")).unwrap();
        let flag = format!("{command} {long}");
        if let Some((short, _)) = entry.split_once(&format!(", {long}")) {
            lines.push(format!("{flag} ({short})"));
        }
        lines.extend(with_values(&flag, &entry));
    }

    for entry in entries(&help, "Commands:") {
        let name = entry.split_whitespace().next().unwrap();
        if name != "help" {
            lines.extend(describe_command(folder, &format!("{command} {name}")));
        }
    }
    lines
}

/// The entries under a heading, each with the lines that describe it.
fn entries(help: &str, heading: &str) -> Vec<String> {
    const DESCRIPTION_INDENT: &str = "          ";

    let section = help
        .lines()
        .skip_while(|line| *line != heading)
        .skip(1)
        .filter(|line| !line.is_empty())
        .take_while(|line| line.starts_with(' '));

    let mut entries: Vec<String> = Vec::new();
    for line in section {
        if line.starts_with(DESCRIPTION_INDENT) {
            let entry = entries.last_mut().unwrap();
            entry.push('\n');
            entry.push_str(line.trim());
        } else {
            entries.push(line.trim().to_owned());
        }
    }
    entries
}

/// `name`, and `name = value` for each value that its entry lists.
fn with_values(name: &str, entry: &str) -> Vec<String> {
    let mut lines = vec![name.to_owned()];

    if let Some((_, rest)) = entry.split_once("[possible values: ") {
        let (values, _) = rest.split_once(']').unwrap();
        lines.extend(values.split(", ").map(|value| format!("{name} = {value}")));
    }

    // Values that have descriptions are listed one to a line.
    for item in entry.lines().filter_map(|line| line.strip_prefix("- ")) {
        let value = item.split(':').next().unwrap();
        lines.push(format!("{name} = {value}"));
    }
    lines
}
