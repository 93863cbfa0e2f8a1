// Opens the reports that .ci/browser drew in the folder given, and uses them as a reader would.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [work] = process.argv.slice(2);
const browser = await chromium.launch({
  executablePath: execSync("command -v chromium", { encoding: "utf8" }).trim(),
  args: ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"],
});

/** Uses a report, which must neither complain nor ask for anything but itself. */
async function visit(name, what, use) {
  const page = await browser.newPage({ viewport: { width: 1400, height: 1400 } });
  const [url, faults] = [pathToFileURL(join(work, name, "report.html")).href, []];
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push("a dialog opened") && dialog.dismiss());
  page.on(
    "request",
    (request) => request.url() === url || request.url().startsWith("data:") || faults.push(request.url()),
  );
  await page.goto(url);
  try {
    await use(page);
  } finally {
    assert.deepEqual(faults, [], `${name} has errors or requests`);
  }
  await page.close();
  console.log(`browser: ${name}: ${what}`);
}

/** Runs in the page, and lists what is wrong with its figures, links and layout. */
function inspect() {
  // Counts the pixels between two heights that pass a test of their darkest and brightest channel.
  function count(image, top, bottom, test) {
    const context = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, top, image.naturalWidth, bottom - top);
    let total = 0;
    for (let at = 0; at < data.length; at += 4) {
      const [red, green, blue, alpha] = data.subarray(at, at + 4);
      total += alpha > 0 && test(Math.min(red, green, blue), Math.max(red, green, blue));
    }
    return total;
  }

  // Axes and text are grey or black, so colour between the title and the legend is data.
  function faultOf(image) {
    if (image.naturalWidth === 0) return "is broken";
    if (image.getBoundingClientRect().width < 300) return "is too small to read";
    if (count(image, 0, 32, (_, brightest) => brightest < 128) < 20) return "has no lettering";
    if (count(image, 36, 290, (darkest, brightest) => brightest - darkest > 60) < 20) return "shows no data";
  }

  const all = (selector) => [...document.querySelectorAll(selector)];
  const { scrollWidth, clientWidth } = document.documentElement;
  return [
    ...all("figure:not(:has(img))").map((figure) => `${figure.id} has no picture`),
    ...all("figure img")
      .filter(faultOf)
      .map((image) => `${image.alt} ${faultOf(image)}`),
    ...all("a[href^='#']")
      .filter((link) => !document.getElementById(link.hash.slice(1)))
      .map((link) => `${link.hash} leads nowhere`),
    ...(scrollWidth > clientWidth ? ["the page scrolls sideways"] : []),
  ];
}

const menu = (page, name) => page.locator(`select[name="${name}"]`);
const tip = (page) => page.locator(".tip").first().textContent();
const time = (page) => page.locator("output").textContent();

/** Points at the first panel, at some shares of its plane's width and height from the lower left corner. */
async function hover(page, across, up) {
  const box = await page.locator(".canvas image").first().boundingBox();
  await page.mouse.move(box.x + across * box.width, box.y + (1 - up) * box.height);
  return tip(page);
}

try {
  const expected = { study: [13, 0], sweep: [3, 0], labels: [5, 2], lines: [5, 2], plane: [5, 2], horizon: [6, 2] };
  for (const [name, [figures, panels]] of Object.entries(expected)) {
    await visit(name, `${figures} figures and every field, wide and on a phone`, async (page) => {
      assert.equal(await page.locator("figure").count(), figures);
      assert.equal(await page.locator(".canvas svg").count(), panels);
      for (const file of await page.$$eval(".files a", (links) => links.map((link) => link.getAttribute("href")))) {
        assert.ok(statSync(join(work, name, file)).size > 0, file);
      }
      for (const title of await menu(page, "Show").locator("option").allTextContents()) {
        await menu(page, "Show").selectOption(title);
        await page.locator(".canvas").last().focus();
        assert.match(await page.locator(".tip").last().textContent(), /Share of the population: \d/);
      }
      for (const width of [1400, 360]) {
        await page.setViewportSize({ width, height: 800 });
        assert.deepEqual(await page.evaluate(inspect), [], `${width} pixels wide`);
      }
    });
  }

  // A label in a model file is a name, but one that is stated in code may be any text.
  const kinds = ["</script><img src=x onerror=alert(1)>", "<!--<script>"];
  const march = join(work, "march", "report.html");
  writeFileSync(
    march,
    readFileSync(march, "utf8").replaceAll('["red","blue"]', JSON.stringify(kinds).replaceAll("<", "\\u003C")),
  );
  await visit("march", "a panel for each type and goal, with its labels as text", async (page) => {
    const titles = kinds.flatMap((kind) => [`Game, kind = ${kind}`, `Control, kind = ${kind}`]);
    assert.deepEqual(await page.locator(".chart h3").allTextContents(), titles);
    const [game, control] = await page.$$eval(".chart", (charts) => charts.map((chart) => chart.offsetTop));
    assert.equal(game, control, "the goals are side by side");
    assert.equal(await page.locator("script").count(), 2);
  });

  await visit("march", "the slider, the hover and the arrows", async (page) => {
    assert.match(await hover(page, 0.1, 0.1), /^x = 0, y = 0\nShare of the population: 1\n.*Value: 10\b/s);
    assert.match(await tip(page), /Mean change of x: 1\nMean change of y: 0\.5\n/);
    assert.equal(await hover(page, 0.5, 0.9), "x = 2, y = 2\nNobody reaches this state.");

    // Nine cells are ever reached. All but the last column move east, and that one only changes lanes.
    const widths = await page
      .locator(".moves")
      .first()
      .locator("path")
      .evaluateAll((paths) => paths.map((path) => path.getPointAtLength(10).x - path.getPointAtLength(0).x));
    assert.deepEqual([widths.length, widths.filter((width) => width > 5).length], [9, 7]);

    await page.getByRole("slider").click();
    assert.equal(await time(page), "t = 2");
    assert.match(await hover(page, 0.1, 0.1), /Share of the population: 0\n/);
    assert.match(await hover(page, 0.5, 0.5), /^x = 2, y = 1\nShare of the population: 0\.5\n.*Value: 9\b/s);
  });

  await visit("march", "the choice of axes", async (page) => {
    await page.getByRole("slider").fill("1");
    await menu(page, "Across").selectOption("z");
    assert.match(await hover(page, 0.75, 0.1), /^z = 1, y = 0\nShare of the population: 0\.125\n/);
    await menu(page, "By").selectOption("z");
    assert.match(await hover(page, 0.5, 0.25), /^y = 1, z = 0\nShare of the population: 0\.375\n/);
    await menu(page, "x").selectOption("2");
    assert.match(await hover(page, 0.5, 0.25), /Share of the population: 0\n/);
  });

  await visit("march", "the keyboard, the play button and paper", async (page) => {
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await menu(page, "z").focus();
    await press("Tab", "Enter");
    await page.locator("output", { hasText: "t = 4" }).waitFor();
    assert.equal(await page.getByRole("button").textContent(), "Play");
    await press("Tab", "ArrowLeft");
    assert.equal(await time(page), "t = 3");
    await press("Tab", "ArrowUp");
    assert.match(await tip(page), /^x = 3, y = 1\nShare of the population: 0\.5\n/);

    await page.emulateMedia({ media: "print" });
    const shown = await Promise.all(
      ["input", "select", "output", ".canvas svg"].map((part) => page.locator(part).first().isVisible()),
    );
    assert.deepEqual(shown, [false, false, true, true]);
  });
} finally {
  await browser.close();
}
