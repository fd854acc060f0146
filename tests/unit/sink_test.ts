import assert from "node:assert/strict";
import { toBytes } from "../../lib/base/mod.ts";
import { Sink } from "../../lib/supervisor/logs/sink.ts";
import { close, OPEN, open } from "../../lib/os/mod.ts";

/**
 * Only timers that are due already go off, so a slow machine cannot pass for a slow reader. They do
 * so before the news of a write.
 */
const LOOP = {
  after: (wait, run) => wait <= 0 && setTimeout(run),
  sleep: () => new Promise(() => {}),
  whileBlocked: (call) => call.finally(() => new Promise((resolve) => setTimeout(resolve))),
  onError: assert.ifError,
};

async function withSink(work) {
  const fd = open("/dev/null", OPEN.WRITE);
  await work(new Sink(LOOP, fd, (lines) => assert.fail(`${lines} lines were lost`)));
  close(fd);
}

Deno.test("a sink gives back the room that a burst took", () =>
  withSink(async (sink) => {
    const usual = sink.capacity;
    sink.write(toBytes("line\n".repeat(1_000_000)));
    assert.ok(sink.capacity > usual);
    await sink.finish();
    assert.equal(sink.capacity, usual);
  }));

Deno.test("a supervisor that was held up does not take its reader for stalled", () =>
  withSink(async (sink) => {
    sink.write(toBytes("line\n".repeat(400_000)));
    // As a large reload would, this holds the thread for longer than a reader may take.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
    await sink.finish();
    assert.equal(sink.stalled, false);
  }));
