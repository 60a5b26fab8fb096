//! Runs the tutorials and the pages' opening examples, as they stand in the Markdown.

use super::markdown::Page;
use super::session::Session;

#[tokio::test]
#[ignore = "needs curl and Python; scripts/test runs it"]
async fn the_tutorial_for_owners_works() {
    let page = Page::in_docs("tutorial-owners.md");

    Session::new().run(&page.blocks).await;
}

#[tokio::test]
#[ignore = "needs curl and Python; scripts/test runs it"]
async fn the_tutorial_for_apps_works() {
    let mut session = Session::new();

    // The page tells its reader where to take steps of the other tutorial.
    let parts: [(&str, &[char]); 4] = [
        ("tutorial-owners.md", &['1', '2']),
        ("tutorial-apps.md", &['B']),
        ("tutorial-owners.md", &['3']),
        ("tutorial-apps.md", &['1', '2', '3', '4', '5', '6']),
    ];
    for (page, initials) in parts {
        let mut blocks = Page::in_docs(page).blocks;
        blocks.retain(|block| block.heading.starts_with(initials));
        session.run(&blocks).await;
    }
}

#[tokio::test]
async fn the_guide_shows_real_output() {
    let mut blocks = Page::in_docs("guide.md").blocks;

    // The `sh` block needs a token from the reader's own provider.
    blocks.retain(|block| block.language != "sh");
    Session::new().run(&blocks).await;
}

#[tokio::test]
async fn the_examples_that_need_only_the_binary_show_real_output() {
    for name in [
        "commands.md",
        "consent.md",
        "editing.md",
        "import.md",
        "keys.md",
        "narrowing.md",
        "opaque-tokens.md",
        "rules.md",
        "store.md",
        "tokens.md",
    ] {
        run_example_section(name).await;
    }
}

#[tokio::test]
#[ignore = "needs curl and Python; scripts/test runs it"]
async fn the_examples_that_call_the_gateway_show_real_output() {
    for name in [
        "clients.md",
        "directory.md",
        "issuer.md",
        "items.md",
        "other-proxies.md",
        "proxy.md",
        "upstreams.md",
    ] {
        run_example_section(name).await;
    }
}

async fn run_example_section(name: &str) {
    let mut blocks = Page::in_docs(name).blocks;

    // A `json` block illustrates something that no command prints.
    blocks.retain(|block| block.heading == "Example" && block.language != "json");
    assert!(!blocks.is_empty(), "{name} has no example");

    Session::new().run(&blocks).await;
}
