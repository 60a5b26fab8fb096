//! The operator's name and logo, and the files that pages load.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use bytes::Bytes;
use grantway_config::{Diagnostic, Fields, Name, Size, Spanned};
use http::{HeaderValue, Response, header};
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Deserialize;

pub const ASSETS: &str = "/_grantway/assets/{name}";
const STYLE: &str = concat!(
    include_str!("../assets/style.css"),
    include_str!("../assets/portal.css")
);
const ICON: &str = include_str!("../assets/icon.svg");

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    operator: Operator,
}

/// Who runs this, as the sign-in page and the portal show it.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Operator {
    /// Default: Grantway.
    name: Option<Name>,
    /// An SVG, PNG, JPEG or WebP file of up to 1 MiB.
    logo: Option<Spanned<Name>>,
    /// The zone in which times are shown, such as Europe/Paris. Default: UTC.
    time_zone: Option<Spanned<Name>>,
}

#[derive(Debug)]
pub struct Look {
    pub name: String,
    pub zone: TimeZone,
    logo: (&'static str, Bytes),
    /// Changes with the assets, so that browsers may keep them.
    pub(crate) version: String,
}

impl Look {
    pub fn load(file: &mut Fields, folder: &Path) -> Result<Self, Diagnostic> {
        let Operator {
            name,
            logo,
            time_zone,
        } = file.section::<Section>()?.operator;
        let logo = logo.map_or(Ok(("image/svg+xml", Bytes::from(ICON))), |logo| {
            read_logo(&logo, folder)
        })?;
        let zone = time_zone.map_or(Ok(TimeZone::UTC), |name| {
            let unknown =
                Diagnostic::error(format!("unknown time zone `{}`", name.value)).at(name.span);
            TimeZone::get(&name).map_err(|_| {
                unknown.help(
                    "name one such as `Europe/Paris`; the system's `tzdata` must be installed",
                )
            })
        })?;
        let mut hasher = DefaultHasher::new();
        (STYLE, &logo).hash(&mut hasher);
        Ok(Self {
            name: name.map_or("Grantway".into(), |name| name.0),
            zone,
            logo,
            version: format!("{:x}", hasher.finish()),
        })
    }

    pub fn asset(&self, name: &str) -> Option<Response<Bytes>> {
        let (kind, bytes) = match name {
            "style.css" => ("text/css; charset=utf-8", Bytes::from(STYLE)),
            "logo" => self.logo.clone(),
            _ => return None,
        };
        let mut response = Response::new(bytes);
        // An SVG that is opened by itself is a document, and could run a script.
        let headers = [
            (header::CONTENT_TYPE, kind),
            (header::CACHE_CONTROL, "max-age=86400"),
            (
                header::CONTENT_SECURITY_POLICY,
                "default-src 'none'; style-src 'unsafe-inline'; sandbox",
            ),
        ];
        response
            .headers_mut()
            .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
        Some(response)
    }
}

fn read_logo(name: &Spanned<Name>, folder: &Path) -> Result<(&'static str, Bytes), Diagnostic> {
    let error =
        |why: String| Diagnostic::error(format!("cannot use this logo: {why}")).at(name.span);
    let kind = match name
        .rsplit('.')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase()
        .as_str()
    {
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        "webp" => "image/webp",
        _ => return Err(error("it is no SVG, PNG, JPEG or WebP file".into())),
    };
    Ok((
        kind,
        grantway_config::read_file(&folder.join(&name.0), Size::mib(1))
            .map_err(|why| error(why.to_string()))?
            .into(),
    ))
}
