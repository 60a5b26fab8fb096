//! `grantway init`

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::openapi::{Document, Draft};
use crate::output::{BOLD, GREEN, plural};
use crate::preset::Preset;
use crate::terminal::println;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value_t)]
    preset: Preset,
    /// Draft the routes from an OpenAPI 3.0 or 3.1 document
    #[arg(long, value_name = "FILE", conflicts_with = "preset")]
    openapi: Option<PathBuf>,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    match &args.openapi {
        Some(document_path) => init_from_openapi(document_path, file)?,
        None => {
            let preset = args.preset.files();
            write_files(file, preset.rules, preset.tests)?;
        }
    }

    print_next_steps(&file.path);
    Ok(())
}

fn init_from_openapi(document_path: &Path, file: &ConfigFile) -> CommandResult {
    let document = Document::read(document_path, file.limit)?;
    if document.operations.is_empty() {
        return Err(CommandError::message(
            "the document has no operation under `paths`, so nothing was written",
        ));
    }

    let draft = Draft::new(&document);
    write_files(file, &draft.rules(), &draft.tests())?;

    let denied = draft.denied_operations();
    if denied > 0 {
        let operations = plural(denied, "operation");
        println!("\n{operations} left denied: look for `# denied`.");
    }

    let unscoped = draft.unscoped_operations();
    if unscoped > 0 {
        let operations = plural(unscoped, "operation");
        println!("\n{operations} open to any valid token, since the document asks for no scope.");
    }

    Ok(())
}

/// Writes the rules file and the test file, unless either exists.
fn write_files(file: &ConfigFile, rules: &str, tests: &str) -> CommandResult {
    let test_path = file.test_path();

    for path in [&file.path, &test_path] {
        // Unlike `exists`, this also sees a dangling symlink.
        if path.symlink_metadata().is_ok() {
            return Err(CommandError::with_help(
                format!(
                    "`{}` exists already, so nothing was written",
                    path.display()
                ),
                "move it away, or choose another name with `-c FILE`",
            ));
        }
    }

    write_new_file(&file.path, rules)?;
    write_new_file(&test_path, tests)
}

fn write_new_file(path: &Path, text: &str) -> CommandResult {
    File::create_new(path)
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|error| CommandError::write(path, error))?;

    println!("{GREEN}wrote{GREEN:#} {}", path.display());
    Ok(())
}

fn print_next_steps(path: &Path) {
    let config_flag = if path.as_os_str() == "grantway.yaml" {
        String::new()
    } else {
        format!(" -c {}", path.display())
    };
    let width = "check".len() + config_flag.len();

    println!(
        "\nSet `upstream`, and where tokens come from, in {}, and then:",
        path.display()
    );
    for (command, purpose) in [
        ("check", "finds mistakes"),
        ("test", "runs the cases"),
        ("serve", "guards the API"),
    ] {
        let arguments = format!("{command}{config_flag}");
        println!("  {BOLD}grantway {arguments:<width$}{BOLD:#}  {purpose}");
    }
}
