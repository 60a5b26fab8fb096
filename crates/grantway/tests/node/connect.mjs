// Ann connects two apps on a phone, by invitation and by /authorize, and stops both: GATEWAY APP PASSWORD
// The apps send her on to another origin after their callback, as many do.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import * as oauth from "oauth4webapi";
import { browser, inspect, open, signIn } from "./browser.mjs";

const [gateway, appUrl, password] = process.argv.slice(2);
const insecure = { [oauth.allowInsecureRequests]: true };

const frontEnd = createServer((_, response) => response.end("connected")).listen(0, "127.0.0.1");
await once(frontEnd, "listening");
const frontEndUrl = `http://127.0.0.1:${frontEnd.address().port}/`;

const events = [];
let callback;
const app = createServer(async (request, response) => {
  if (request.url === "/hook") {
    const { type, data } = await json(request);
    events.push(`${type} ${data.grantee.client}`);
  } else {
    callback = new URL(request.url, appUrl);
    response.writeHead(302, { location: frontEndUrl });
  }
  response.end();
}).listen(new URL(appUrl).port, "127.0.0.1");
await once(app, "listening");

const issuer = new URL(`${gateway}/_grantway`);
const server = await oauth.processDiscoveryResponse(issuer, await oauth.discoveryRequest(issuer, insecure));
const call = (token, path, body) =>
  fetch(gateway + path, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${token}` },
    body: JSON.stringify(body),
  });
const statement = "We delete our copy within 30 days after you stop sharing.";

// By invitation.
const vet = { client_id: "vet" };
const vetSecret = oauth.ClientSecretBasic("s");
const vetResponse = await oauth.clientCredentialsGrantRequest(server, vet, vetSecret, {}, insecure);
const vetToken = (await oauth.processClientCredentialsResponse(server, vet, vetResponse)).access_token;
const offer = { access: { Milk: ["read"] }, purpose: "Spot mastitis early", statement };
const invitation = await (await call(vetToken, "/_grantway/consent-invitations", offer)).json();

const page = await open(`${invitation.url}?state=abc`);
await signIn(page, "ann", password);
await inspect(page, "invitation");
await page.getByRole("button", { name: "Accept" }).click();
await page.waitForURL(frontEndUrl);

assert.equal(callback.searchParams.get("state"), "abc");
const consent = await (await call(vetToken, `/_grantway/consents/${callback.searchParams.get("consent")}`)).json();
assert.equal((await call(vetToken, `/${consent.owner}/milk`)).status, 200);

// By /authorize, from a browser that is not signed in.
const client = { client_id: "app" };
const redirectUri = `${appUrl}/cb`;
const verifier = oauth.generateRandomCodeVerifier();
const details = [{ type: "consent", datatypes: ["Milk", "Herd"], actions: ["read"], purpose: "Plan feeding", statement }];
const parameters = new URLSearchParams({
  client_id: client.client_id,
  redirect_uri: redirectUri,
  response_type: "code",
  scope: "openid email milk:read",
  code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
  code_challenge_method: "S256",
  authorization_details: JSON.stringify(details),
});

await page.context().clearCookies();
await page.goto(`${server.authorization_endpoint}?${parameters}`);
await signIn(page, "ann", password);
await inspect(page, "authorize");
await page.getByRole("button", { name: "Allow" }).click();
await page.waitForURL(frontEndUrl);

const answer = oauth.validateAuthResponse(server, client, callback);
const exchange = await oauth.authorizationCodeGrantRequest(server, client, oauth.None(), answer, redirectUri, verifier, insecure);
const tokens = await oauth.processAuthorizationCodeResponse(server, client, exchange);
const [{ owner }] = tokens.authorization_details;
assert.equal((await call(tokens.access_token, `/${owner}/milk`)).status, 200);

const userInfo = await oauth.userInfoRequest(server, client, tokens.access_token, insecure);
assert.equal((await oauth.processUserInfoResponse(server, client, "ann", userInfo)).email, "ann@farm.example");

async function isActive(token) {
  const response = await oauth.introspectionRequest(server, vet, vetSecret, token, insecure);
  return (await oauth.processIntrospectionResponse(server, vet, response)).active;
}
assert.equal(await isActive(tokens.access_token), true);

// She stops both.
await page.goto(`${gateway}/_grantway/portal/sharing`);
await inspect(page, "sharing");
for (const name of ["Herd App", "Hill Vets"]) {
  const row = page.getByRole("row").filter({ hasText: name });
  await row.getByText(statement).waitFor();
  await row.getByRole("button", { name: "Stop sharing" }).click();
  await page.getByText(`You no longer share with ${name}.`).waitFor();
}

const refresh = await oauth.refreshTokenGrantRequest(server, client, oauth.None(), tokens.refresh_token, insecure);
await assert.rejects(oauth.processRefreshTokenResponse(server, client, refresh), { error: "invalid_grant" });
assert.equal(await isActive(tokens.access_token), false);
assert.equal((await call(vetToken, "/ann/milk")).status, 403);

for (let waited = 0; events.length < 4 && waited < 60_000; waited += 100) await sleep(100);
assert.deepEqual(events.sort(), ["consent.granted app", "consent.granted vet", "consent.revoked app", "consent.revoked vet"]);

// The pages around it.
await page.getByRole("link", { name: "Account" }).click();
await page.getByRole("heading", { name: "Emails" }).waitFor();
await inspect(page, "account");
await page.goto(server.end_session_endpoint);
await inspect(page, "sign-out");
await page.getByRole("main").getByRole("button", { name: "Sign out" }).click();
await page.getByRole("link", { name: "Sign in again" }).click();
await page.getByRole("link", { name: "Forgot your password?" }).click();
await page.getByLabel("User name or email address").fill("ann");
await inspect(page, "reset");
await page.getByRole("button", { name: "Send me a link" }).click();
await page.getByText("Check your email").waitFor();

await browser.close();
process.exit();
