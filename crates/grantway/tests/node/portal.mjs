// An owner's whole way through the demo's portal, on a phone with JavaScript off: GATEWAY PASSWORD TOKEN APP_PORT
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { browser, open, signIn } from "./browser.mjs";

const [gateway, password, token, port] = process.argv.slice(2);
const app = createServer((_, reply) => reply.end("the print shop")).listen(port, "127.0.0.1");
await once(app, "listening");
const call = (method, path, body) =>
  fetch(gateway + path, { method, headers: { authorization: `Bearer ${token}` }, body: JSON.stringify(body) });
const tries = async () => [(await call("GET", "/users/alice/notes")).status, (await call("POST", "/users/alice/notes", {})).status];

assert.deepEqual(await tries(), [403, 403]);
const wish = { owner: "alice", access: { Notes: ["read", "write"] }, purpose: "<b>Print</b> a book" };
const request = await (await call("POST", "/_grantway/consent-requests", wish)).json();

const page = await open(request.approval_url, { javaScriptEnabled: false });
await signIn(page, "alice", password);
await page.getByRole("heading", { name: "Corner Print Shop App ID: printer" }).waitFor();
await page.getByText(wish.purpose).waitFor();
await page.getByRole("group", { name: "Your notes" }).getByLabel("Change").uncheck();
await page.getByLabel("End date").fill("2099-05-04");
await page.getByRole("button", { name: "Accept" }).click();
await page.waitForURL(`http://127.0.0.1:${port}/done?request=${request.id}&status=accepted`);
assert.deepEqual(await tries(), [200, 403]);

await page.goto(`${gateway}/_grantway/portal`);
await page.getByRole("link", { name: "Activity" }).click();
await page.getByRole("listitem").filter({ hasText: /Corner Print Shop.*Read\s.*GET \/users\/alice\/notes/s }).waitFor();
const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name: "Download CSV" }).click()]);
assert.match(await readFile(await download.path(), "utf8"), /,read,printer,printer,client:printer,/);

await page.getByRole("link", { name: "Sharing" }).click();
const row = page.getByRole("row").filter({ hasText: "Corner Print Shop" });
assert.match(await row.innerText(), /Until 4 May 2099.*(Today|Yesterday), /s);
await row.getByRole("button", { name: "Stop sharing" }).click();
assert.equal(await page.getByRole("status").innerText(), "You no longer share with Corner Print Shop.");
assert.deepEqual(await tries(), [403, 403]);

await page.getByRole("button", { name: "Sign out" }).click();
await page.getByRole("link", { name: "Sign in again" }).click();
await page.getByLabel("Password").waitFor();
await browser.close();
app.close();
