// A page that uses a guarded FastAPI as browsers can: GATEWAY APP_TOKEN OWNER_TOKEN CONSENT_ID
import assert from "node:assert/strict";
import { browser, open } from "./browser.mjs";

const [gateway, token, ownerToken, consent] = process.argv.slice(2);
const page = await open(`${gateway}/api/page`);

const firstEvent = (url) =>
  page.evaluate(
    (url) =>
      new Promise((resolve) => {
        const source = new EventSource(url);
        source.onmessage = source.onerror = (event) => {
          source.close();
          resolve(event.data ?? "refused");
        };
      }),
    url,
  );

// The socket stays open, and `window.closeCode` resolves when it closes.
const echoed = (path, protocols = []) =>
  page.evaluate(
    ([url, protocols]) =>
      new Promise((resolve) => {
        const socket = new WebSocket(url, protocols);
        window.closeCode = new Promise((closed) => (socket.onclose = (event) => closed(event.code)));
        socket.onopen = () => socket.send("hello");
        socket.onmessage = (event) => resolve(event.data);
        socket.onerror = () => resolve("refused");
      }),
    [gateway.replace("http", "ws") + path, protocols],
  );

assert.equal(await firstEvent("/api/ann/events"), "refused");
assert.equal(await firstEvent(`/api/ann/events?a=1&access_token=${token}`), "query=a=1");
assert.equal(await firstEvent(`/api/bob/events?access_token=${token}`), "refused");

assert.equal(await echoed("/api/ann/socket"), "refused");
assert.equal(await echoed("/api/bob/socket", ["bearer", token]), "refused");
assert.equal(await echoed("/api/ann/socket", ["bearer", token]), "hello");

await page.context().addCookies([{ name: "session", value: token, url: gateway }]);
assert.equal(await firstEvent("/api/ann/events"), "query=");

const followed = await page.evaluate(async () => {
  const response = await fetch("/api/ann/notes");
  return [response.url, await response.json()];
});
assert.deepEqual(followed, [`${gateway}/api/ann/notes/`, { "notes of": "ann" }]);

assert.equal(await echoed("/api/ann/socket"), "hello");
const revocation = { method: "POST", headers: { authorization: `Bearer ${ownerToken}` } };
await fetch(`${gateway}/_grantway/consents/${consent}/revoke`, revocation);
assert.equal(await page.evaluate(() => window.closeCode), 1008);

await browser.close();
