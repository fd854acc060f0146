// Set-ups for Debian's real daemons, all on loopback.
import assert from "node:assert/strict";

/** Writes nginx.conf, with two workers, and returns the command that runs it. */
export function setUpNginx(box, port, daemon = "off", page = "one") {
  const temp = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"];
  box.write({
    "nginx.conf": `daemon ${daemon}; pid nginx.pid; worker_processes 2; events {}
      http { access_log off; ${temp.map((kind) => `${kind}_temp_path temp;`).join(" ")}
        server { listen 127.0.0.1:${port}; return 200 ${page}; } }`,
  });
  return `/usr/sbin/nginx -p ${box.dir} -c nginx.conf -e stderr`;
}

/** Makes a cluster in `data` for the user postgres, and returns the folder of its programs. */
export async function setUpPostgres(box) {
  const bin = (await box.sh("ls -d /usr/lib/postgresql/*/bin | tail -n 1")).stdout.trim();
  const { code, stderr } = await box.sh(
    `install -d -o postgres data && runuser -u postgres -- ${bin}/initdb -A trust --no-sync data`,
  );
  assert.equal(code, 0, stderr);
  return bin;
}

/** Starts a query. */
export const psql = (box, port, query) =>
  box.run(["psql", "-h", "127.0.0.1", "-p", `${port}`, "-U", "postgres", "-Atc", query]);

/** The body of a page, over a connection of its own. */
export async function page(port, path = "/") {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port });
  await connection.write(new TextEncoder().encode(`GET ${path} HTTP/1.0\r\n\r\n`));
  const answer = await new Response(connection.readable).text();
  assert.match(answer, /^HTTP\/1.. 200 /);
  return answer.split("\r\n\r\n")[1];
}

/** Runs `work` under a stream of requests, at most 20,000, and returns the answers. None may fail. */
export async function underLoad(port, work) {
  const answers = [], failures = [];
  let done = false;
  const clients = [1, 2].map(async () => {
    for (let count = 0; !done && count < 10_000; count++) {
      await page(port).then((body) => answers.push(body), (error) => failures.push(error.message));
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
  });
  try {
    await work();
  } finally {
    done = true;
    await Promise.all(clients);
  }
  assert.deepEqual(failures, []);
  assert.ok(answers.length > 0);
  return answers;
}

/** A WSGI application that answers with `text`. */
export const wsgi = (text) =>
  `def app(environ, start):\n    start("200 OK", [])\n    return [b"${text}"]\n`;
