//! The test file: callers, and what each should get.

use std::fmt;

use grantway_api::check_data_types;
use grantway_config::{Diagnostic, List, Name, PlainOr, Source, Spanned, Table, did_you_mean};
use grantway_policy::{Code, Denial, Policy};
use grantway_store::{Consent, ImportLine, View};
use grantway_token::Claims;
use serde::Deserialize;

use crate::report::Passed;

/// The caller who sends no credentials.
const ANONYMOUS: &str = "anonymous";

#[derive(Deserialize)]
pub struct TestFile {
    /// Each by the claims of their token.
    #[serde(default)]
    callers: Table<Spanned<Claims>>,
    /// Active in every case.
    #[serde(default)]
    consents: List<Spanned<ImportLine>>,
    /// Stored roles, by subject.
    #[serde(default)]
    roles: Table<List<Name>>,
    pub cases: List<Spanned<Case>>,
}

/// Every caller in `expect` tries every request.
#[derive(Deserialize)]
pub struct Case {
    pub name: Option<String>,
    pub request: List<Spanned<Request>>,
    /// Active in this case too.
    #[serde(default)]
    consents: List<Spanned<ImportLine>>,
    pub body: Option<serde_json::Value>,
    pub reply: Option<serde_json::Value>,
    pub expect: Table<Spanned<PlainOr<Expected, Keeps>>>,
}

/// The positions of the reply's items that are left.
#[derive(Deserialize)]
pub struct Keeps {
    pub keeps: List<u32>,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Request {
    pub method: String,
    pub target: String,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub enum Expected {
    Allow,
    Deny,
    Status(u16),
    Code(Code),
}

impl TestFile {
    pub fn read(source: &Source) -> Result<Self, Diagnostic> {
        let root = crate::load::parse(source)?;
        let file: Self = root.read()?;
        if let Some((name, _)) = file.callers.0.iter().find(|(name, _)| name.0 == ANONYMOUS) {
            let taken =
                Diagnostic::error("`anonymous` is the caller without a token").at(name.span);
            return Err(taken.help("it needs no entry; choose another name for this one"));
        }
        let is_idle = |case: &&Spanned<Case>| case.request.is_empty() || case.expect.0.is_empty();
        if let Some(span) = file
            .cases
            .iter()
            .find(is_idle)
            .map(|case| case.span)
            .or(file.cases.is_empty().then_some(root.span))
        {
            let idle = Diagnostic::error("this tests nothing").at(span);
            return Err(
                idle.help("a case is `{ request: GET /path, expect: { anonymous: deny } }`")
            );
        }
        for (name, _) in file.cases.iter().flat_map(|case| &case.expect.0) {
            file.caller(name)?;
        }
        Ok(file)
    }

    /// What is stored while this case runs.
    pub fn view(&self, case: &Case, policy: &Policy) -> Result<View, Diagnostic> {
        let mut view = View::default();
        for line in self.consents.iter().chain(&*case.consents) {
            let known = |consent: Consent| {
                check_data_types(policy, "access", &consent.terms.access).map(|()| consent)
            };
            let consent = line.value.clone().into_consent().and_then(known);
            view.simulate(
                &consent.map_err(|denial| Diagnostic::error(denial.detail).at(line.span))?,
            );
        }
        for (subject, roles) in &self.roles.0 {
            view.simulate_roles(subject, roles.iter().map(ToString::to_string).collect());
        }
        Ok(view)
    }

    pub fn callers(&self) -> impl Iterator<Item = (&str, &Spanned<Claims>)> {
        self.callers
            .0
            .iter()
            .map(|(name, claims)| (&*name.0, claims))
    }

    /// `None` for `anonymous`.
    pub fn caller(&self, name: &Spanned<Name>) -> Result<Option<&Spanned<Claims>>, Diagnostic> {
        match self.callers().find(|(known, _)| *known == name.0) {
            None if name.0 != ANONYMOUS => Err(Diagnostic::error(format!(
                "unknown caller `{}`",
                name.value
            ))
            .at(name.span)
            .help(did_you_mean(
                name,
                self.callers().map(|(known, _)| known).chain([ANONYMOUS]),
            ))),
            found => Ok(found.map(|(_, claims)| claims)),
        }
    }
}

impl TryFrom<String> for Request {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.split_whitespace().collect::<Vec<_>>().as_slice() {
            [method, target] if target.starts_with('/') => Ok(Self {
                method: method.to_uppercase(),
                target: (*target).into(),
            }),
            _ => Err("expected a method and a path\nwrite `GET /users/alice`"),
        }
    }
}

impl Expected {
    pub fn is_met_by(self, outcome: &Result<Passed, Denial>) -> bool {
        match (self, outcome) {
            (Self::Allow, Ok(_)) => true,
            // A typo in a caller's claims must not pass for a rule that works.
            (Self::Deny, Err(denial)) => denial.code != Code::InvalidToken,
            (Self::Status(status), Err(denial)) => denial.code.status() == status,
            (Self::Code(code), Err(denial)) => denial.code == code,
            _ => false,
        }
    }
}

impl TryFrom<String> for Expected {
    type Error = String;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let codes = || Code::ALL.iter().copied();
        let by_code = codes().find(|code| code.as_str() == text).map(Self::Code);
        let by_status = codes()
            .map(Code::status)
            .find(|status| text.parse() == Ok(*status))
            .map(Self::Status);
        match text.as_str() {
            "allow" | "200" => Ok(Self::Allow),
            "deny" => Ok(Self::Deny),
            _ => by_code.or(by_status).ok_or_else(|| {
                let known = ["allow", "deny"]
                    .into_iter()
                    .chain(codes().map(Code::as_str));
                format!("unknown outcome `{text}`\n{}", did_you_mean(&text, known))
            }),
        }
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allow => f.write_str("allow"),
            Self::Deny => f.write_str("deny"),
            Self::Status(status) => status.fmt(f),
            Self::Code(code) => f.write_str(code.as_str()),
        }
    }
}
