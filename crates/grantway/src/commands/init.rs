//! `grantway init`

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anstream::println;
use grantway_config::Diagnostic;

use crate::load::ConfigFile;
use crate::openapi::Document;
use crate::openapi::draft::draft;
use crate::output::{BOLD, Failure, GOOD, Outcome, count};
use crate::preset::Preset;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value_t)]
    preset: Preset,
    /// Draft the routes from an OpenAPI 3.0 or 3.1 document
    #[arg(long, value_name = "FILE", conflicts_with = "preset")]
    openapi: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let document = args
        .openapi
        .as_ref()
        .map(|path| Document::read(path, file.limit))
        .transpose()?;
    if document
        .as_ref()
        .is_some_and(|document| document.operations.is_empty())
    {
        return Err(Failure::new(
            "the document has no operation under `paths`, so nothing was written",
        ));
    }
    let (draft, preset) = (document.as_ref().map(draft), args.preset.files());
    let (rules, tests) = draft
        .as_ref()
        .map_or((preset.rules, preset.tests), |draft| {
            (&draft.rules, &draft.tests)
        });
    let files = [(file.path.clone(), rules), (file.test_path(), tests)];
    if let Some((path, _)) = files
        .iter()
        .find(|(path, _)| path.symlink_metadata().is_ok())
    {
        let exists = Diagnostic::error(format!(
            "`{}` exists already, so nothing was written",
            path.display()
        ));
        return Err(exists
            .help("move it away, or choose another name with `-c FILE`")
            .into());
    }
    for (path, text) in files {
        File::create_new(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| Failure::new(format!("cannot write `{}`: {error}", path.display())))?;
        println!("{GOOD}wrote{GOOD:#} {}", path.display());
    }
    if let Some(draft) = draft.as_ref().filter(|draft| draft.denied > 0) {
        println!(
            "\n{} left denied: look for `# denied`.",
            count(draft.denied, "operation")
        );
    }
    if let Some(draft) = draft.as_ref().filter(|draft| draft.unscoped > 0) {
        println!(
            "\n{} open to any valid token, since the document asks for no scope.",
            count(draft.unscoped, "operation")
        );
    }
    println!(
        "\nSet `upstream`, and where tokens come from, in {}, and then:",
        file.path.display()
    );
    let flag = if file.path.as_os_str() == "grantway.yaml" {
        String::new()
    } else {
        format!(" -c {}", file.path.display())
    };
    for (command, does) in [
        ("check", "finds mistakes"),
        ("test", "runs the cases"),
        ("serve", "guards the API"),
    ] {
        println!(
            "  {BOLD}grantway {:<1$}{BOLD:#}  {does}",
            format!("{command}{flag}"),
            flag.len() + 5
        );
    }
    Ok(())
}
