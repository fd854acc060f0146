import { programOf, showExit } from "../../launch/mod.ts";
import { BaseRun } from "./run.ts";

/** A run whose main process is our direct child, and stays in the foreground. */
export class NativeRun extends BaseRun {
  /** Queues the spawn. */
  start(): void {
    this.spawn({
      program: programOf(this.launch),
      onRunning: (pid) => {
        this.noteMain(pid);
        this.report({ type: "spawned", pid });
      },
      onExit: (exit, failure) => {
        this.flushOutput();
        this.report({ type: "exited", status: exit.status, cause: failure ?? showExit(exit) });
      },
    });
  }
}
