import { RcError, showValue } from "../base/mod.ts";
import { type Credentials, findGroup, findUser, groupsOf } from "../os/mod.ts";

/** Who a service runs as, and the variables that say so. */
export interface Identity {
  readonly credentials: Credentials;
  readonly variables: [string, string][];
}

/** Looks `RC_USER` and `RC_GROUP` up in the user database. Throws if either is unknown. */
export function findIdentity(
  userName: string | undefined,
  groupName: string | undefined,
): Identity {
  const number = userName === undefined ? Deno.uid()! : idOf(userName);
  const user = findUser(number ?? userName!);
  const uid = user?.uid ?? number;
  if (uid === undefined) throw unknown("user", userName!);
  // A number with no entry, as in many containers, gets the group of the same number, never ours.
  const gid = groupName === undefined ? user?.gid ?? uid : idOf(groupName) ?? findGroup(groupName);
  if (gid === undefined) throw unknown("group", groupName!);
  const name = user?.name ?? String(uid);
  return {
    credentials: { uid, gid, groups: user ? groupsOf(user.name, gid) : [gid] },
    variables: userName === undefined
      ? []
      : [["HOME", user?.home ?? "/"], ["USER", name], ["LOGNAME", name]],
  };
}

function idOf(text: string): number | undefined {
  // 2^32 - 1 means "leave unchanged" to the kernel.
  return /^\d+$/.test(text) && Number(text) < 2 ** 32 - 1 ? Number(text) : undefined;
}

function unknown(what: "user" | "group", name: string): RcError {
  return new RcError("unbound", `unknown ${what} ${showValue(name)}`, {
    kind: `unknown-${what}`,
    fix: `create it with ${what}add, or correct the name`,
  });
}
