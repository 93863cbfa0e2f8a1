// Copies the plotting libraries that reports bundle, with the licences of all that is inside them, to the folder given.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const modules = fileURLToPath(new URL("node_modules", import.meta.url));
const [folder] = process.argv.slice(2);
for (const bundle of ["d3/dist/d3.min.js", "@observablehq/plot/dist/plot.umd.min.js"]) {
  copyFileSync(join(modules, bundle), join(folder, basename(bundle)));
}

// These serve only the command line of d3-dsv, and are in neither bundle.
const unbundled = ["commander", "iconv-lite", "rw"];
const packages = new Set(["@observablehq/plot"]);
const notices = [];
for (const name of packages) {
  const { version, dependencies = {} } = JSON.parse(readFileSync(join(modules, name, "package.json")));
  const licence = readdirSync(join(modules, name)).find((file) => /^licen[cs]e/i.test(file));
  const text = readFileSync(join(modules, name, licence), "utf8")
    .replaceAll("\r", "")
    .trim();
  notices.push(`== ${name} ${version} ==\n\n${text}\n`);
  for (const used of Object.keys(dependencies).filter((other) => !unbundled.includes(other))) packages.add(used);
}
writeFileSync(join(folder, "LICENSES.txt"), notices.join("\n"));
