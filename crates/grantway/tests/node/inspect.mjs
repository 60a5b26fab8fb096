// Signs in and inspects pages: GATEWAY USER PASSWORD LANGUAGE STEP...
// A step is a path to open, or the selector of something to click.
import { browser, inspect, open, signIn } from "./browser.mjs";

const [gateway, user, password, locale, ...steps] = process.argv.slice(2);
const page = await open(`${gateway}/_grantway/sign-in`, { locale });
await signIn(page, user, "not the password");
await inspect(page, `${user}-sign-in`);
await signIn(page, user, password);
for (const [number, step] of steps.entries()) {
  if (step.startsWith("/")) await page.goto(gateway + step);
  else await Promise.all([page.waitForEvent("load"), page.locator(step).first().click()]);
  await inspect(page, `${user}-${number}`);
}
await browser.close();
