//! Expands environment variables in a value.

use crate::Diagnostic;

/// Looks up an environment variable by its name.
pub(crate) type Env<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Expands `${NAME}` and `${NAME:-default}`. `$${` gives a literal `${`.
pub(crate) fn expand(text: &str, env: Env) -> Result<String, Diagnostic> {
    let mut expanded = String::new();
    let mut rest = text;

    while let Some((before, after)) = rest.split_once("${") {
        expanded.push_str(before);

        let is_escaped = before.ends_with('$');
        if is_escaped {
            expanded.push('{');
            rest = after;
            continue;
        }

        let (reference, after) = after.split_once('}').ok_or_else(malformed_reference)?;
        expanded.push_str(&resolve(reference, env)?);
        rest = after;
    }

    expanded.push_str(rest);
    Ok(expanded)
}

/// The value of `NAME` or `NAME:-default`. As in a shell, the default also replaces an empty value.
fn resolve(reference: &str, env: Env) -> Result<String, Diagnostic> {
    let (name, default) = match reference.split_once(":-") {
        Some((name, default)) => (name, Some(default)),
        None => (reference, None),
    };
    if !is_variable_name(name) {
        return Err(malformed_reference());
    }

    let value = env(name);
    let Some(default) = default else {
        return value.ok_or_else(|| unset_variable(name));
    };

    match value {
        Some(value) if !value.is_empty() => Ok(value),
        _ => Ok(default.to_owned()),
    }
}

fn is_variable_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn malformed_reference() -> Diagnostic {
    Diagnostic::error("`${` does not start a variable's name")
        .help("write `${NAME}` or `${NAME:-default}`; `$${` gives a literal `${`")
}

fn unset_variable(name: &str) -> Diagnostic {
    Diagnostic::error(format!("the environment variable `{name}` is not set"))
        .help(format!("set it, or give a default: `${{{name}:-value}}`"))
}
