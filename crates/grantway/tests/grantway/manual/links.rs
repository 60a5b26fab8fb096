//! Checks the links between the manual's pages, and from them to the repository's files.

use super::markdown::{Page, is_markdown};

#[test]
fn every_relative_link_and_anchor_resolves() {
    let mut checked = 0;
    let mut broken = Vec::new();
    for page in Page::all() {
        for link in page.links() {
            if link.contains("://") || link.starts_with("mailto:") {
                continue;
            }

            checked += 1;
            if !resolves(&page, link) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }

    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
    assert!(checked > 50, "only {checked} links were found");
}

#[test]
fn a_missing_file_or_anchor_does_not_resolve() {
    let page = Page::in_docs("guide.md");

    assert!(resolves(&page, "#2-test-them"));
    assert!(resolves(&page, "keys.md#in-a-pkcs11-token"));
    assert!(!resolves(&page, "#no-such-heading"));
    assert!(!resolves(&page, "keys.md#2-test-them"));
    assert!(!resolves(&page, "no-such-page.md"));
}

fn resolves(page: &Page, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    if file.is_empty() {
        return page.has_anchor(anchor);
    }

    let target = page.path.parent().unwrap().join(file);
    if !target.exists() {
        return false;
    }

    // Only a Markdown page has headings to check an anchor against.
    anchor.is_empty() || !is_markdown(&target) || Page::read(&target).has_anchor(anchor)
}
