//! Reads the parts of a Markdown page that the tests need.
//!
//! This is not a full parser. It knows only the forms that the manual uses: `#` headings, fences
//! and comments that start a line, and inline links.

use std::path::{Path, PathBuf};

use crate::harness::repository;

/// The pages in the repository's root that belong to the manual, if they exist.
const ROOT_PAGES: [&str; 3] = ["README.md", "ARCHITECTURE.md", "CONTRIBUTING.md"];

pub struct Page {
    pub path: PathBuf,
    pub blocks: Vec<Block>,
    headings: Vec<String>,
    /// Everything outside the blocks.
    prose: String,
}

/// A fenced code block, or a comment that opens with a line like `<!-- browser`.
pub struct Block {
    /// The word after the opening fence or `<!--`.
    pub language: String,
    pub text: String,
    /// The nearest heading above the block.
    pub heading: String,
}

impl Page {
    pub fn all() -> Vec<Self> {
        let mut paths = Vec::from(ROOT_PAGES.map(|name| repository().join(name)));
        for entry in std::fs::read_dir(repository().join("docs")).unwrap() {
            paths.push(entry.unwrap().path());
        }

        paths
            .iter()
            .filter(|path| is_markdown(path) && path.exists())
            .map(|path| Self::read(path))
            .collect()
    }

    pub fn in_docs(name: &str) -> Self {
        Self::read(&repository().join("docs").join(name))
    }

    pub fn read(path: &Path) -> Self {
        let source = std::fs::read_to_string(path).unwrap();
        let mut page = Self {
            path: path.into(),
            blocks: Vec::new(),
            headings: Vec::new(),
            prose: String::new(),
        };

        let mut lines = source.lines();
        while let Some(line) = lines.next() {
            if let Some(language) = line.strip_prefix("```") {
                page.read_block(language, &mut lines, "```");
            } else if let Some(language) = line.strip_prefix("<!-- ")
                && !line.contains("-->")
            {
                page.read_block(language, &mut lines, "-->");
            } else {
                page.read_prose(line);
            }
        }
        page
    }

    fn read_block(&mut self, language: &str, lines: &mut std::str::Lines, end: &str) {
        let mut text = String::new();
        for line in lines.take_while(|line| !line.starts_with(end)) {
            text.push_str(line);
            text.push('\n');
        }

        self.blocks.push(Block {
            language: language.into(),
            text,
            heading: self.headings.last().cloned().unwrap_or_default(),
        });
    }

    fn read_prose(&mut self, line: &str) {
        if line.starts_with('#')
            && let Some(heading) = line.trim_start_matches('#').strip_prefix(' ')
        {
            self.headings.push(heading.into());
        }

        self.prose.push_str(line);
        self.prose.push('\n');
    }

    /// The targets of the page's links and images.
    pub fn links(&self) -> Vec<&str> {
        self.prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .collect()
    }

    pub fn has_anchor(&self, anchor: &str) -> bool {
        self.headings
            .iter()
            .any(|heading| anchor_of(heading) == anchor)
    }
}

impl Block {
    /// True for a YAML block that holds test cases for the rules in the YAML block before it.
    pub fn is_test_file(&self) -> bool {
        self.text.contains("cases:")
    }

    /// The file that a YAML block shows.
    pub fn file_name(&self) -> &'static str {
        if self.is_test_file() {
            "grantway.test.yaml"
        } else {
            "grantway.yaml"
        }
    }
}

pub fn is_markdown(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "md")
}

/// The anchor that GitHub gives a heading.
fn anchor_of(heading: &str) -> String {
    heading
        .to_lowercase()
        .replace(' ', "-")
        .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}
