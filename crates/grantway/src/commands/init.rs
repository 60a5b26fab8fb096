//! `grantway init`

use std::fs::File;
use std::io::Write;

use anstream::println;
use grantway_config::Diagnostic;

use crate::load::ConfigFile;
use crate::output::{BOLD, Failure, GOOD, Outcome};
use crate::preset::Preset;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value_t)]
    preset: Preset,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    let texts = args.preset.files();
    let files = [(file.path.clone(), texts.rules), (file.test_path(), texts.tests)];
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        let exists =
            Diagnostic::error(format!("`{}` exists already, so nothing was written", path.display()));
        return Err(exists.help("move it away, or choose another name with `-c FILE`").into());
    }
    for (path, text) in files {
        File::create_new(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| Failure::new(format!("cannot write `{}`: {error}", path.display())))?;
        println!("{GOOD}wrote{GOOD:#} {}", path.display());
    }
    println!("\nSet `upstream`, and where tokens come from, in {}, and then:", file.path.display());
    let flag = if file.path.as_os_str() == "grantway.yaml" {
        String::new()
    } else {
        format!(" -c {}", file.path.display())
    };
    for (command, does) in
        [("check", "finds mistakes"), ("test", "runs the cases"), ("serve", "guards the API")]
    {
        println!("  {BOLD}grantway {:<1$}{BOLD:#}  {does}", format!("{command}{flag}"), flag.len() + 5);
    }
    Ok(())
}
