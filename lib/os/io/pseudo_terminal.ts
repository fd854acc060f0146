import { checked, close, libc, OPEN, open, readCString } from "../mod.ts";

const unlockpt = libc("unlockpt", ["i32"], "i32");
const ptsname = libc("ptsname", ["i32"], "pointer");
const ioctl = libc("ioctl", ["i32", "u64", "buffer"], "i32");

const [GET_MODES, SET_MODES, SET_SIZE] = [0x5401n, 0x5402n, 0x5414n];
const ACTION = "make a pseudo-terminal";

/** A terminal of 80 by 24 that passes output on unchanged. Its reading end never blocks. */
export function pseudoTerminal(): { reader: number; writer: number } {
  const reader = checked(open("/dev/ptmx", OPEN.READ_WRITE | OPEN.NONBLOCK), ACTION);
  try {
    checked(unlockpt(reader), ACTION);
    const writer = checked(open(readCString(ptsname(reader)!), OPEN.READ_WRITE), ACTION);
    const modes = new Uint32Array(16);
    ioctl(writer, GET_MODES, modes);
    // The output flags, which would put a carriage return before each line feed.
    modes[1] = 0;
    ioctl(writer, SET_MODES, modes);
    ioctl(writer, SET_SIZE, Uint16Array.of(24, 80, 0, 0));
    return { reader, writer };
  } catch (error) {
    close(reader);
    throw error;
  }
}
