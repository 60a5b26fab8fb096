//! The operator's name, logo and time zone, and the assets that pages load.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use bytes::Bytes;
use grantway_config::{Diagnostic, Fields, Name, Size, Spanned};
use grantway_guard::find_time_zone;
use http::{HeaderValue, Response, header};
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

/// The route that serves [`Branding::asset`].
pub const ASSETS_ROUTE: &str = "/_grantway/assets/{name}";

const STYLESHEET: &str = concat!(
    include_str!("../assets/style.css"),
    include_str!("../assets/portal.css")
);
const DEFAULT_LOGO: &str = include_str!("../assets/icon.svg");

/// An SVG that is opened directly is a document, and could run a script without this policy.
const ASSET_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; sandbox";

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    operator: Operator,
}

/// The organization that runs this gateway, as the sign-in page and the portal show it.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Operator {
    /// The name at the top of every page. Default: Grantway.
    name: Option<Name>,
    /// An SVG, PNG, JPEG or WebP file of up to 1 MiB.
    logo: Option<Spanned<Name>>,
    /// The zone in which times are shown and dates in data are read, such as Europe/Paris. Default: UTC.
    time_zone: Option<Spanned<Name>>,
    /// Where owners get help: a mail address or a URL.
    contact: Option<Spanned<Name>>,
    /// The URL of the privacy notice.
    privacy_url: Option<Spanned<Name>>,
}

/// The operator's branding.
#[derive(Debug, Clone)]
pub struct Branding {
    pub name: String,
    pub zone: TimeZone,
    pub contact: Option<Contact>,
    pub privacy_url: Option<String>,
    /// What owners know clients as, by id, from all parts of the rules file.
    pub client_names: BTreeMap<String, String>,
    logo: Asset,
    /// A hash of the assets. It is part of their URLs, so that browsers can cache them.
    pub(crate) assets_version: String,
}

#[derive(Debug, Clone)]
pub struct Contact {
    pub text: String,
    pub(crate) url: String,
}

#[derive(Debug, Clone, Hash)]
struct Asset {
    content_type: &'static str,
    content: Bytes,
}

impl Branding {
    pub fn load(file: &mut Fields, folder: &Path) -> Result<Self, Diagnostic> {
        let Section { operator } = file.section()?;

        let logo = match &operator.logo {
            Some(file_name) => read_logo(file_name, folder)?,
            None => Asset {
                content_type: "image/svg+xml",
                content: Bytes::from(DEFAULT_LOGO),
            },
        };
        let zone = find_time_zone(operator.time_zone.as_ref())?;

        let mut hasher = DefaultHasher::new();
        STYLESHEET.hash(&mut hasher);
        logo.hash(&mut hasher);

        Ok(Self {
            name: operator.name.map_or("Grantway".into(), |name| name.0),
            zone,
            contact: operator.contact.as_ref().map(read_contact).transpose()?,
            privacy_url: operator.privacy_url.as_ref().map(read_link).transpose()?,
            client_names: BTreeMap::new(),
            logo,
            assets_version: format!("{:x}", hasher.finish()),
        })
    }

    /// Returns `None` if there is no asset with this name.
    pub fn asset(&self, name: &str) -> Option<Response<Bytes>> {
        let asset = match name {
            "style.css" => Asset {
                content_type: "text/css; charset=utf-8",
                content: Bytes::from(STYLESHEET),
            },
            "logo" => self.logo.clone(),
            _ => return None,
        };

        let mut response = Response::new(asset.content);
        let headers = response.headers_mut();
        for (name, value) in [
            (header::CONTENT_TYPE, asset.content_type),
            (header::CACHE_CONTROL, "max-age=86400"),
            (header::CONTENT_SECURITY_POLICY, ASSET_POLICY),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }

        Some(response)
    }
}

fn read_link(written: &Spanned<Name>) -> Result<String, Diagnostic> {
    match Url::parse(written) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url.into()),
        _ => Err(Diagnostic::error("expected a URL")
            .at(written.span)
            .help("write `https://HOST/PATH`")),
    }
}

fn read_contact(written: &Spanned<Name>) -> Result<Contact, Diagnostic> {
    let address = written.strip_prefix("mailto:").unwrap_or(written);
    let is_address = address.contains('@') && !address.contains(['/', ':', ' ', '<', '?']);

    let url = if is_address {
        format!("mailto:{address}")
    } else {
        read_link(written).map_err(|_| {
            Diagnostic::error("expected a mail address or a URL")
                .at(written.span)
                .help("write `help@dairy.example` or `https://dairy.example/help`")
        })?
    };
    Ok(Contact {
        text: address.into(),
        url,
    })
}

fn read_logo(file_name: &Spanned<Name>, folder: &Path) -> Result<Asset, Diagnostic> {
    let unusable = |reason: &str| {
        Diagnostic::error(format!("cannot use this logo: {reason}")).at(file_name.span)
    };

    let extension = file_name.rsplit('.').next().unwrap_or_default();
    let content_type = match extension.to_ascii_lowercase().as_str() {
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        "webp" => "image/webp",
        _ => return Err(unusable("it is not an SVG, PNG, JPEG or WebP file")),
    };

    let content = grantway_config::read_file(&folder.join(&file_name.0), Size::mib(1))
        .map_err(|error| unusable(&error.to_string()))?;

    Ok(Asset {
        content_type,
        content: content.into(),
    })
}
