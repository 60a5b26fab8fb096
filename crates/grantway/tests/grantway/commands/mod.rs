//! The commands that need no database and no running gateway.

mod check;
mod explain;
mod init;
mod lists;
mod routes;
mod system;
mod test;

use crate::harness::Folder;

pub const PRESETS: [&str; 5] = ["basic", "dfc", "kst", "edcv", "datahub"];

const RULES: &str = "routes:
  /users/:user:
    scope: read
    id: user
    rule: { role: admin, client: office }
    GET: {}
    POST: { action: read }";

#[test]
fn wrong_usage_exits_with_2() {
    let folder = Folder::new();

    for args in [
        &["init", "nope"][..],
        &["explain", "GET"],
        &["explain", "GET", "/", "--claims", "[]"],
        &["nope"],
        &[],
    ] {
        let ran = folder.run(args);

        assert_eq!(ran.status, 2, "{args:?} gave:\n{}", ran.text);
    }
}
