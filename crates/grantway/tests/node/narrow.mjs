// Ann shares one of two meters for one year, on a phone with JavaScript off: GATEWAY BACKEND PASSWORD TOKEN
import assert from "node:assert/strict";
import { browser, inspect, open, signIn } from "./browser.mjs";

const [gateway, backend, password, token] = process.argv.slice(2);
const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
const send = (url, body) => fetch(url, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
const json = async (url, body) => (await send(url, body)).json();

// The middle two are the first and the last second of 2025 in Paris.
const times = ["2024-12-31T22:59:59Z", "2024-12-31T23:00:00Z", "2025-12-31T22:59:59Z", "2025-12-31T23:00:00Z"];
const shared = [];
for (const [owner, label] of [["ann", "House"], ["bob", "Mill"], ["ann", "Milking parlour"]]) {
  const meter = await json(`${backend}/meters/`, { owner, label });
  for (const [index, at] of times.entries()) {
    const row = await json(`${backend}/usage/`, { owner, meter: meter.id, at });
    if (label === "Milking parlour" && [1, 2].includes(index)) shared.push(row);
  }
}

const request = await json(`${gateway}/_grantway/consent-requests`, {
  owner: "ann",
  access: { Reading: ["read"] },
  purpose: "Size a heat pump",
  statement: "We delete the readings once you have our offer.",
});

// axe-core needs JavaScript, so a second browser looks on.
const onlooker = await open(request.approval_url);
await signIn(onlooker, "ann", password);
await onlooker.getByLabel("Milking parlour").check();
await inspect(onlooker, "pick-part");

const page = await open(request.approval_url, { javaScriptEnabled: false });
await signIn(page, "ann", password);
assert.equal(await page.getByLabel("Mill", { exact: true }).count(), 0);
await page.getByLabel("Milking parlour").check();
await page.getByLabel("First day").fill("2025-01-01");
await page.getByLabel("Last day").fill("2025-12-31");
await page.getByRole("button", { name: "Accept" }).click();
await page.getByText("You now share with Heat Pump Advisor.").waitFor();

assert.deepEqual(await json(`${gateway}/usage/`), { results: shared });
assert.equal((await send(`${gateway}/homes/ann/total`)).status, 403);

await onlooker.goto(page.url());
await inspect(onlooker, "sharing-part");
await onlooker.getByRole("link", { name: "Receipt" }).click();
await onlooker.getByText("Meters: only Milking parlour").waitFor();
await onlooker.getByText("Only data from 1 January 2025 to 31 December 2025").waitFor();
await inspect(onlooker, "receipt");

await onlooker.emulateMedia({ media: "print" });
assert.equal(await onlooker.getByRole("button", { name: "Sign out" }).isVisible(), false);
assert.equal(await onlooker.getByText("How to stop").isVisible(), true);

await browser.close();
