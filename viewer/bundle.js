// Bundles the viewer into a C++ file: `node bundle.js SOURCE_FOLDER OUTPUT.cpp`.
// It runs from a copy in the build folder, beside the packages.

import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

import { buildSync } from "esbuild";

const [sources, output] = process.argv.slice(2);
const bundled = (entry) =>
  buildSync({
    entryPoints: [join(sources, entry)],
    nodePaths: [resolve("node_modules")],
    bundle: true,
    minify: true,
    target: "es2022",
    write: false,
  }).outputFiles[0].text;
const literal = (text) => `R"lissom_asset(${text})lissom_asset"`;

const assets = [
  readFileSync(join(sources, "index.html")),
  bundled("main.ts"),
  bundled("viewer.css"),
];
writeFileSync(
  output,
  `#include "viewer/assets.hpp"
lissom::viewer::Assets lissom::viewer::assets() { return {${assets.map(literal).join(",")}}; }
`,
);
