// A container's variables, and the ways in which its commands refer to the secret ones.

import { shellQuote } from "../words/mod.ts";
import { textOf, type Word } from "./secrecy.ts";

/** One entry of a container's `env`. */
export type EnvVar =
  | { name: string; value: string }
  | { name: string; valueFrom: { secretKeyRef: { name: string; key: string } } };

/** The variables of one container. */
export class ContainerEnvironment {
  /** What goes into the Secret. A secret that is part of a command, and no variable, joins these. */
  readonly secrets: Map<string, string> = new Map();
  readonly #open = new Map<string, string>();

  /** Adds a variable. */
  set(name: string, value: string, secret: boolean): void {
    (secret ? this.secrets : this.#open).set(name, value);
  }

  /** A container's command. Kubernetes puts a variable's value in place of `$(NAME)`. */
  command(words: readonly Word[]): string[] {
    return words.map((word) =>
      word.map(({ text, secret }, index) =>
        secret ? `$(${this.#holderOf(text)})` : escaped(text, index + 1 < word.length)
      ).join("")
    );
  }

  /** A probe's or hook's command. There Kubernetes does not fill in a Secret's values, so sh must. */
  commandInside(words: readonly Word[]): string[] {
    if (!words.flat().some(({ secret }) => secret)) return words.map(textOf);
    const script = words.map((word) =>
      word.map(({ text, secret }) => secret ? `"$${this.#holderOf(text)}"` : shellQuote(text))
        .join("") || "''"
    );
    return ["/bin/sh", "-c", `exec ${script.join(" ")}`];
  }

  /** All of them, sorted. Call it after the commands have been made. */
  entries(secretName: string): EnvVar[] {
    return [...this.#open.keys(), ...this.secrets.keys()].sort().map((name) =>
      this.secrets.has(name)
        ? { name, valueFrom: { secretKeyRef: { name: secretName, key: name } } }
        : { name, value: escaped(this.#open.get(name)!) }
    );
  }

  #holderOf(text: string): string {
    const holders = [...this.secrets].filter(([name, value]) =>
      value === text && /^\w+$/.test(name)
    );
    if (holders.length > 0) return holders.map(([name]) => name).sort()[0];
    for (let number = 1;; number++) {
      const name = `RC_SECRET_${number}`;
      if (this.secrets.has(name) || this.#open.has(name)) continue;
      this.secrets.set(name, text);
      return name;
    }
  }
}

/**
 * Text that Kubernetes' expansion gives back as it is. That changes `$(`, `$$` and, in older
 * versions, a dollar before a character outside ASCII. Other dollars stay single, and readable.
 */
export function escaped(text: string, beforeReference = false): string {
  return text.replace(/\$+/g, (dollars, at: number) => {
    const next = text[at + dollars.length] ?? (beforeReference ? "(" : "");
    return dollars.length > 1 || next === "(" || next > "\x7f" ? dollars + dollars : dollars;
  });
}
