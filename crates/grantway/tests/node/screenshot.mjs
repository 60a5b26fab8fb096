// Takes the README's picture of the demo: BINARY FILE
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { browser, DESKTOP, open, signIn } from "./browser.mjs";

const [binary, path] = process.argv.slice(2);
const demo = spawn(binary, ["demo", "--port", "0"], { stdio: ["ignore", "pipe", "inherit"] });
try {
  let portal, password;
  for await (const line of createInterface(demo.stdout)) {
    portal ??= line.match(/http\S+portal/)?.[0];
    password ??= line.match(/the password (\S+)/)?.[1];
    if (line.includes("Ctrl-C")) break;
  }
  const page = await open(portal, { viewport: { width: 380, height: 720 }, deviceScaleFactor: 1.5 });
  const picture = async () => `<img height=720 src="data:image/png;base64,${(await page.screenshot()).toString("base64")}">`;
  await signIn(page, "alice", password);
  const phone = await picture();
  await page.setViewportSize({ ...DESKTOP, width: 1080, height: 720 });
  await page.goto(`${portal}/sharing`);
  const both = (await picture()) + phone;
  const sheet = await open("about:blank", { viewport: { width: 1600, height: 800 } });
  await sheet.setContent(`<!doctype html><style>body { display: flex; gap: 24px; width: max-content; margin: 0; padding: 4px }
    img { border: 1px solid #b9bdb4; border-radius: 14px }</style>${both}`);
  await sheet.locator("body").screenshot({ path, omitBackground: true });
} finally {
  demo.kill("SIGINT");
  await browser.close();
}
