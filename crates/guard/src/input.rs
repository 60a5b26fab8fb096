//! Reads the input of an API call, with errors that name the field.

use std::fmt::Display;

use grantway_policy::Denial;
use serde::de::DeserializeOwned;

/// A message and a field's path can quote the caller's input, so their lengths are bounded.
const MAX_MESSAGE_CHARS: usize = 300;
const MAX_PATH_CHARS: usize = 100;

/// Reads a JSON object. An error names the field.
pub fn read_json<T: DeserializeOwned>(json: &[u8]) -> Result<T, Denial> {
    // serde would also fill a struct from a list.
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(Denial::invalid("body", "is not a JSON object"));
    }

    let mut deserializer = serde_json::Deserializer::from_slice(json);
    let value = serde_path_to_error::deserialize(&mut deserializer)
        .map_err(|error| invalid_field(&error, "body"))?;

    if deserializer.end().is_err() {
        return Err(Denial::invalid("body", "goes on after its end"));
    }

    Ok(value)
}

/// Rewords a serde error for the caller. `input_name` is blamed where no one field is at fault.
///
/// serde's errors carry nothing but their text, so this is the one place that reads a message.
pub fn invalid_field<E: Display>(
    error: &serde_path_to_error::Error<E>,
    input_name: &str,
) -> Denial {
    let message = error.inner().to_string();
    let without_position = message.split(" at line ").next().unwrap_or_default();
    let message = truncate(without_position, MAX_MESSAGE_CHARS);

    let path = error.path().to_string();
    let path = truncate(path.trim_end_matches(['.', '?']), MAX_PATH_CHARS);

    if let Some(rest) = message.strip_prefix("missing field `")
        && let Some(name) = rest.strip_suffix('`')
    {
        let field = format!("{path}.{name}");
        return Denial::invalid(field.trim_start_matches('.'), "is missing");
    }

    let field = if path.is_empty() { input_name } else { &path };
    if message.starts_with("is not ") {
        Denial::invalid(field, message)
    } else {
        Denial::invalid(field, format_args!("is not valid: {message}"))
    }
}

fn truncate(text: &str, max_chars: usize) -> String {
    text.chars().take(max_chars).collect()
}
