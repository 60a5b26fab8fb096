//! One thing to try, as a line for a shell.

use std::net::SocketAddr;

#[derive(Default)]
pub struct Step {
    pub status: u16,
    pub says: &'static str,
    /// The file that says who calls: `NAME` holds a header, `NAME.token` a token's reply, and `NAME.client` an id and a secret.
    pub caller: &'static str,
    /// A method and a path.
    request: &'static str,
    /// JSON, or a form.
    body: &'static str,
    /// What takes the place of `%` in the path and body: the newest id in a list, the id in `NAME.id`, or a caller's token.
    pub filled_from: &'static str,
    /// The file that the reply goes to.
    saved_as: &'static str,
}

pub fn step(status: u16, says: &'static str, caller: &'static str, request: &'static str) -> Step {
    Step {
        status,
        says,
        caller,
        request,
        ..Step::default()
    }
}

impl Step {
    pub fn with(self, body: &'static str) -> Self {
        Self { body, ..self }
    }

    pub fn filled_from(self, filled_from: &'static str) -> Self {
        Self {
            filled_from,
            ..self
        }
    }

    pub fn saved_as(self, saved_as: &'static str) -> Self {
        Self { saved_as, ..self }
    }

    /// It needs no shell variable from the lines before it.
    pub fn curl(&self, address: SocketAddr, folder: &str) -> String {
        let (method, path) = self.request.split_once(' ').unwrap_or_default();
        let (url, file) = (
            |path| quote(&format!("http://{address}{path}")),
            |name| quote(&format!("{folder}/{name}")),
        );
        let fields = |name, numbers| format!("tail -1 {} | cut -d'\"' -f{numbers}", file(name));
        let caller = match self.caller.rsplit_once('.') {
            _ if self.caller.is_empty() => String::new(),
            Some((_, "client")) => format!(" -u \"$({} | tr '\"' :)\"", fields(self.caller, "4,8")),
            Some(_) => format!(" --oauth2-bearer \"$({})\"", fields(self.caller, "4")),
            None => format!(" -H {}", quote(&format!("@{folder}/{}", self.caller))),
        };
        let newest = |list, field| format!("curl -s{caller} {} | cut -d'\"' -f{field}", url(list));
        let filling = match self.filled_from {
            "" => None,
            list if list.starts_with("/_grantway") => Some(newest(list, 6)),
            list if list.starts_with('/') => Some(newest(list, 4)),
            saved if saved.contains('.') => Some(fields(saved, "4")),
            header => Some(format!("cut -d' ' -f3 {}", file(header))),
        };
        let unless_empty = |value: &str, words: String| {
            if value.is_empty() {
                String::new()
            } else {
                words
            }
        };
        let find = filling
            .map(|filling| format!("{filling} | xargs -I % "))
            .unwrap_or_default();
        let method = unless_empty(method.trim_start_matches("GET"), format!(" -X {method}"));
        let kind = if self.body.starts_with('{') {
            " -H content-type:application/json"
        } else {
            ""
        };
        let body = unless_empty(self.body, format!("{kind} -d {}", quote(self.body)));
        let save = unless_empty(self.saved_as, format!(" -s | tee {}", file(self.saved_as)));
        format!("{find}curl -i{method}{caller} {}{body}{save}", url(path))
    }
}

fn quote(word: &str) -> String {
    match word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "@/:._-%=".contains(c))
    {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
