import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

/** Payloads that would run, load something or end an element if they were ever taken for markup. */
export const HOSTILE = ['<img src=x onerror="window.hacked=1">', "</script><script>window.hacked=1</script><!--"];

function findChromium(): string {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = process.env.PATH.split(delimiter).flatMap((dir) => names.map((name) => join(dir, name)));
  const found = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (found === undefined) throw new Error("no Chromium on PATH; install it, or set CHROMIUM to its executable");
  return found;
}

/** Returns a function that opens a page. A test fails if its page throws, or breaks its content security policy. */
export function useBrowser() {
  let browser: Awaited<ReturnType<typeof chromium.launch>>;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: findChromium(),
      args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
    });
  });
  afterAll(() => browser?.close());
  return async (url: string, options = {}) => {
    const context = await browser.newContext({ viewport: { width: 1400, height: 900 }, ...options });
    const page = await context.newPage();
    const [faults, requests] = [[], []];
    page.setDefaultTimeout(90_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "console",
      (message) => /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    page.on("request", (request) => requests.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    await page.locator("main").waitFor();
    return { page, requests };
  };
}

export async function expectInert(page): Promise<void> {
  expect(await page.evaluate(() => window.hacked)).toBeUndefined();
  expect(await page.locator("img:not([src^='data:image/']), main script, main b:text('bold')").count()).toBe(0);
}

export function fitsItsWindow(page): Promise<boolean> {
  return page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth);
}
