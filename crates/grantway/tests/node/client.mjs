// Takes openid-client through every flow. Arguments: the gateway's address, and an outside token for `alice`.
import assert from "node:assert/strict";
import * as oauth from "openid-client";

const [gateway, outsideToken] = process.argv.slice(2);
const secret = "s e+c%";
const discover = (authentication, algorithm) =>
  oauth.discovery(new URL(`${gateway}/_grantway`), "app", undefined, authentication, {
    algorithm,
    execute: [oauth.allowInsecureRequests, oauth.enableNonRepudiationChecks],
  });
const status = async (tokens, path) =>
  (await fetch(gateway + path, { headers: { authorization: `Bearer ${tokens.access_token}` } })).status;

const config = await discover(oauth.ClientSecretBasic(secret), "oidc");
for (const each of [config, await discover(oauth.ClientSecretPost(secret), "oauth2")]) {
  const own = await oauth.clientCredentialsGrant(each, { scope: "read" });
  assert.equal(await status(own, "/app"), 200);
  await oauth.tokenRevocation(each, own.access_token);
  assert.equal(await status(own, "/app"), 401);
}

const cookies = new Map();
/** Follows redirects on the gateway. Gives the page, or the address elsewhere. */
async function browse(url, body) {
  const headers = { cookie: [...cookies.values()].join("; ") };
  const reply = await fetch(url, { method: body ? "POST" : "GET", body, headers, redirect: "manual" });
  reply.headers.getSetCookie().forEach((cookie) => cookies.set(cookie.split("=")[0], cookie.split(";")[0]));
  if (!reply.headers.has("location")) return { url, html: await reply.text() };
  const next = new URL(reply.headers.get("location"), url);
  return next.origin === gateway ? browse(next) : next;
}
function submit({ url, html }, fields) {
  const hidden = [...html.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
  const values = hidden.map(([, name, value]) => [name, value.replaceAll("&#38;", "&")]);
  return browse(url, new URLSearchParams({ ...Object.fromEntries(values), ...fields }));
}

const [pkceCodeVerifier, state, nonce] = [oauth.randomPKCECodeVerifier(), oauth.randomState(), oauth.randomNonce()];
const start = oauth.buildAuthorizationUrl(config, {
  redirect_uri: "https://app.example/cb",
  scope: "openid read",
  code_challenge: await oauth.calculatePKCECodeChallenge(pkceCodeVerifier),
  code_challenge_method: "S256",
  state,
  nonce,
});
const question = await submit(await browse(start), { name: "ann", password: "correct horse" });
const back = await submit(question, { allow: "yes" });
const checks = { pkceCodeVerifier, expectedState: state, expectedNonce: nonce };
const first = await oauth.authorizationCodeGrant(config, back, checks);
assert.equal(first.claims().sub, "ann");

const second = await oauth.refreshTokenGrant(config, first.refresh_token);
assert.notEqual(second.refresh_token, first.refresh_token);
assert.equal(await status(second, "/ann"), 200);
await oauth.tokenRevocation(config, second.refresh_token);
await assert.rejects(oauth.refreshTokenGrant(config, second.refresh_token), { error: "invalid_grant" });
assert.equal(await status(second, "/ann"), 401);

const traded = await oauth.genericGrantRequest(config, "urn:ietf:params:oauth:grant-type:token-exchange", {
  subject_token: outsideToken,
  subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
});
assert.equal(traded.issued_token_type, "urn:ietf:params:oauth:token-type:access_token");
assert.equal(await status(traded, "/alice"), 200);
