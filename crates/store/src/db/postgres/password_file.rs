//! Looks up a password in libpq's password file, `~/.pgpass`.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::url::{Host, PostgresUrl};

pub(super) fn find_password(url: &PostgresUrl, host: &Host) -> Option<String> {
    let user = match url.config.get_user() {
        Some(user) => user.to_owned(),
        None => whoami::username().ok()?,
    };
    let database = url.config.get_dbname().unwrap_or(&user);
    let port = host.port.to_string();

    let mut host_names = vec![host.name.as_str()];
    if host.is_socket() {
        host_names.push("localhost");
    }

    let in_home = std::env::home_dir().map(|home| home.join(".pgpass"));
    let files = url.password_file.iter().chain(&in_home);
    for text in files.filter_map(|path| read_if_private(path)) {
        for host_name in &host_names {
            let wanted = [host_name, port.as_str(), database, &user];
            if let Some(password) = text.lines().find_map(|line| password_in(line, wanted)) {
                return Some(password);
            }
        }
    }
    None
}

fn read_if_private(path: &Path) -> Option<String> {
    let mode = path.metadata().ok()?.permissions().mode();
    if mode & 0o077 != 0 {
        tracing::warn!(file = %path.display(), "ignoring a password file that others can read");
        return None;
    }

    std::fs::read_to_string(path).ok()
}

/// A line is `host:port:database:user:password`, where `*` matches anything.
fn password_in(line: &str, wanted: [&str; 4]) -> Option<String> {
    let mut fields = split_fields(line).into_iter();

    for value in wanted {
        let field = fields.next()?;
        if field != "*" && field != value {
            return None;
        }
    }

    let password: Vec<_> = fields.collect();
    Some(password.join(":"))
}

/// Splits at each colon that no backslash escapes.
fn split_fields(line: &str) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();

    let mut chars = line.chars();
    while let Some(c) = chars.next() {
        match c {
            '\\' => field.extend(chars.next()),
            ':' => fields.push(std::mem::take(&mut field)),
            _ => field.push(c),
        }
    }

    fields.push(field);
    fields
}
