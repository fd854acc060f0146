import assert from "node:assert/strict";
import { objectsIn } from "../kubernetes/support.ts";
import { importBase, PODMAN, withDebianPrograms, withPodman } from "../support/engines.ts";
import { ROOT, test } from "../support/mod.ts";

const [STUB, CONF, PRODUCTION, COMMANDS] = [
  ...Deno.readTextFileSync(`${ROOT}/docs/kubernetes.md`).matchAll(/^```sh\n([^]*?)^```/gm),
].map(([, block]) => block);

test(
  "the docs' two memcached aliases answer under podman kube play",
  (box) =>
    withPodman(box, async (podman) => {
      box.write({
        "rc.d/memcached": STUB,
        "rc.conf": CONF,
        "prod.conf": PRODUCTION,
        "secret.conf": "RC_ENV_FILE=a.env\nRC_ENV='PLAIN=1.10'\n",
        "a.env": 'HIDDEN="no: $(HOME)"\n',
      });
      assert.equal(
        (await podman.run(COMMANDS.replace(/^kubectl apply.*/m, "kubectl kustomize k8s"))).stderr,
        "",
      );
      const yaml = await podman.ok(
        "rc export kubernetes --rc-conf-path rc.conf:prod.conf:secret.conf",
      );
      const objects = objectsIn(yaml);
      assert.equal(Object.keys(objects).length, 6);
      // podman 4.3 cannot read a Secret that it has stored itself, so it gets each one's data as JSON.
      for (const name of ["pages", "sessions"]) {
        box.write({ "data.json": JSON.stringify(objects[`Secret/${name}`].data) });
        await podman.ok(`podman secret create ${name} data.json`);
      }
      // The pods share the namespace's loopback, where podman refuses to publish ports.
      box.write({
        "all.yaml": yaml.split("---\n").filter((text) => !text.includes("kind: Secret")).join(
          "---\n",
        )
          .replace(/^( +)enableServiceLinks/gm, "$1hostNetwork: true\n$&")
          .replace(/^ +ports:\n +- containerPort.*\n.*\n/gm, ""),
      });
      await podman.ok(`${withDebianPrograms("/usr/bin/memcached")}
      ${importBase(`docker.io/library/${/RC_IMAGE="(.*)"/.exec(PRODUCTION)[1]}`)}
      podman kube play -q all.yaml`);
      for (const [port, megabytes] of [[11211, 64], [11212, 256]]) {
        const stats = await podman.sees(
          `printf 'stats\\r\\nquit\\r\\n' | socat -t 5 - TCP:127.0.0.1:${port}`,
          /END/,
        );
        assert.match(stats, RegExp(`limit_maxbytes ${megabytes * 2 ** 20}\r`));
        const pid = (await podman.ok(`pgrep -f '^memcached .*-p ${port}'`)).trim();
        assert.match(await podman.ok(`cat /proc/${pid}/status`), /^Uid:\t11211\t/m);
        const env = (await podman.ok(`cat /proc/${pid}/environ`)).split("\0");
        assert.deepEqual(env.filter((entry) => /^(HIDDEN|PLAIN)=/.test(entry)).sort(), [
          "HIDDEN=no: $(HOME)",
          "PLAIN=1.10",
        ]);
      }
      await podman.ok("podman kube down all.yaml");
    }),
  { needs: [...PODMAN, "memcached", "socat", "kubectl"] },
);
