//! The file that holds the secret under which local keys are encrypted.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use grantway_store::new_secret;

use super::MIN_SECRET_LENGTH;

#[derive(Debug, thiserror::Error)]
pub enum SecretFileError {
    #[error(transparent)]
    Io(#[from] io::Error),

    #[error(transparent)]
    Random(Box<grantway_store::Error>),

    #[error(transparent)]
    Encoding(grantway_config::DecodeError),

    #[error("it is too short")]
    TooShort,
}

pub(super) fn read(path: &Path) -> Result<String, SecretFileError> {
    let bytes = fs::read(path)?;
    let text = grantway_config::decode_text(&bytes).map_err(SecretFileError::Encoding)?;

    let secret = text.trim();
    if secret.len() < MIN_SECRET_LENGTH {
        return Err(SecretFileError::TooShort);
    }

    Ok(secret.to_owned())
}

/// Reads the secret, after creating the file with a random one if it does not exist.
pub(super) fn read_or_create(path: &Path) -> Result<String, SecretFileError> {
    if !path.exists() {
        create(path)?;
    }

    read(path)
}

/// Writes a temporary file and links it into place, so that a process that starts at the same
/// moment never reads half a secret.
fn create(path: &Path) -> Result<(), SecretFileError> {
    let secret = random_text()?;

    // The name is random, because processes in different containers can have the same id.
    let temporary = path.with_extension(format!("{}.new", random_text()?));

    let result = write_private(&temporary, &secret).and_then(|()| fs::hard_link(&temporary, path));
    let _ = fs::remove_file(&temporary);

    match result {
        Ok(()) => Ok(()),
        // Another process created the file first.
        Err(_) if path.exists() => Ok(()),
        Err(error) => Err(error.into()),
    }
}

fn random_text() -> Result<String, SecretFileError> {
    new_secret().map_err(|error| SecretFileError::Random(Box::new(error)))
}

fn write_private(path: &Path, secret: &str) -> io::Result<()> {
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)?;

    writeln!(file, "{secret}")?;
    file.sync_all()
}
