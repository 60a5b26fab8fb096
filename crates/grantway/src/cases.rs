//! The test file: callers, requests, and the decision that each is expected to get.

use std::fmt;

use grantway_api::check_data_types;
use grantway_config::{
    Diagnostic, List, Name, PlainOr, Source, Span, Spanned, Table, did_you_mean,
};
use grantway_policy::{Code, Denial, KnownHead, Policy};
use grantway_store::{Consent, ImportLine, View};
use grantway_token::Claims;
use serde::Deserialize;

use crate::report::SimulatedDecision;

/// The name of the caller who sends no credentials.
const ANONYMOUS: &str = "anonymous";

#[derive(Deserialize)]
pub struct TestFile {
    /// The claims of each caller's token.
    #[serde(default)]
    callers: Table<Spanned<Claims>>,
    /// Consents that are active in every case.
    #[serde(default)]
    consents: List<Spanned<ImportLine>>,
    /// Stored roles, by subject.
    #[serde(default)]
    roles: Table<List<Name>>,
    pub cases: List<Spanned<TestCase>>,
}

impl TestFile {
    pub fn read(source: &Source) -> Result<Self, Diagnostic> {
        let root = source.parse_with_process_env()?;
        let file: Self = root.read()?;

        file.check_caller_names()?;
        file.check_not_empty(root.span)?;
        file.check_callers_are_defined()?;

        Ok(file)
    }

    fn check_caller_names(&self) -> Result<(), Diagnostic> {
        for (name, _) in &self.callers.0 {
            if name.0 == ANONYMOUS {
                return Err(
                    Diagnostic::error("`anonymous` is the caller without a token")
                        .at(name.span)
                        .help("it needs no entry; choose another name for this one"),
                );
            }
        }

        Ok(())
    }

    fn check_not_empty(&self, file_span: Span) -> Result<(), Diagnostic> {
        let tests_nothing = |span| {
            Diagnostic::error("this tests nothing")
                .at(span)
                .help("a case is `{ request: GET /path, expect: { anonymous: deny } }`")
        };

        if self.cases.is_empty() {
            return Err(tests_nothing(file_span));
        }

        for case in self.cases.iter() {
            if case.requests.is_empty() || case.expect.0.is_empty() {
                return Err(tests_nothing(case.span));
            }
        }

        Ok(())
    }

    fn check_callers_are_defined(&self) -> Result<(), Diagnostic> {
        for case in self.cases.iter() {
            for (name, _) in &case.expect.0 {
                self.claims_of(name)?;
            }
        }

        Ok(())
    }

    /// The consents and roles that count as stored while this case runs.
    pub fn store_view(&self, case: &TestCase, policy: &Policy) -> Result<View, Diagnostic> {
        let mut view = View::with_grantee_index();

        for line in self.consents.iter().chain(case.consents.iter()) {
            let consent = to_consent(line, policy)
                .map_err(|denial| Diagnostic::error(denial.detail).at(line.span))?;
            view.simulate(&consent);
        }

        for (subject, roles) in &self.roles.0 {
            view.simulate_roles(subject, roles.iter().map(Name::to_string).collect());
        }

        Ok(view)
    }

    /// Each caller's name and claims.
    pub fn callers(&self) -> impl Iterator<Item = (&str, &Claims)> {
        let callers = self.callers.0.iter();
        callers.map(|(name, claims)| (name.0.as_str(), &claims.value))
    }

    /// The claims of the caller with this name, or `None` for `anonymous`.
    pub fn claims_of(&self, name: &Spanned<Name>) -> Result<Option<&Claims>, Diagnostic> {
        if name.0 == ANONYMOUS {
            return Ok(None);
        }
        if let Some((_, claims)) = self.callers().find(|(known, _)| *known == name.0) {
            return Ok(Some(claims));
        }

        let known_names = self.callers().map(|(known, _)| known).chain([ANONYMOUS]);
        Err(
            Diagnostic::error(format!("unknown caller `{}`", name.value))
                .at(name.span)
                .help(did_you_mean(name, known_names)),
        )
    }
}

fn to_consent(line: &ImportLine, policy: &Policy) -> Result<Consent, Denial> {
    let consent = line.clone().into_consent()?;
    check_data_types(policy, "access", &consent.terms.access)?;

    Ok(consent)
}

/// Every caller in `expect` makes every request.
#[derive(Deserialize)]
pub struct TestCase {
    name: Option<String>,
    #[serde(rename = "request")]
    pub requests: List<Spanned<RequestLine>>,
    /// Further consents, which are active in this case only.
    #[serde(default)]
    consents: List<Spanned<ImportLine>>,
    /// The headers that the rules read.
    #[serde(default)]
    headers: Table<Name>,
    pub body: Option<serde_json::Value>,
    #[serde(rename = "reply")]
    pub response: Option<serde_json::Value>,
    pub expect: Table<Spanned<PlainOr<ExpectedDecision, ExpectedItems>>>,
}

impl TestCase {
    pub fn headers(&self) -> Vec<(String, String)> {
        let headers = self.headers.0.iter();
        headers
            .map(|(name, value)| (name.0.clone(), value.0.clone()))
            .collect()
    }

    /// The response as JSON. A string is the response's own text, which may be NDJSON.
    pub fn response_text(&self) -> Option<String> {
        match self.response.as_ref()? {
            serde_json::Value::String(text) => Some(text.clone()),
            json => Some(json.to_string()),
        }
    }

    /// The case's name, or else its first request.
    pub fn title(&self) -> String {
        if let Some(name) = &self.name {
            return name.clone();
        }

        match self.requests.first() {
            Some(request) => format!("{} {}", request.method, request.target),
            None => String::new(),
        }
    }
}

/// A method, and a URL or a path with its query, as in `GET /users/alice`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct RequestLine {
    pub method: String,
    pub target: String,
}

#[derive(Debug, thiserror::Error)]
#[error("expected a method and a path\nwrite `GET /users/alice`")]
pub struct InvalidRequestLine;

impl TryFrom<String> for RequestLine {
    type Error = InvalidRequestLine;

    fn try_from(text: String) -> Result<Self, InvalidRequestLine> {
        let words: Vec<&str> = text.split_whitespace().collect();

        match words.as_slice() {
            [method, target] if KnownHead::of_url(target).1.starts_with('/') => Ok(Self {
                method: method.to_uppercase(),
                target: (*target).to_owned(),
            }),
            _ => Err(InvalidRequestLine),
        }
    }
}

/// The expectation that a response is filtered down to certain items.
#[derive(Deserialize)]
pub struct ExpectedItems {
    /// The positions of the items that remain.
    keeps: List<u32>,
}

impl ExpectedItems {
    pub fn matches(&self, decision: &SimulatedDecision) -> bool {
        let SimulatedDecision::Filtered { kept } = decision else {
            return false;
        };

        let expected = self.keeps.iter().map(|&position| position as usize);
        expected.eq(kept.iter().copied())
    }
}

impl fmt::Display for ExpectedItems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "keeps: {:?}", self.keeps.0)
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub enum ExpectedDecision {
    Allow,
    Deny,
    /// A denial with this HTTP status.
    Status(u16),
    /// A denial with this code.
    Code(Code),
}

#[derive(Debug, thiserror::Error)]
#[error("unknown outcome `{given}`\n{help}")]
pub struct UnknownDecision {
    given: String,
    help: String,
}

impl ExpectedDecision {
    pub fn matches(self, decision: &SimulatedDecision) -> bool {
        let Some(denial) = decision.denial() else {
            return matches!(self, Self::Allow);
        };

        match self {
            Self::Allow => false,
            // A typo in a caller's claims must not look like a rule that works.
            Self::Deny => denial.code != Code::InvalidToken,
            Self::Status(status) => denial.code.status() == status,
            Self::Code(code) => denial.code == code,
        }
    }
}

impl TryFrom<String> for ExpectedDecision {
    type Error = UnknownDecision;

    fn try_from(text: String) -> Result<Self, UnknownDecision> {
        match text.as_str() {
            "allow" | "200" => return Ok(Self::Allow),
            "deny" => return Ok(Self::Deny),
            _ => {}
        }

        if let Some(code) = Code::ALL.iter().find(|code| code.as_str() == text) {
            return Ok(Self::Code(*code));
        }

        if let Ok(status) = text.parse()
            && Code::ALL.iter().any(|code| code.status() == status)
        {
            return Ok(Self::Status(status));
        }

        let codes = Code::ALL.iter().map(|code| code.as_str());
        let help = did_you_mean(&text, ["allow", "deny"].into_iter().chain(codes));
        Err(UnknownDecision { given: text, help })
    }
}

impl fmt::Display for ExpectedDecision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allow => f.write_str("allow"),
            Self::Deny => f.write_str("deny"),
            Self::Status(status) => status.fmt(f),
            Self::Code(code) => f.write_str(code.as_str()),
        }
    }
}
