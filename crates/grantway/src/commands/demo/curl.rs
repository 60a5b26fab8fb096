//! A request for the user to try, and the `curl` command that makes it.
//!
//! A command needs no shell variable from the ones before it, and no tool such as `jq`. Values
//! pass through files in the demo's folder, and are cut out of JSON by counting double quotes.

use std::net::SocketAddr;

/// In `{"key":"value",…}` split at each `"`, the field that is the first value.
const FIRST_VALUE: &str = "4";
/// In `{"a":"x","b":"y",…}`, the fields that are the first two values.
const FIRST_TWO_VALUES: &str = "4,8";
/// In `{"items":[{"id":"value",…`, the field that is the first item's id.
const FIRST_ID_IN_PAGE: &str = "6";

/// How a request authenticates. Each variant names a file in the demo's folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Credentials {
    /// The file is an `Authorization` header, and is named after a caller in the test file.
    Header(&'static str),
    /// The file is a saved response of the token endpoint.
    Token(&'static str),
    /// The file ends with a client's id and secret, as JSON.
    Client(&'static str),
}

/// The value that replaces `%` in a request's path and body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Substitution {
    /// The id of the newest item at this path of Grantway's API, which returns pages.
    NewestInPage(&'static str),
    /// The id of the newest item at this path, which returns a bare array.
    NewestInArray(&'static str),
    /// The id in this saved response.
    SavedId(&'static str),
    /// The token in this header file.
    TokenOf(&'static str),
}

#[derive(Default)]
pub struct DemoRequest {
    /// The status that the request will get.
    pub status: u16,
    pub caption: &'static str,
    method: &'static str,
    path: &'static str,
    credentials: Option<Credentials>,
    /// JSON, or a form.
    body: Option<&'static str>,
    substitution: Option<Substitution>,
    /// The file that the response is saved in.
    output_file: Option<&'static str>,
}

impl DemoRequest {
    pub fn new(method: &'static str, path: &'static str) -> Self {
        Self {
            method,
            path,
            ..Self::default()
        }
    }

    pub fn by(mut self, credentials: Credentials) -> Self {
        self.credentials = Some(credentials);
        self
    }

    pub fn body(mut self, body: &'static str) -> Self {
        self.body = Some(body);
        self
    }

    pub fn substitute(mut self, substitution: Substitution) -> Self {
        self.substitution = Some(substitution);
        self
    }

    pub fn save_as(mut self, file: &'static str) -> Self {
        self.output_file = Some(file);
        self
    }

    pub fn gives(mut self, status: u16, caption: &'static str) -> Self {
        self.status = status;
        self.caption = caption;
        self
    }

    pub fn reads_header_file(&self, name: &str) -> bool {
        matches!(self.credentials, Some(Credentials::Header(file)) if file == name)
            || matches!(self.substitution, Some(Substitution::TokenOf(file)) if file == name)
    }

    /// The request as one line for a POSIX shell.
    pub fn to_shell(&self, address: SocketAddr, folder: &str) -> String {
        let shell = ShellWriter { address, folder };
        let auth_option = shell.auth_option(self.credentials);
        let mut line = String::new();

        if let Some(substitution) = self.substitution {
            let value_command = shell.value_command(substitution, &auth_option);
            line += &format!("{value_command} | xargs -I % ");
        }

        line += "curl -i";
        if self.method != "GET" {
            line += &format!(" -X {}", self.method);
        }
        line += &format!("{auth_option} {}", shell.url(self.path));

        if let Some(body) = self.body {
            if body.starts_with('{') {
                line += " -H content-type:application/json";
            }
            line += &format!(" -d {}", quote(body));
        }

        if let Some(file) = self.output_file {
            line += &format!(" -s | tee {}", shell.file(file));
        }

        line
    }
}

/// Writes the parts of a command that depend on where the demo runs.
struct ShellWriter<'a> {
    address: SocketAddr,
    folder: &'a str,
}

impl ShellWriter<'_> {
    fn url(&self, path: &str) -> String {
        quote(&format!("http://{}{path}", self.address))
    }

    fn file(&self, name: &str) -> String {
        quote(&format!("{}/{name}", self.folder))
    }

    /// The `curl` option that sends the credentials, with a space before it.
    fn auth_option(&self, credentials: Option<Credentials>) -> String {
        match credentials {
            None => String::new(),
            Some(Credentials::Header(file)) => {
                let argument = quote(&format!("@{}/{file}", self.folder));
                format!(" -H {argument}")
            }
            Some(Credentials::Token(file)) => {
                let token = self.saved_fields(file, FIRST_VALUE);
                format!(r#" --oauth2-bearer "$({token})""#)
            }
            Some(Credentials::Client(file)) => {
                let id_and_secret = self.saved_fields(file, FIRST_TWO_VALUES);
                format!(r#" -u "$({id_and_secret} | tr '"' :)""#)
            }
        }
    }

    /// A command that prints the value to substitute.
    fn value_command(&self, substitution: Substitution, auth_option: &str) -> String {
        let fetch_fields = |path: &str, fields: &str| {
            format!("curl -s{auth_option} {} | {}", self.url(path), cut(fields))
        };

        match substitution {
            Substitution::NewestInPage(path) => fetch_fields(path, FIRST_ID_IN_PAGE),
            Substitution::NewestInArray(path) => fetch_fields(path, FIRST_VALUE),
            Substitution::SavedId(file) => self.saved_fields(file, FIRST_VALUE),
            Substitution::TokenOf(file) => format!("cut -d' ' -f3 {}", self.file(file)),
        }
    }

    /// A command that prints fields of a saved response's body, which is the file's last line.
    fn saved_fields(&self, file: &str, fields: &str) -> String {
        format!("tail -1 {} | {}", self.file(file), cut(fields))
    }
}

fn cut(fields: &str) -> String {
    format!(r#"cut -d'"' -f{fields}"#)
}

/// Quotes a word for the shell, if it needs quoting.
fn quote(word: &str) -> String {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "@/:._-%=".contains(c);

    if word.chars().all(is_safe) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
