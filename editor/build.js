// Writes the bundle, and the licence of every package that went into it.

import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const FOLDER = "../static/vendor/codemirror";

const { metafile } = await build({
  entryPoints: ["index.js"],
  outfile: `${FOLDER}/codemirror.js`,
  bundle: true,
  format: "esm",
  minify: true,
  metafile: true,
});

const names = Object.keys(metafile.inputs).flatMap((path) => path.match(/(?<=node_modules\/)(?:@[^/]+\/)?[^/]+/) ?? []);
const notices = [...new Set(names)].sort().map((name) => {
  const read = (file) => readFileSync(`node_modules/${name}/${file}`, "utf8");
  return `${name} ${JSON.parse(read("package.json")).version}\n\n${read("LICENSE").trim()}\n`;
});
writeFileSync(`${FOLDER}/LICENSES.txt`, notices.join(`\n${"-".repeat(80)}\n\n`));
