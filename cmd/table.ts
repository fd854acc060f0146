// Every command. Dispatch, flag parsing, --help, completions and man pages all read this.

/** The version of `rc`. A test holds package.json to it. */
export const VERSION = "0.1.0";

/** What `rc --version` prints. */
export const FULL_VERSION = `rc ${VERSION} (Deno ${Deno.version.deno})`;

/** A flag. It is written `--name` or `-name`, and with `short` also as one letter. */
export interface Flag {
  readonly name: string;
  readonly short?: string;
  /** What its value is called, if it takes one. */
  readonly value?: string;
  /** Each use counts. The values are joined with NULs, which no argument can hold. */
  readonly repeats?: boolean;
  /** The values that it accepts, if they are few. */
  readonly choices?: readonly string[];
  readonly about: string;
}

/** A parsed command line. */
export interface Call {
  /** The name that `rc` was called by. */
  readonly calledAs: string;
  /** Flags by name; one without a value maps to the empty string. */
  readonly flags: ReadonlyMap<string, string>;
  readonly operands: string[];
}

/** A command. The file of its name exports `run`, and is loaded only when it runs. */
export interface Command {
  readonly name: string;
  /** Other names of the executable that mean this command. */
  readonly links?: readonly string[];
  readonly summary: string;
  readonly details?: string;
  /** The operands, as usage shows them. */
  readonly operands: string;
  /** How many operands it takes, at least and at most. */
  readonly count: readonly [number, number];
  /** What the shell completes an operand with. */
  readonly completes?: "services" | "variables" | "files" | readonly string[];
  /** Words for the first operand, where that is of another kind. */
  readonly completesFirst?: readonly string[];
  readonly flags: readonly Flag[];
  /** `leading`: flags end at the first operand. `own`: the command gets every word unparsed. */
  readonly parsing?: "leading" | "own";
  readonly example: string;
  /** The exit status for wrong usage, where rc_conf fixed one other than 2. */
  readonly usageStatus?: number;
}

const CONF_PATH: Flag = {
  name: "rc-conf-path",
  value: "PATH",
  about: "rc.conf files, colon-separated (default: RC_CONF_PATH, else rc.conf)",
};
const STUB_PATH: Flag = {
  name: "rc-d-path",
  value: "PATH",
  about: "rc.d folders, colon-separated (default: RC_D_PATH, else rc.d)",
};
const SOCKET: Flag = {
  name: "control-sock",
  value: "FILE",
  about: "the control socket (default: RC_CONTROL_SOCK, else rc.sock)",
};
const PATHS = [CONF_PATH, STUB_PATH];
const JSON_FLAG: Flag = { name: "json", about: "print JSON" };
const ROLLING: Flag = {
  name: "rolling",
  about: "replace one service at a time, and stop at the first failure",
};
const SETTLE: Flag = {
  name: "settle",
  value: "DURATION",
  about: "how long to watch a service that has no readiness check (default: 1s)",
};
const ANY = Infinity;

const ON_SERVICES = {
  operands: "NAME...",
  count: [1, ANY],
  completes: "services",
  flags: [SOCKET],
} as const;
const ON_STUB = {
  count: [1, ANY],
  completes: "files",
  flags: [],
  parsing: "leading",
  usageStatus: 127,
} as const;

/** The commands, under the headings that help shows. */
export const GROUPS: Readonly<Record<string, readonly Command[]>> = {
  "Run services": [{
    name: "supervise",
    links: ["rustrc"],
    summary: "Start the enabled services and keep them running",
    details: "Stays in the foreground. SIGTERM or SIGINT stops everything; SIGHUP reloads.\n" +
      "With names, only those and what they require are started.",
    operands: "[NAME...]",
    count: [0, ANY],
    completes: "services",
    flags: [
      ...PATHS,
      SOCKET,
      { name: "no-control-sock", about: "run without a control socket" },
      {
        name: "state-file",
        value: "FILE",
        about: "where to note running processes (default: the socket's name + .state)",
      },
      {
        name: "log-format",
        value: "FORMAT",
        choices: ["prefix", "json", "raw"],
        about: "prefix (default), json or raw",
      },
      { name: "log-dir", value: "DIR", about: "also write each service's output to DIR/NAME.log" },
      { name: "container-init", about: "reap every orphan, as PID 1 must (always on)" },
    ],
    example: "rc supervise --log-dir /var/log/rc",
  }, {
    name: "status",
    summary: "Show the state of services",
    details: "With names or globs, exits 1 unless all of them are running, done or scheduled.",
    ...ON_SERVICES,
    operands: "[NAME...]",
    count: [0, ANY],
    flags: [SOCKET, JSON_FLAG, {
      name: "long",
      short: "l",
      about: "add the command, processes, CPU time, memory, last end and last lines",
    }],
    example: "rc status 'web*'",
  }, {
    name: "start",
    summary: "Start services and wait until they are ready",
    ...ON_SERVICES,
    flags: [SOCKET, SETTLE],
    example: "rc start db 'web*'",
  }, {
    name: "stop",
    summary: "Stop services and wait until they are gone",
    details: "A stopped service stays stopped until it is started, or the supervisor restarts.",
    ...ON_SERVICES,
    example: "rc stop web",
  }, {
    name: "restart",
    summary: "Stop services, start them and wait until they are ready",
    details: "It uses the configuration as last loaded; rc reload reads it again.",
    ...ON_SERVICES,
    flags: [SOCKET, SETTLE, ROLLING],
    example: "rc restart web",
  }, {
    name: "reload",
    summary: "Read the configuration again and apply what changed",
    details: "With names, those services read their own files again instead, as RC_RELOAD says.",
    ...ON_SERVICES,
    operands: "[NAME...]",
    count: [0, ANY],
    flags: [
      SOCKET,
      { name: "dry-run", short: "n", about: "show the plan and change nothing" },
      ROLLING,
      SETTLE,
      JSON_FLAG,
    ],
    example: "rc reload --dry-run",
  }, {
    name: "upgrade",
    summary: "Have the supervisor become a new rc, with no service restarted",
    details:
      "By default that is the file now at its own path. The configuration is not read again.",
    operands: "[PATH]",
    count: [0, 1],
    completes: "files",
    flags: [SOCKET, { name: "can-read-state", about: "how a supervisor asks the new rc first" }],
    example: "rc upgrade",
  }, {
    name: "shutdown",
    summary: "Stop every service and the supervisor, and wait for that",
    operands: "",
    count: [0, 0],
    flags: [SOCKET],
    example: "rc shutdown",
  }, {
    name: "signal",
    summary: "Send a signal to the main process of services",
    ...ON_SERVICES,
    operands: "SIG NAME...",
    count: [2, ANY],
    completesFirst: "HUP INT QUIT TERM KILL USR1 USR2 WINCH STOP CONT TTIN TTOU ALRM ABRT".split(
      " ",
    ),
    example: "rc signal HUP nginx",
  }, {
    name: "logs",
    summary: "Show the last lines that services printed",
    ...ON_SERVICES,
    operands: "[NAME...]",
    count: [0, ANY],
    flags: [
      SOCKET,
      { name: "follow", short: "f", about: "keep printing new lines" },
      {
        name: "lines",
        short: "n",
        value: "N",
        about: "show the last N lines (default: all that are kept)",
      },
      { name: "since", value: "DURATION", about: "show no line older than this, such as 5m" },
      { name: "events", about: "mix in starts and exits (default on a terminal)" },
      { name: "no-events", about: "leave them out" },
    ],
    example: "rc logs -f -n 20 web",
  }, {
    name: "exec",
    summary: "Run a command with a service's environment, user and folder",
    operands: "NAME COMMAND...",
    count: [2, ANY],
    completes: "services",
    flags: PATHS,
    parsing: "leading",
    example: "rc exec web ./manage.py shell",
    usageStatus: 129,
  }, {
    name: "invoke",
    links: ["rcinvoke"],
    summary: "Become one service, in the foreground, without a supervisor",
    operands: "NAME [ARG...]",
    count: [1, ANY],
    completes: "services",
    flags: PATHS,
    parsing: "leading",
    example: "rc invoke --rc-conf-path rc.conf:rc.conf.local web",
    usageStatus: 129,
  }],
  "Write and check configuration": [{
    name: "init",
    summary: "Write a starter rc.conf and stub",
    details:
      "Overwrites nothing. To an rc.conf that exists, it only adds the line that enables NAME.",
    operands: "[NAME -- COMMAND...]",
    count: [0, ANY],
    flags: PATHS,
    parsing: "leading",
    example: "rc init web -- python3 -u -m http.server 8000",
  }, {
    name: "import",
    summary: "Convert supervisord files, Procfiles and systemd units",
    details:
      "Writes stubs and adds to rc.conf. It overwrites nothing, and reports what does not carry over.",
    operands: "FILE...",
    count: [1, ANY],
    completes: "files",
    flags: [...PATHS, { name: "dry-run", short: "n", about: "print the result and write nothing" }],
    example: "rc import /etc/supervisor/supervisord.conf",
  }, {
    name: "export",
    summary: "Write Kubernetes manifests for the enabled services",
    details: "Each service needs RC_IMAGE. What does not carry over is reported.",
    operands: "kubernetes [NAME...]",
    count: [1, ANY],
    completes: "services",
    completesFirst: ["kubernetes"],
    flags: [
      ...PATHS,
      {
        name: "out",
        short: "o",
        value: "DIR",
        about: "write files and a kustomization.yaml, and remove stale ones",
      },
      { name: "namespace", short: "n", value: "NAME", about: "put every object in this namespace" },
      { name: "check", about: "write nothing, and exit 1 if DIR is out of date" },
    ],
    example: "rc export kubernetes --rc-conf-path rc.conf:prod.conf --out k8s",
  }, {
    name: "check",
    summary: "Report every problem in the configuration",
    details: "Exits 1 if there are errors.",
    operands: "",
    // It takes none, but tells what to do with one.
    count: [0, ANY],
    flags: [...PATHS, JSON_FLAG, { name: "strict", about: "exit 1 for warnings too" }],
    example: "rc check --strict",
  }, {
    name: "explain",
    summary: "Show what a service runs, and where each value comes from",
    operands: "NAME",
    count: [1, 1],
    completes: "services",
    flags: [...PATHS, JSON_FLAG, {
      name: "all",
      about: "on a terminal, show defaults and secrets too",
    }],
    example: "rc explain web",
  }, {
    name: "enable",
    summary: "Switch services on in rc.conf",
    ...ON_SERVICES,
    flags: [...PATHS, SOCKET, { name: "now", about: "also start them, and reload nothing else" }],
    example: "rc enable --now web",
  }, {
    name: "disable",
    summary: "Switch services off in rc.conf",
    ...ON_SERVICES,
    flags: [...PATHS, SOCKET, { name: "now", about: "also stop them, and reload nothing else" }],
    example: "rc disable --now web",
  }, {
    name: "set",
    summary: "Set variables in rc.conf",
    details:
      "Edits the assignment in effect, else appends to the last file. The value is literal text.\n" +
      "NAME+=WORDS adds the words that the value lacks, and NAME-=WORDS takes them out.",
    operands: "NAME=VALUE...",
    completes: "variables",
    count: [1, ANY],
    flags: [...PATHS, { name: "references", about: "let ${...} in the values be references" }],
    example: "rc set web_PORT=8080",
  }, {
    name: "get",
    summary: "Print the value of an rc.conf variable",
    details: "Exits 1 if it is not set.",
    operands: "NAME",
    count: [1, 1],
    completes: "variables",
    flags: [...PATHS, { name: "raw", about: "leave references as they are written" }],
    example: "rc get web_PORT",
  }, {
    name: "unset",
    summary: "Remove the assignment in effect from rc.conf",
    operands: "NAME...",
    count: [1, ANY],
    completes: "variables",
    flags: [...PATHS, { name: "all", about: "remove the assignments that it shadows too" }],
    example: "rc unset web_PORT",
  }],
  "Inspect": [{
    name: "list",
    links: ["rclist"],
    summary: "List the stubs in rc.d paths",
    operands: "[RC_D_PATH...]",
    count: [0, ANY],
    completes: "files",
    flags: [...PATHS, JSON_FLAG, {
      name: "services",
      about: "print the name of every stub and alias instead",
    }, {
      name: "variables",
      about: "print the variables that are set, or that services read, instead",
    }],
    example: "rc list rc.d:/srv/rc.d",
  }, {
    name: "var",
    links: ["rcvar"],
    summary: "List the variables that a service reads",
    operands: "NAME",
    count: [1, 1],
    completes: "services",
    flags: [...PATHS, JSON_FLAG],
    example: "rc var web",
    usageStatus: 129,
  }, {
    name: "debug",
    links: ["rcdebug"],
    summary: "Print a parsed configuration",
    operands: "[RC_CONF_PATH...]",
    count: [0, ANY],
    completes: "files",
    flags: [...PATHS, JSON_FLAG],
    example: "rc debug --json rc.conf",
  }, {
    name: "examine",
    links: ["rcexamine"],
    summary: "Print rc.conf files in reading order, with sourced files in place",
    operands: "[RC_CONF_PATH...]",
    count: [0, ANY],
    completes: "files",
    flags: PATHS,
    example: "rc examine rc.conf:rc.conf.local",
  }],
  "Interpret stubs": [{
    name: "script",
    links: ["rcscript", "rc script"],
    summary: "Interpret an rcscript stub",
    ...ON_STUB,
    operands: "STUB describe|rcvar|run [ARG...]",
    count: [2, ANY],
    example: "PORT=8080 rc script rc.d/web run",
  }, {
    name: "cat",
    links: ["rccat"],
    summary: "Print an rccat stub with its references replaced",
    ...ON_STUB,
    operands: "STUB [describe|rcvar|run]",
    example: "ENV=prod rc cat rc.d/runbook",
  }],
  "FreeBSD-style scripts": [{
    name: "service",
    summary: "Run a verb of an rc.d script",
    details: "A native service's start, stop, restart and status go to the supervisor.\n" +
      "Without ./rc.conf or ./rc.d, the defaults are FreeBSD's places under /etc.",
    operands: "NAME VERB [ARG...]",
    count: [0, ANY],
    completes: "services",
    flags: [
      ...PATHS,
      SOCKET,
      { name: "list", short: "l", about: "list the scripts" },
      { name: "enabled", short: "e", about: "list the enabled scripts, in order" },
      { name: "order", short: "r", about: "list all scripts that could start at boot, in order" },
      { name: "restart-all", short: "R", about: "stop the enabled scripts, then start them" },
      { name: "verbose", short: "v", about: "say which folder a script is in" },
      { name: "quiet", short: "q", about: "discard the script's output" },
      {
        name: "env",
        short: "E",
        value: "NAME=VALUE",
        repeats: true,
        about: "set a variable for the script; may be repeated",
      },
    ],
    parsing: "leading",
    example: "rc service memcached onestart",
  }, {
    name: "order",
    links: ["rcorder"],
    summary: "Sort scripts by their PROVIDE, REQUIRE and BEFORE lines",
    operands: "FILE...",
    count: [0, ANY],
    completes: "files",
    flags: [
      { name: "k", value: "WORD", about: "keep only files with this KEYWORD; may be repeated" },
      { name: "s", value: "WORD", about: "skip files with this KEYWORD; may be repeated" },
      { name: "p", about: "put files that can start together on one line" },
      { name: "g", about: "print the graph for Graphviz" },
    ],
    parsing: "own",
    example: "rc order -s nostart rc.d/*",
  }, {
    name: "daemon",
    links: ["daemon"],
    summary: "Run a program detached, as FreeBSD's daemon(8) does",
    operands: "COMMAND [ARG...]",
    count: [0, ANY],
    completes: "files",
    flags: [
      { name: "c", about: "run the command in /" },
      { name: "f", about: "discard output that goes nowhere else" },
      { name: "p", value: "FILE", about: "keep the command's pid in FILE" },
      { name: "P", value: "FILE", about: "keep daemon's own pid in FILE" },
      { name: "r", about: "restart the command a second after it ends" },
      { name: "R", value: "SECONDS", about: "restart it after SECONDS" },
      { name: "C", value: "COUNT", about: "restart it at most COUNT times" },
      { name: "u", value: "USER", about: "run the command as USER" },
      { name: "o", value: "FILE", about: "append output to FILE" },
      { name: "M", value: "MODE", about: "make that file with MODE (default: 600)" },
      { name: "H", about: "open that file again on SIGHUP" },
      { name: "m", value: "MASK", about: "log stdout (1), stderr (2) or both (3, the default)" },
      { name: "S", about: "send output to syslog" },
      { name: "s", value: "PRIORITY", about: "the syslog priority (default: notice)" },
      { name: "l", value: "FACILITY", about: "the syslog facility (default: daemon)" },
      { name: "T", value: "TAG", about: "the syslog tag (default: daemon)" },
      { name: "t", value: "TITLE", about: "the title that ps shows for daemon" },
    ],
    parsing: "own",
    example: "rc daemon -f -p /run/app.pid /usr/bin/app",
  }, {
    name: "subr",
    summary: "Print the rc.subr library",
    operands: "",
    count: [0, 0],
    flags: [],
    example: "rc subr > rc.subr",
  }],
  "Set up": [{
    name: "install",
    summary: "Install this executable, its other names and its man pages",
    details: "It can be run again, and overwrites nothing foreign without --force.",
    operands: "",
    count: [0, 0],
    flags: [
      { name: "prefix", value: "DIR", about: "install into DIR/bin (default: /usr/local)" },
      {
        name: "root",
        value: "DIR",
        about: "put every path under DIR, as for an image or a package",
      },
      {
        name: "with-libc",
        about: "bring a C library for rc alone, as for Alpine or an empty image",
      },
      { name: "subr", about: "also write /etc/rc.subr and link /usr/sbin/daemon" },
      { name: "systemd", about: "also write and enable a unit that supervises this folder" },
      { name: "user", about: "make that a user's unit, and the default prefix ~/.local" },
      { name: "unit", value: "NAME", about: "name the unit (default: rc- and the folder's name)" },
      ...PATHS,
      SOCKET,
      { name: "force", about: "replace files that are not rc's own" },
    ],
    example: "rc install --prefix ~/.local",
  }, {
    name: "completions",
    summary: "Print a completion script for a shell",
    operands: "bash|zsh|fish",
    count: [1, 1],
    completes: ["bash", "zsh", "fish"],
    flags: [],
    example: "source <(rc completions bash)",
  }, {
    name: "man",
    summary: "Print the man page of rc or of a command",
    operands: "[COMMAND]",
    count: [0, 1],
    flags: [],
    example: "rc man supervise | man -l -",
  }],
};

/** Every command. */
export const COMMANDS: readonly Command[] = Object.values(GROUPS).flat();
