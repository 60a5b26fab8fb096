//! Reading a call's input, with errors that name the field.

use grantway_policy::Denial;
use serde::de::DeserializeOwned;

/// Reads a JSON object. An error names the field.
pub fn read_json<T: DeserializeOwned>(json: &[u8]) -> Result<T, Denial> {
    // serde would also fill a struct from a list.
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(Denial::invalid("body", "is not a JSON object"));
    }
    let mut reader = serde_json::Deserializer::from_slice(json);
    let value = serde_path_to_error::deserialize(&mut reader)
        .map_err(|error| invalid_field(&error, "body"))?;
    reader
        .end()
        .map(|()| value)
        .map_err(|_| Denial::invalid("body", "goes on after its end"))
}

/// `whole` is what to call the input, where no one field is at fault.
pub fn invalid_field<E: std::fmt::Display>(
    error: &serde_path_to_error::Error<E>,
    whole: &str,
) -> Denial {
    let (path, message) = (error.path().to_string(), error.inner().to_string());
    let message: String = message
        .split(" at line ")
        .next()
        .unwrap_or_default()
        .chars()
        .take(300)
        .collect();
    let path: String = path
        .trim_end_matches(['.', '?'])
        .chars()
        .take(100)
        .collect();
    if let Some(field) = message
        .strip_prefix("missing field `")
        .and_then(|rest| rest.strip_suffix('`'))
    {
        return Denial::invalid(
            format!("{path}.{field}").trim_start_matches('.'),
            "is missing",
        );
    }
    let why = if message.starts_with("is not ") {
        message
    } else {
        format!("is not valid: {message}")
    };
    Denial::invalid(if path.is_empty() { whole } else { &path }, why)
}
