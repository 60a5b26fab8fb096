//! Reads the input of an API call, with errors that name the field.

use std::fmt::Display;

use grantway_policy::Denial;
use serde::de::DeserializeOwned;

/// A message and a field's path can quote the caller's input, so their lengths are bounded.
const MAX_MESSAGE_CHARS: usize = 300;
const MAX_PATH_CHARS: usize = 100;

/// What is wrong with an input.
#[derive(Debug)]
pub struct InvalidInput {
    /// `None` if no one field is at fault.
    pub field: Option<String>,
    /// It continues the sentence after the field's name, as in "is missing".
    pub problem: String,
}

impl InvalidInput {
    fn of_whole(problem: &str) -> Self {
        Self {
            field: None,
            problem: problem.into(),
        }
    }

    /// `input_name` is blamed where no one field is at fault.
    pub fn into_denial(self, input_name: &str) -> Denial {
        Denial::invalid(self.field.as_deref().unwrap_or(input_name), self.problem)
    }
}

/// Rewords a serde error for the caller.
///
/// serde's errors carry nothing but their text, so this is the one place that reads a message. It
/// only chooses the wording and the field to name: the input is refused either way.
impl<E: Display> From<serde_path_to_error::Error<E>> for InvalidInput {
    fn from(error: serde_path_to_error::Error<E>) -> Self {
        let message = error.inner().to_string();
        let without_position = message.split(" at line ").next().unwrap_or_default();
        let message = truncate(without_position, MAX_MESSAGE_CHARS);

        let path = error.path().to_string();
        let path = truncate(path.trim_end_matches(['.', '?']), MAX_PATH_CHARS);

        if let Some(rest) = message.strip_prefix("missing field `")
            && let Some(name) = rest.strip_suffix('`')
        {
            let field = format!("{path}.{name}");
            return Self {
                field: Some(field.trim_start_matches('.').into()),
                problem: "is missing".into(),
            };
        }

        Self {
            field: Some(path).filter(|path| !path.is_empty()),
            problem: format!("is not valid: {message}"),
        }
    }
}

/// Reads a JSON object.
pub fn read_json<T: DeserializeOwned>(json: &[u8]) -> Result<T, InvalidInput> {
    // serde would also fill a struct from a list.
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(InvalidInput::of_whole("is not a JSON object"));
    }

    let mut deserializer = serde_json::Deserializer::from_slice(json);
    let value = serde_path_to_error::deserialize(&mut deserializer)?;

    if deserializer.end().is_err() {
        return Err(InvalidInput::of_whole("goes on after its end"));
    }

    Ok(value)
}

fn truncate(text: &str, max_chars: usize) -> String {
    text.chars().take(max_chars).collect()
}
