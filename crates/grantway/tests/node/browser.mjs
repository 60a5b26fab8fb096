// Headless Chromium, and what is asked of every page. With SCREENSHOTS set to a folder, it saves a picture of each.
import assert from "node:assert/strict";
import axe from "axe-core";
import { chromium } from "playwright-core";

export const PHONE = { width: 360, height: 740 };
export const DESKTOP = { width: 1200, height: 800 };

export const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
  args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});

export async function open(url, options = {}) {
  const page = await browser.newPage({ viewport: PHONE, locale: "en", ...options });
  page.setDefaultTimeout(60_000);
  page.on("console", (message) => assert.doesNotMatch(message.text(), /Content.Security.Policy/));
  await page.goto(url);
  return page;
}

// By keyboard alone.
export async function signIn(page, name, password) {
  await page.locator("input[name=name]").fill(name);
  await page.keyboard.press("Tab");
  await page.keyboard.type(password);
  await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
}

export async function inspect(page, name) {
  await page.evaluate(axe.source);
  for (const viewport of [DESKTOP, PHONE]) {
    for (const colorScheme of ["dark", "light"]) {
      await page.setViewportSize(viewport);
      await page.emulateMedia({ colorScheme });
      const view = `${name}-${viewport.width}-${colorScheme}`;
      if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${view}.png`, fullPage: true });
      const { violations } = await page.evaluate("axe.run({ preload: false, resultTypes: ['violations'] })");
      assert.deepEqual(violations.map(({ id, nodes }) => `${view}: ${id}: ${nodes[0].html}`), []);
      const width = await page.evaluate("document.documentElement.scrollWidth");
      assert.ok(width <= viewport.width, `${view} is ${width} px wide`);
    }
  }
}
