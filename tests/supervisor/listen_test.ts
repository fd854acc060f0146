// RC_LISTEN: sockets that the supervisor holds.
import assert from "node:assert/strict";
import { freePort, RC, stub, test } from "../support/mod.ts";
import { configure, environmentOf, SLEEPER } from "../support/services.ts";

const PYTHON = { needs: ["/usr/bin/python3"] };
const SERVER = `import os, select, socket, time
assert os.environ["LISTEN_PID"] == str(os.getpid())
while os.path.exists("hold"): time.sleep(0.02)
sockets = [socket.socket(fileno=3 + n) for n in range(int(os.environ["LISTEN_FDS"]))]
while True:
    for ready in select.select(sockets, [], [])[0]:
        with ready.accept()[0] as client:
            client.send(b"%d %d %d" % (ready.fileno(), os.getpid(), os.getuid()))
`;
const WEB = stub("/usr/bin/python3 server.py");
const answerOf = async (connection) =>
  (await new Response(connection.readable).text()).split(" ").map(Number);
const tcp = (port, hostname = "127.0.0.1") => Deno.connect({ hostname, port });

test(
  "sockets are passed in order, clients queue through a crash, and rc stop closes them",
  async (box) => {
    const port = freePort(),
      unix = () => Deno.connect({ transport: "unix", path: box.path("web.sock") });
    box.write({ "server.py": SERVER });
    configure(
      box,
      { web: WEB },
      `RC_LISTEN="tcp:127.0.0.1:${port} admin=unix:web.sock"\nRC_ENV=LISTEN_PID=1`,
    );
    await box.supervise();
    const { pid } = await box.reaches("web", "running");
    assert.equal(environmentOf(pid).LISTEN_FDNAMES, "web:admin");
    assert.deepEqual([await answerOf(await tcp(port)), await answerOf(await unix())], [[
      3,
      pid,
      Deno.uid(),
    ], [4, pid, Deno.uid()]]);
    box.write({ hold: "" });
    Deno.kill(pid, "SIGKILL");
    const next = await box.reaches("web", "running", (row) => row.pid !== pid);
    const queued = await tcp(port);
    await box.ok("restart", "--settle", "0", "web");
    Deno.removeSync(box.path("hold"));
    assert.ok(![pid, next.pid, undefined].includes((await answerOf(queued))[1]));
    await box.ok("stop", "web");
    await assert.rejects(tcp(port), Deno.errors.ConnectionRefused);
    assert.throws(() => Deno.statSync(box.path("web.sock")));
    await box.ok("start", "--settle", "0", "web");
    assert.equal((await answerOf(await unix()))[0], 4);
  },
  PYTHON,
);

test("instances share a socket until the last has stopped; a reload moves it", async (box) => {
  const [port, other] = [freePort(), freePort()];
  const conf = (port) => `RC_LISTEN=tcp:localhost:${port}\nRC_INSTANCES=2`;
  box.write({ "server.py": SERVER });
  configure(box, { web: WEB }, conf(port));
  await box.supervise();
  const { pid } = await box.reaches("web.2", "running");
  await box.ok("stop", "web.1");
  assert.equal((await answerOf(await tcp(port)))[1], pid);
  configure(box, { web: WEB }, conf(other));
  await box.ok("reload");
  await box.reaches("web.2", "running", (row) => row.pid !== pid);
  assert.equal((await answerOf(await tcp(other)))[0], 3);
  await assert.rejects(tcp(port), Deno.errors.ConnectionRefused);
}, PYTHON);

test("a port in use fails that service alone, until it is free", async (box) => {
  const taken = Deno.listen({ hostname: "127.0.0.1", port: 0 }), own = freePort();
  box.write({ precious: "data" });
  configure(
    box,
    { a: SLEEPER, b: SLEEPER, c: SLEEPER, file: SLEEPER },
    `a_RC_LISTEN=tcp:127.0.0.1:${taken.addr.port}\nRC_LISTEN=tcp:127.0.0.1:${own}\nfile_RC_LISTEN=unix:precious\nRC_BACKOFF_MAX=200ms`,
  );
  await box.supervise();
  await box.reaches("b", "running");
  assert.match(
    (await box.reaches("a", "backoff")).reason,
    /cannot listen on 127.0.0.1:\d+: Address already in use/,
  );
  assert.match((await box.reaches("c", "backoff")).reason, /held for b/);
  await box.reaches("file", "backoff");
  assert.equal(box.read("precious"), "data");
  taken.close();
  await box.reaches("a", "running");
});

test("an unprivileged service gets port 80", async (box) => {
  box.write({ "server.py": SERVER });
  configure(box, { web: WEB }, "RC_LISTEN=tcp:127.0.0.1:80\nRC_USER=nobody");
  const rc = box.spawn(["unshare", "--net", "sh", "-c", "ip link set lo up && exec rc supervise"]);
  await box.reaches("web", "running");
  const { stdout } = await box.run([
    "nsenter",
    `--net=/proc/${rc.pid}/ns/net`,
    "socat",
    "-u",
    "TCP:127.0.0.1:80",
    "-",
  ]);
  assert.match(stdout, /^3 \d+ 65534$/);
}, { needs: ["root", "namespaces", "ip", "socat", ...PYTHON.needs] });

test("invoke passes sockets too, and check knows the setting", async (box) => {
  const port = freePort();
  configure(box, {
    web: stub("sh -c 'echo $LISTEN_FDS $((LISTEN_PID - $$)); readlink /proc/self/fd/3'"),
  }, `RC_LISTEN=tcp:127.0.0.1:${port}\nRC_READY=tcp:localhost:${port}`);
  assert.match(await box.ok("invoke", "web"), /^1 0\nsocket:/);
  assert.match(await box.ok("check"), /RC_READY proves nothing/);
  for (
    const bad of [
      "8000",
      "tcp:example.org:80",
      "tcp:1.2.3:80",
      "udp:127.0.0.1:53",
      "tcp:127.0.0.1:0",
    ]
  ) {
    configure(box, { web: SLEEPER }, `RC_LISTEN=${bad}`);
    assert.match((await box.run([RC, "check"])).stdout, /rc.conf:\d+: error: RC_LISTEN is/, bad);
  }
});
