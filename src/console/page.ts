// Builds the page from its source. scripts/build.ts puts the result in this module's place, so the package needs no esbuild.
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export interface PageFiles {
  html: string;
  script: string;
  style: string;
  icon: string;
}

export async function pageFiles(): Promise<PageFiles> {
  const path = (name: string): string => fileURLToPath(new URL(`web/${name}`, import.meta.url));
  const compiled = async (name: string): Promise<string> => {
    const { outputFiles } = await build({
      absWorkingDir: path(""),
      entryPoints: [name],
      bundle: true,
      format: "esm",
      target: "es2022",
      minifyWhitespace: true,
      write: false,
    });
    return outputFiles[0]?.text ?? "";
  };
  return {
    html: await readFile(path("index.html"), "utf8"),
    script: await compiled("main.ts"),
    style: await compiled("console.css"),
    icon: await readFile(path("icon.svg"), "utf8"),
  };
}
