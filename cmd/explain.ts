import { printable } from "../lib/base/mod.ts";
import {
  type ExplainedVariable,
  explainService,
  type Explanation,
  masked,
  type Origin,
} from "../lib/check/mod.ts";
import { Resolver, SETTINGS } from "../lib/launch/mod.ts";
import { quoteWord } from "../lib/words/mod.ts";
import { alignColumns, printJson, printLines } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

const MEANINGS = { YES: "enabled", MANUAL: "enabled on request", NO: "disabled" };

/** `rc explain`. */
export async function run(call: Call): Promise<number> {
  const resolver = Resolver.load(pathsOf(call), "supervised"), [name] = call.operands;
  const explanations: Explanation[] = [];
  for (const member of resolver.membersOf(name)) {
    explanations.push(await explainService(resolver, member));
  }
  const brief = Deno.stdout.isTerminal() && !call.flags.has("all");
  if (call.flags.has("json")) {
    printJson(explanations[0].name === name ? explanations[0] : explanations);
  } else {
    const texts = explanations.map((explanation) =>
      asText(
        brief ? briefly(explanation, explanations[0]) : explanation,
        resolver.conf.instances.has(explanation.name),
      )
    );
    printLines(texts.flatMap((lines, index) => index > 0 ? ["", ...lines] : lines).map(printable));
    if (brief) {
      printLines([
        "",
        "Defaults and repeats are left out, and what looks secret is ***; --all shows everything.",
      ]);
    }
  }
  return explanations.some(({ problems }) => problems.length > 0) ? 1 : 0;
}

/** Leaves out defaults, and the environment that a later instance shares with the `first`. */
function briefly(explanation: Explanation, first: Explanation): Explanation {
  const changed = Object.values(SETTINGS).filter(({ variable, fallback }) =>
    explanation.settings[variable] !== (fallback || null) &&
    explanation.variables.some(({ name }) => name === variable)
  );
  const settings = Object.fromEntries(
    changed.map(({ variable }) => [variable, explanation.settings[variable]]),
  );
  const hidden = masked({ ...explanation, settings });
  const env = Object.entries(hidden.env)
    .filter(([name]) => explanation === first || explanation.env[name] !== first.env[name]);
  const variables = hidden.variables.filter(({ name, shadows }) =>
    !(name in explanation.settings) || name in settings || shadows.length > 0
  );
  return { ...hidden, env: Object.fromEntries(env), variables };
}

function asText(
  { name, switch: on, aliases, stub, kind, argv, env, settings, variables, problems }: Explanation,
  isInstance: boolean,
): string[] {
  const section = (heading: string, lines: string[]) =>
    lines.length > 0 ? ["", `${heading}:`, ...lines.map((line) => `  ${line}`)] : [];
  const assignments = (values: Record<string, string | null>) =>
    Object.entries(values).map(([key, value]) =>
      `${key}=${value === null ? "" : quoteWord(value)}`
    );
  const pairs = assignments(settings);
  const half = Math.ceil(pairs.length / 2);
  return [
    `${name} is ${MEANINGS[on.position]}: ${on.why}${on.file ? ` (${on.file}:${on.line})` : ""}`,
    `Stub: ${stub} (${kind})${
      aliases.length > 0
        ? `, as an ${isInstance ? "instance" : "alias"} of ${aliases.join(" -> ")}`
        : ""
    }`,
    ...section("Command", argv.length > 0 ? [argv.map(quoteWord).join(" ")] : []),
    ...section("Variables", alignColumns(variables.flatMap(variableRows))),
    ...section("Environment", assignments(env)),
    ...section(
      "Settings",
      alignColumns(pairs.slice(0, half).map((left, row) => [left, pairs[half + row] ?? ""])),
    ),
    ...section("Problems", problems),
  ];
}

function variableRows({ name, value, from, shadows }: ExplainedVariable): string[][] {
  const place = ({ scope, name, file, line }: Origin) =>
    `${scope} ${name}${file ? ` at ${file}:${line}` : ""}`;
  if (!from) {
    return [
      value === null
        ? [name, "not set"]
        : [`${name}=${quoteWord(value)}`, "from sh in rc.conf, or the environment"],
    ];
  }
  const written = from.written === value ? "" : `, written ${JSON.stringify(from.written)}`;
  return [
    [value === null ? name : `${name}=${quoteWord(value)}`, `from ${place(from)}${written}`],
    ...shadows.map((
      shadow,
    ) => ["", `shadows ${JSON.stringify(shadow.written)} from ${place(shadow)}`]),
  ];
}
