//! `${NAME}` in a value.

use crate::Diagnostic;

/// Fills in `${NAME}` and `${NAME:-default}`. `$${` stands for a literal `${`.
pub(crate) fn expand(
    text: &str,
    env: &dyn Fn(&str) -> Option<String>,
) -> Result<String, Diagnostic> {
    let mut expanded = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("${") {
        expanded.push_str(before);
        if before.ends_with('$') {
            expanded.push('{');
            rest = after;
            continue;
        }
        let malformed = || {
            Diagnostic::error("`${` does not start a variable's name")
                .help("write `${NAME}` or `${NAME:-default}`; `$${` gives a literal `${`")
        };
        let (inside, after) = after.split_once('}').ok_or_else(malformed)?;
        let (name, default) = inside
            .split_once(":-")
            .map_or((inside, None), |(name, or)| (name, Some(or)));
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err(malformed());
        }
        let value = match (env(name), default) {
            (Some(value), None) => value,
            (Some(value), Some(_)) if !value.is_empty() => value,
            (_, Some(default)) => default.to_owned(),
            (None, None) => {
                return Err(Diagnostic::error(format!(
                    "the environment variable `{name}` is not set"
                ))
                .help(format!("set it, or give a default: `${{{name}:-value}}`")));
            }
        };
        expanded.push_str(&value);
        rest = after;
    }
    expanded.push_str(rest);
    Ok(expanded)
}
