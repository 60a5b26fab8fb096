//! A text for owners, which the rules file may give in several languages.

use grantway_config::{Diagnostic, PlainOr, Spanned};

use crate::compile::syntax;

#[derive(Debug)]
pub struct Translated {
    /// The English text, or else the first.
    fallback: String,
    by_language: Vec<(String, String)>,
}

impl Translated {
    pub(crate) fn plain(text: &str) -> Self {
        Self {
            fallback: text.into(),
            by_language: Vec::new(),
        }
    }

    pub(crate) fn compile(written: &Spanned<syntax::Translated>) -> Result<Self, Diagnostic> {
        let table = match &written.value {
            PlainOr::Plain(text) => return Ok(Self::plain(text)),
            PlainOr::Map(table) => &table.0,
        };

        let mut by_language = Vec::new();
        for (language, text) in table {
            let is_code = language.bytes().all(|byte| byte.is_ascii_lowercase());
            if !is_code || !(2..=3).contains(&language.len()) {
                return Err(Diagnostic::error("expected a language's code")
                    .at(language.span)
                    .help("write it in lower case and without a region, as in `en` or `fr`"));
            }
            if text.trim().is_empty() {
                return Err(Diagnostic::error("this text is empty")
                    .at(language.span)
                    .help("write one, or leave the language out"));
            }
            by_language.push((language.0.clone(), text.clone()));
        }

        let english = by_language.iter().find(|(language, _)| language == "en");
        let Some((_, fallback)) = english.or(by_language.first()) else {
            return Err(Diagnostic::error("this names no language")
                .at(written.entry)
                .help("write a text, or `{ en: …, fr: … }`"));
        };

        Ok(Self {
            fallback: fallback.clone(),
            by_language,
        })
    }

    pub fn fallback(&self) -> &str {
        &self.fallback
    }

    pub fn in_language(&self, code: &str) -> &str {
        let translation = self
            .by_language
            .iter()
            .find(|(language, _)| language == code);
        translation.map_or(&self.fallback, |(_, text)| text)
    }
}
