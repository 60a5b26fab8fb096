//! What the demo asks its user to try.

use std::net::SocketAddr;

use crate::preset::Preset;

pub struct Step {
    pub status: u16,
    pub says: &'static str,
    /// A caller in the preset's test file, or none.
    caller: &'static str,
    method: &'static str,
    path: &'static str,
}

impl Step {
    pub fn curl(&self, address: SocketAddr, folder: &str) -> String {
        let mut words = vec!["curl -i".to_owned()];
        if self.method != "GET" {
            words.push(format!("-X {}", self.method));
        }
        if !self.caller.is_empty() {
            words.push(format!("-H {}", quote(&format!("@{folder}/{}", self.caller))));
        }
        words.push(quote(&format!("http://{address}{}", self.path)));
        words.join(" ")
    }
}

fn quote(word: &str) -> String {
    match word.chars().all(|c| c.is_ascii_alphanumeric() || "@/:._-".contains(c)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

pub fn of(preset: Preset) -> Vec<Step> {
    let step = |status, says, caller, method, path| Step { status, says, caller, method, path };
    match preset {
        Preset::Basic => vec![
            step(200, "Alice reads her own notes", "alice", "GET", "/users/alice/notes"),
            step(401, "without a token, nobody does", "", "GET", "/users/alice/notes"),
            step(
                403,
                "Bob's token is valid, but these are not his notes",
                "bob",
                "GET",
                "/users/alice/notes",
            ),
            step(
                403,
                "his own he may read, but his token lacks the scope to write",
                "bob",
                "POST",
                "/users/bob/notes",
            ),
            step(200, "the health check is open to all", "", "GET", "/health"),
        ],
        Preset::Edcv => {
            let asset = "/api/mgmt/v4alpha/participants/acme/assets/7";
            let contexts = "/api/mgmt/v4alpha/participants";
            vec![
                step(200, "the participant Acme reads its own asset", "acme", "GET", asset),
                step(401, "without a token, nobody does", "", "GET", asset),
                step(403, "another participant does not", "globex", "GET", asset),
                step(200, "the provisioner creates a participant context", "provisioner", "POST", contexts),
                step(403, "but reaches no participant's assets", "provisioner", "GET", asset),
            ]
        }
    }
}
