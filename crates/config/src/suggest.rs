//! Suggestions for a misspelled name.

/// Edit distance takes quadratic time, so only this many characters of a name are compared.
const MAX_COMPARED_CHARS: usize = 64;

/// A help line for an unknown name: the closest known name, or else all of them.
pub fn did_you_mean<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();

    match nearest(given, known.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "none is defined here".into(),
        None => format!("expected {}", one_of(known)),
    }
}

/// The known name that `given` could be a typo of.
pub fn nearest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let given: String = given.chars().take(MAX_COMPARED_CHARS).collect();
    let given = given.to_lowercase();

    let distance = |name: &str| strsim::damerau_levenshtein(&given, &name.to_lowercase());
    let max_distance = (given.len() / 3).max(1);

    known
        .into_iter()
        .min_by_key(|name| distance(name))
        .filter(|name| distance(name) <= max_distance)
}

/// Joins names as in "`a`, `b` or `c`".
pub fn one_of<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let quoted: Vec<String> = names
        .into_iter()
        .map(|name| format!("`{}`", name.as_ref()))
        .collect();

    match quoted.as_slice() {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}
