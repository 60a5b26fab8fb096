//! The authorization code flow, with local accounts.

mod authorization;
mod endpoints;
mod parameters;
mod passwords;
mod provider;
mod tokens;

use grantway_testkit::Database;
use serde_json::Value;

use crate::harness::Gateway;
use crate::oauth::{Caller, string_at};
use crate::user_agent::{UserAgent, add_user};

const RULES: &str = "
apis: [directory]
admins: [ann]
owners: { clients: [own] }
issuer:
  audience: api
  clients:
    app:
      name: '<b>App'
      redirect_uris: &back ['https://app.example/cb']
      post_logout_redirect_uris: 'https://app.example/bye'
      scopes: [read, 'owner.consent:manage']
    native: { redirect_uris: 'http://[::1]/cb' }
    api: { secret: s }
    own: { redirect_uris: *back, scopes: ['owner.consent:manage', 'grantway:admin'] }
limits: { failed_sign_ins: 2 }
routes: { /:user: { id: user, scope: read } }";

// The challenge and the verifier are the example in RFC 7636's appendix.
const PKCE_CHALLENGE: &str =
    "code_challenge_method=S256&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";
const PKCE_VERIFIER: &str = "code_verifier=dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const REDIRECT_URI: &str = "redirect_uri=https://app.example/cb";

pub fn authorization_url(client: &str, scope: &str) -> String {
    format!(
        "/_grantway/authorize?response_type=code&client_id={client}&{REDIRECT_URI}\
         &{PKCE_CHALLENGE}&state=a%26b&nonce=n&scope={scope}"
    )
}

/// The token request for the code that the user has just been redirected with.
#[track_caller]
pub fn code_exchange_form(client: &str, user: &UserAgent) -> String {
    let Some(code) = user.query_parameter("code") else {
        panic!("no authorization code in {}", user.url);
    };
    format!(
        "grant_type=authorization_code&client_id={client}&{REDIRECT_URI}\
         &{PKCE_VERIFIER}&code={code}"
    )
}

/// A gateway where Ann has signed in, and is being asked to authorize `app` for `openid read`.
struct SignedIn {
    gateway: Gateway,
    ann: UserAgent,
}

impl SignedIn {
    async fn start(database: &Database) -> Self {
        let gateway = Gateway::start(&format!("{RULES}\ndatabase: {}", database.url)).await;
        add_user(&gateway, "ann");

        let mut ann = UserAgent::new(&gateway);
        ann.open(&authorization_url("app", "openid+read")).await;
        ann.sign_in("ann").await;
        let question = "Let &#60;b&#62;App act for you?";
        ann.expect(200, &[question, "<code>app</code>"]);

        Self { gateway, ann }
    }

    /// Ann authorizes the client. Returns the form that exchanges the code.
    async fn authorize(&mut self, client: &str, scope: &str) -> String {
        self.ann.open(&authorization_url(client, scope)).await;
        self.ann.submit("allow=yes").await;
        code_exchange_form(client, &self.ann)
    }

    /// Runs the whole flow, and returns the token response.
    async fn obtain_tokens(&mut self, client: &str, scope: &str) -> Value {
        let form = self.authorize(client, scope).await;
        let (status, tokens) = self.gateway.post_token_form(&form).await;

        assert_eq!(status, 200, "{tokens}");
        tokens
    }

    /// A client that sends the access token of a token response.
    fn caller(&self, tokens: &Value) -> Caller {
        Caller::new(&self.gateway, string_at(tokens, "access_token"))
    }
}
