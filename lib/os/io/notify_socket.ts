import { toText } from "../../base/mod.ts";
import { addressOf, libc } from "../mod.ts";

const recvmsg = libc("recvmsg", ["i32", "buffer", "i32"], "i32");

// One buffer holds the msghdr, its iovec, the control message and the text.
const [VECTOR, CONTROL, TEXT, SIZE] = [64, 96, 128, 4224];
// Room for credentials alone: the kernel closes any descriptors that were sent along.
const CONTROL_SIZE = 28;
let message: Uint8Array<ArrayBuffer> | undefined;

/** A message, and who sent it. */
export interface Datagram {
  readonly text: string;
  readonly pid: number;
  readonly uid: number;
}

/** Takes one message from a socket of `bindAbstractDatagram`, with its sender. */
export function receiveDatagram(
  fd: number,
): Datagram | undefined {
  message ??= new Uint8Array(SIZE);
  const base = addressOf(message);
  const words = new BigUint64Array(message.buffer);
  words.set([0n, 0n, base + BigInt(VECTOR), 1n, base + BigInt(CONTROL), BigInt(CONTROL_SIZE), 0n]);
  words.set([base + BigInt(TEXT), BigInt(SIZE - TEXT)], VECTOR / 8);
  const view = new DataView(message.buffer);
  view.setBigInt64(CONTROL + 16, -1n, true);
  const count = recvmsg(fd, message, 0);
  if (count < 0) return undefined;
  return {
    text: toText(message.subarray(TEXT, TEXT + count)),
    pid: view.getInt32(CONTROL + 16, true),
    uid: view.getUint32(CONTROL + 20, true),
  };
}
