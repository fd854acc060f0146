// check warns where rc_conf gave another result.
import assert from "node:assert/strict";
import { stub, test } from "../support/mod.ts";

const FOREIGN = '#!/bin/sh\n[ "$1" != rcvar ] || echo s_V\n';
const AUTOGEN = { m: "a=\n", c: "b=\n", f: "a_b=\n" };
const CASES = {
  "a file named twice": ["source ./more", /more is read here alone/, undefined, { more: "" }],
  "a default that the environment beats": ['V="${LANG:-C}"', /reads the environment/],
  "a switch with a reference": ['ON=YES\ns_ENABLED="${ON}"', /s_ENABLED is expanded/],
  "a filter with __": [
    "VALUES_M=m\nVALUES_C=c\nFILTER_M__C=f\nM_C_s_AUTOGEN=YES\nM_C_s_ALIASES=s",
    /FILTER_M__C is applied/,
    undefined,
    AUTOGEN,
  ],
  "a NAME": ['s_NAME=prod\nV="${NAME}"', /s_NAME does nothing.*rc_conf/],
  "an empty word": [`V='a "\${UNSET}" b'`, /V gives an empty argument/],
  "a blank at the edge": ['V=" x "', /edge of V ends a word/, stub("argv --k=${V}")],
  "quotes for a foreign stub": [`V='"0.1"'`, /gets the quotes in V/, FOREIGN],
  "$@ in a command": ["", /\$@ is plain text/, stub("argv $@")],
  "$? in a value": ['V="$?"', /\$\? is plain text/],
};

for (const [title, [conf, pattern, text = stub("argv ${V}"), files]] of Object.entries(CASES)) {
  test(`check warns of ${title}, until a setting of rc's is in use`, async (box) => {
    box.env.RC_CONF_PATH = "rc.conf:more";
    box.write({ "rc.conf": `s_ENABLED=YES\n${conf}\n`, "rc.d/s": text, ...files });
    assert.match(await box.ok("check"), pattern);
    box.write({ "rc.conf": `${box.read("rc.conf")}RC_KILL=mixed\n` });
    assert.equal(pattern.test(await box.ok("check")), title === "a NAME");
  });
}
